"""The metrics port: the sum of every worker's counters, read at each scrape, and `/healthz`."""

import contextlib
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate
from wsgiref.types import StartResponse, WSGIEnvironment

from prometheus_client import CollectorRegistry, make_wsgi_app, start_http_server
from prometheus_client.core import (
    CounterMetricFamily,
    GaugeMetricFamily,
    HistogramMetricFamily,
    Metric,
)
from prometheus_client.registry import Collector

from doublewide._errors import ErrorCode
from doublewide._native import Counters
from doublewide._server.address import Address
from doublewide._server.slot import Slot
from doublewide._server.tls import Certificates

# By the counter's name in the snapshot: the metric's name, and its help.
_COUNTS = {
    "approximate": ("approximate_results", "Results that best_effort left approximate."),
    "overloads": ("overloads", "Calls turned away as UNAVAILABLE for lack of room."),
    "abandoned": ("abandoned", "Requests whose work a cancellation or deadline ended."),
    "recorded": ("recorded_auctions", "Auctions written to the record."),
    "dropped_records": ("dropped_records", "Auctions that a full or slow disk kept from it."),
}
_TIMES = {
    "request": ("request_seconds", "From having a request or batch to its answer."),
    "wait": ("wait_seconds", "How long a request or batch waited for its work to begin."),
    "loop_lag": ("loop_lag_seconds", "How late a worker's I/O thread was for a timer."),
}


@contextlib.contextmanager
def serve_metrics(
    address: Address, slots: Sequence[Slot], certificates: Certificates | None
) -> Iterator[Address]:
    """Serve from a thread, and yield the bound address. `OSError` if it cannot be had."""
    registry = CollectorRegistry()
    registry.register(_Totals(slots, certificates))
    scrape = make_wsgi_app(registry)

    def route(request: WSGIEnvironment, respond: StartResponse) -> Iterable[bytes]:
        if request["PATH_INFO"] in ("/", "/metrics"):
            metrics: Iterable[bytes] = scrape(request, respond)
            return metrics
        if request["PATH_INFO"] != "/healthz":
            status, text = "404 Not Found", b"see /metrics and /healthz\n"
        elif any(slot.is_serving for slot in slots):
            status, text = "200 OK", b"SERVING\n"
        else:
            status, text = "503 Service Unavailable", b"NOT_SERVING\n"
        respond(status, [("Content-Type", "text/plain")])
        return [text]

    address = address.resolve()
    server, _ = start_http_server(address.port, address.host, registry)
    server.set_app(route)
    # The thread is a daemon. Joining it would spend up to half a second of the grace.
    with server:
        yield Address(address.host, server.server_port)


class _Totals(Collector):
    def __init__(self, slots: Sequence[Slot], certificates: Certificates | None) -> None:
        self._slots = slots
        self._certificates = certificates

    def collect(self) -> Iterator[Metric]:
        families: dict[str, Metric] = {}
        snapshots = [slot.counters.snapshot() for slot in self._slots]
        for key in snapshots[0] if snapshots else ():
            totals = [sum(column) for column in zip(*(s[key] for s in snapshots), strict=True)]
            for metric in _metrics_of(*key, totals):
                if (family := families.setdefault(metric.name, metric)) is not metric:
                    family.samples += metric.samples
        yield from families.values()

        serving = sum(slot.is_serving for slot in self._slots)
        yield GaugeMetricFamily("doublewide_workers", "Workers that are serving.", serving)
        yield CounterMetricFamily(
            "doublewide_worker_restarts",
            "Workers that died or froze, and were replaced.",
            sum(slot.restarts for slot in self._slots),
        )
        if self._certificates:
            yield GaugeMetricFamily(
                "doublewide_certificate_expiry_timestamp_seconds",
                "When the certificate in force expires.",
                self._certificates.validity.end.timestamp(),
            )


def _metrics_of(counter: str, method: str, totals: list[int]) -> Iterator[Metric]:
    """Turn one entry of `Counters.snapshot` into metrics."""
    labels = {"method": method} if method else {}

    def count(name: str, text: str, value: int, **more: str) -> Metric:
        metric = CounterMetricFamily(f"doublewide_{name}", text, labels=[*labels, *more])
        metric.add_metric([*labels.values(), *more.values()], value)
        return metric

    def histogram(name: str, text: str, bounds: Sequence[int], unit: float) -> Metric:
        total, *buckets = totals
        ends = [*(str(bound / unit) for bound in bounds), "+Inf"]
        metric = HistogramMetricFamily(f"doublewide_{name}", text, labels=[*labels])
        cumulative = list(zip(ends, accumulate(buckets), strict=True))
        metric.add_metric([*labels.values()], cumulative, total / unit)
        return metric

    if counter in _COUNTS:
        yield count(*_COUNTS[counter], totals[0])
    elif counter in _TIMES:
        yield histogram(*_TIMES[counter], Counters.NANOSECOND_BOUNDS, 1e9)
    elif counter == "batch":
        yield count("auctions", "Auctions answered, refused ones included.", totals[0])
        text = "Auctions in a request or batch."
        yield histogram("batch_auctions", text, Counters.BATCH_BOUNDS, 1)
    elif counter == "refusals":
        text = "Refused auctions. A batch refused whole is one."
        for code, refused in zip(ErrorCode, totals, strict=True):
            yield count("refusals", text, refused, code=code.name)
    elif counter == "open_streams":
        yield GaugeMetricFamily("doublewide_open_streams", "Open auction streams.", totals[0])
