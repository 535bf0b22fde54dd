"""What an `Agent` believes of its arms, as numbers and as a table."""

import math
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from rcpd_jax.live.roster import Name
from rcpd_jax.policies.guarded import Guarded

FEWEST_SHOWN = 15  # pulls, under which a mean with no interval is mostly the policy's guess from the other arms


class Estimate(NamedTuple):
    mean: float  # NaN before the first reward
    interval: tuple[float, float]  # 95%, by the policy's own model. It is infinite if it rests on too few rewards
    pulls: int
    last_change: int | None  # the number of rewards, of all arms, that came before it


def by_name(names: Iterable[Name], columns: Any) -> dict[Name, Estimate]:
    """From what `policy.estimates` gives."""
    return {
        name: Estimate(mean, _interval(mean, error), pulls, None if change < 0 else change)
        for name, mean, error, pulls, change in zip(names, *(np.asarray(x).tolist() for x in columns), strict=True)
    }


def _interval(mean: float, error: float) -> tuple[float, float]:
    return (mean - 1.96 * error, mean + 1.96 * error) if math.isfinite(error) else (-math.inf, math.inf)


def trust_in_words(policy: Any, state: Any) -> str:
    """Nothing, unless the policy is a guard."""
    if not isinstance(policy, Guarded):
        return ""
    return f"The advisor has earned a trust of {float(state.trust):.2g}, out of {float(policy.trust):g}."


def as_table(estimates: Mapping[Name, Estimate], chances: Iterable[float]) -> str:
    rows = [["arm", "mean", "95% interval", "pulls", "last change", "chance"]]
    for (name, (mean, (low, high), pulls, change)), chance in zip(estimates.items(), chances, strict=True):
        interval = f"{low:.4g} to {high:.4g}" if math.isfinite(low) else "too few rewards"
        shown, changed = f"{mean:.4g}" * (pulls >= FEWEST_SHOWN), "" if change is None else f"{change:,}"
        rows.append([repr(name).strip("'"), shown, interval, f"{pulls:,}", changed, f"{chance:.1%}"])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in rows)
