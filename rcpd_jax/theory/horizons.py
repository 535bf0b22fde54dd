"""The warning that a regret bound says nothing, and the search for a horizon at which it would say something."""

import bisect
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from rcpd_jax.policies.catoni_ucb import CatoniUCB
from rcpd_jax.runtime import checks

HORIZONS = sorted({int(float(f"{x:.2g}")) for x in np.geomspace(1, checks.MAX_HORIZON, 9 * 24 + 1)})  # 10% apart
STRIDE = 8  # of the search through them, before it bisects. A bound that says something at one can fail at a later one
LONGEST_AGING = 10**6  # a schedule that ages costs time in proportion to the horizon


def warn_if_empty(bound: float, worst: float, guard: Any, horizon: int, bound_of: Callable[[Any, int], float]) -> None:
    """Warn if `bound` is above the `worst` regret possible within `horizon` rounds.

    `bound_of` gives the bound from a guard that has been rebuilt for another horizon, and that horizon.
    """
    if bound <= worst:
        return

    def useful(longer: int) -> bool:
        return bound_of(_rebuilt(guard, longer), longer) <= worst * longer / horizon

    parts = [guard] if isinstance(guard, CatoniUCB) else [guard.inner, guard.detector]
    ageless = all(part.schedule is None or part.schedule.ageless for part in parts)
    if math.isinf(bound):
        cause = "is infinite, since an epoch is too short for the forced pulls to be sure to find a change"
    else:
        cause = f"of {bound:,.6g} is above {worst:,.6g}, the regret of always playing the worst arm"
    outlook = _outlook(useful, horizon, checks.MAX_HORIZON if ageless else LONGEST_AGING)
    checks.warn(f"The regret bound {cause}. So it says nothing. {outlook}")


def _outlook(useful: Callable[[int], bool], horizon: int, longest: int) -> str:
    """A sentence on the first horizon after this one that is useful."""
    longer, tried = [x for x in HORIZONS if horizon < x <= longest], horizon
    reason = "the package's limit" if longest == checks.MAX_HORIZON else "where the search ends if a schedule ages"
    try:
        for start in range(0, len(longer), STRIDE):
            block = longer[start : start + STRIDE]
            if useful(block[-1]):
                least = block[bisect.bisect_left(block, True, hi=len(block) - 1, key=useful)]
                return (
                    f"It says something from a horizon of about {least:,}, with the same settings and any epochs "
                    "stretched in proportion."
                )
            tried = block[-1]
    except checks.InputError as error:
        return f"It was tried up to a horizon of {tried:,} in vain, and the settings fail at a longer one: {error}"
    return f"With these settings no longer horizon helps, up to {max(longest, horizon):,}, {reason}."


def _rebuilt(guard: Any, horizon: int) -> Any:
    """The policy for another horizon, with the same bound on false alarms. A default ladder follows the horizon."""
    if isinstance(guard, CatoniUCB):
        return guard.replace(horizon=horizon)
    gamma = float(guard.detector.gamma) * guard.detector.horizon / horizon
    return guard.replace(
        inner=guard.inner.replace(horizon=horizon),
        detector=guard.detector.replace(horizon=horizon, gamma=gamma, capacity=None),
        exploration=guard.exploration.replace(horizon=horizon),
    )
