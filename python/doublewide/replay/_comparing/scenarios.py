"""The rules that a what-if compares."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

from doublewide._auction import Pricing

MAX_SWEEP = 100
_SWEEP_STEPS = 10
_CENT_MICROS = 10_000


@dataclass(frozen=True)
class Scenario:
    """The rules that vary. Without `double_wide`, ads of width 2 are left out."""

    pricing: Pricing
    reserve_micros: int
    double_wide: bool = True


def alternatives(baseline: Scenario, reserves_micros: Iterable[int]) -> list[Scenario]:
    """List the baseline, then scenarios that each differ from it in one thing."""
    rules = (Pricing.GSP, Pricing.VCG, Pricing.FIRST_PRICE)
    scenarios = [
        baseline,
        replace(baseline, double_wide=False),
        *(replace(baseline, pricing=rule) for rule in rules),
        *(replace(baseline, reserve_micros=reserve) for reserve in sorted(reserves_micros)),
    ]
    return list(dict.fromkeys(scenarios))


def round_sweep(top_micros: float) -> list[int]:
    """Choose up to eleven round reserves from zero to about `top_micros`."""
    least_step = max(top_micros / _SWEEP_STEPS, _CENT_MICROS)
    magnitude = 10 ** math.floor(math.log10(least_step))
    step = next(n * magnitude for n in (1, 2, 5, 10) if n * magnitude >= least_step)
    return [count * step for count in range(math.ceil(top_micros / step) + 1)]
