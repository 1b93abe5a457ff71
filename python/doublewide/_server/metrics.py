"""The Prometheus endpoint: the sum of every worker's counters, read at each scrape."""

import contextlib
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate

from prometheus_client import CollectorRegistry, start_http_server
from prometheus_client.core import (
    CounterMetricFamily,
    GaugeMetricFamily,
    HistogramMetricFamily,
    Metric,
)
from prometheus_client.registry import Collector
from prometheus_client.utils import floatToGoString

from doublewide._errors import ErrorCode
from doublewide._server.address import Address
from doublewide._server.counters import BATCH_BOUNDS, SECONDS_BOUNDS, Counters, Method


@contextlib.contextmanager
def serve_metrics(address: Address, workers: Sequence[Counters]) -> Iterator[Address]:
    """Serve from a thread, and yield the bound address. `OSError` if it cannot be had."""
    registry = CollectorRegistry()
    registry.register(_Totals(workers))
    address = address.resolve()
    server, _ = start_http_server(address.port, address.host, registry)
    # The thread is a daemon. Joining it would spend up to half a second of the grace.
    with server:
        yield Address(address.host, server.server_port)


class _Totals(Collector):
    def __init__(self, workers: Sequence[Counters]) -> None:
        self._workers = workers

    def collect(self) -> Iterator[Metric]:
        yield from self._by_method()
        yield GaugeMetricFamily(
            "doublewide_open_streams",
            "Open auction streams.",
            sum(worker.open_streams for worker in self._workers),
        )
        yield GaugeMetricFamily(
            "doublewide_workers",
            "Workers that are serving.",
            sum(worker.serving for worker in self._workers),
        )
        yield CounterMetricFamily(
            "doublewide_worker_restarts",
            "Workers that died and were replaced.",
            sum(worker.restarts for worker in self._workers),
        )

    def _by_method(self) -> list[Metric]:
        def counter(name: str, text: str, *labels: str) -> CounterMetricFamily:
            return CounterMetricFamily(f"doublewide_{name}", text, labels=["method", *labels])

        def histogram(name: str, text: str) -> HistogramMetricFamily:
            return HistogramMetricFamily(f"doublewide_{name}", text, labels=["method"])

        auctions = counter("auctions", "Auctions answered, refused ones included.")
        refusals = counter("refusals", "Refused auctions. A batch refused whole is one.", "code")
        overloads = counter("overloads", "Calls turned away as UNAVAILABLE for lack of room.")
        abandoned = counter("abandoned", "Requests whose work a cancellation or deadline ended.")
        seconds = histogram("request_seconds", "From having a request or batch to its answer.")
        batches = histogram("batch_auctions", "Auctions in a request or batch.")

        for method in Method:
            parts = [worker.methods[method] for worker in self._workers]
            label = [method.name]
            answered = sum(part.auctions for part in parts)
            auctions.add_metric(label, answered)
            overloads.add_metric(label, sum(part.overloads for part in parts))
            abandoned.add_metric(label, sum(part.abandoned for part in parts))
            for code, refused in zip(ErrorCode, _add(p.refusals for p in parts), strict=True):
                refusals.add_metric([method.name, code.name], refused)
            seconds.add_metric(
                label,
                _cumulative(SECONDS_BOUNDS, _add(part.seconds_buckets for part in parts)),
                sum(part.seconds for part in parts),
            )
            batches.add_metric(
                label,
                _cumulative(BATCH_BOUNDS, _add(part.batch_buckets for part in parts)),
                answered,
            )
        return [auctions, refusals, overloads, abandoned, seconds, batches]


def _add(rows: Iterable[Iterable[int]]) -> list[int]:
    return [sum(column) for column in zip(*rows, strict=True)]


def _cumulative(bounds: Sequence[float], counts: Iterable[int]) -> list[tuple[str, float]]:
    names = [*map(floatToGoString, bounds), "+Inf"]
    return list(zip(names, accumulate(counts), strict=True))
