"""Taking out of a series what is ordinary in it."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from rcpd_jax.series.whole import cycles, models
from rcpd_jax.series.whole.cycles import Cycle
from rcpd_jax.series.whole.models import Model

FEWEST_EVENTS = 4


class Ordinary(NamedTuple):
    model: Model
    cycle: Cycle | None
    profile: np.ndarray  # the cycle's value at each sample
    clean: np.ndarray  # the series without its cycle and its spikes

    def notes(self) -> list[str]:
        parts = {
            f"a cycle of {self.cycle.period:.4g} samples" if self.cycle else "": self.cycle,
            "a trend": self.model.sloped,
            f"autocorrelation (about {self.model.autocorrelation:g})": self.model.autocorrelation,
        }
        found = [words for words, holds in parts.items() if holds]
        flags = [flag for flag, holds in (("--period", self.cycle), ("--assume", not self.model.plain)) if holds]
        verb = "override" if len(flags) > 1 else "overrides"
        return [
            f"Took {' and '.join(found)} as ordinary, so p-values are estimates. {' and '.join(flags)} {verb} this."
        ] * bool(found)


def find_ordinary(xs: np.ndarray, level: float, period: float | str | None, assume: Collection[str] | None) -> Ordinary:
    """A cycle must pay for itself against the best model without one, so a few regular steps remain changes."""

    def given(cycle: Cycle | None, profile: np.ndarray) -> Ordinary:
        clean = models.without_spikes(xs - profile)
        return Ordinary(models.choose((clean - centre) / size, level, assume), cycle, profile, clean)

    clean = models.without_spikes(xs)
    centre, size = np.median(clean), float(np.ptp(clean)) or 1.0
    tame = (_tamed(xs) - centre) / size
    common = xs == centre
    if common.mean() > 0.5 and np.count_nonzero(np.diff(common)) > 2 * FEWEST_EVENTS:
        # Rare events on a common value have neither a line nor a profile, which would only smear that value.
        period, assume = period or "none", assume or ()
    length = None if period == "none" else cycles.strongest_period(tame) if period is None else float(period)
    if length is None:
        return given(None, np.zeros(len(xs)))

    cycle = cycles.best_cycle(tame, length, exact=period is not None)
    first = given(cycle, size * cycle.profile(cycles.without_level(tame, cycle.period)))
    # A running mean blurs a step into the profile. With the pieces known it can be fitted cleanly.
    rest = models.residuals(first.clean, first.model.edges, first.model.sloped)
    cyclic = given(cycle, first.profile + size * cycle.profile(rest / size))
    if period is not None:
        return cyclic
    without = given(None, np.zeros(len(xs)))
    # A sharp cycle's peaks pass for spikes, which the model without it must pay for too.
    spikes = np.sum(without.clean != xs) - np.sum(cyclic.clean != xs - cyclic.profile)
    price = (cycle.parameters - max(spikes, 0)) * np.log(len(xs))
    return cyclic if cyclic.model.score + price < without.model.score else without


def _tamed(xs: np.ndarray) -> np.ndarray:
    """Spikes cut down to the size that recurs."""
    clean = models.without_spikes(xs)
    low, high = np.quantile(xs - clean, [0.03, 0.97])
    return clean + np.clip(xs - clean, low, high)
