"""Timing that is fair to both sides of a ratio."""

import functools
import math
import statistics
import time
from collections.abc import Callable, Mapping, Sequence

import doublewide as dw

Figures = dict[str, float]

on_one_core = functools.partial(dw.run_batch_bytes, threads=1)


def over(requests: Sequence[bytes], answer: Callable[[bytes], object]) -> Callable[[], None]:
    def answer_all() -> None:
        for request in requests:
            answer(request)

    return answer_all


def microseconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return (time.perf_counter() - start) * 1e6


def side_by_side(
    ways: Mapping[str, Callable[[], object]], rounds: int = 21, per: int = 1
) -> Figures:
    """Each way's median microseconds `per` item. They take turns, so that drift falls on all."""
    _warm_up, *timed = [[microseconds(way) for way in ways.values()] for _ in range(rounds + 1)]
    medians = (statistics.median(times) / per for times in zip(*timed, strict=True))
    return dict(zip(ways, medians, strict=True))


def percentile(values: Sequence[float], share: float) -> float:
    return sorted(values)[math.ceil(share * len(values)) - 1]


def each_alone(requests: Sequence[bytes], rounds: int = 3) -> list[float]:
    """Each request's microseconds on one core: its best round, since the host only adds time."""
    timed = [
        [microseconds(functools.partial(on_one_core, r)) for r in requests] for _ in range(rounds)
    ]
    return [min(times) for times in zip(*timed, strict=True)]
