"""Taking out of a series what is ordinary in it."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from rcpd_jax.series import clock
from rcpd_jax.series.whole import cycles, models
from rcpd_jax.series.whole.cycles import Cycle
from rcpd_jax.series.whole.models import Model

FEWEST_RISES = 12  # for a series to count as a counter
FEWEST_EVENTS = 4  # on a common value, for a series to count as one of rare events
PARTS, WORSE = 8, 2.0  # a cycle is no cycle if taking it out makes the steps in one of these parts this much larger
RECURS = 0.03  # the share of the samples, on each side, that a spike must be in to count towards a cycle


class Ordinary(NamedTuple):
    model: Model
    cycles: tuple[Cycle, ...]
    profile: np.ndarray  # the cycles' value at each sample
    clean: np.ndarray  # the series without its cycles and its spikes

    def notes(self) -> list[str]:
        parts = {
            " and ".join(f"a cycle of {cycle.period:.4g} samples" for cycle in self.cycles): self.cycles,
            "a trend": self.model.sloped,
            f"autocorrelation (about {self.model.autocorrelation:g})": self.model.autocorrelation,
        }
        found = [words for words, holds in parts.items() if holds]
        flags = [flag for flag, holds in (("--period", self.cycles), ("--assume", not self.model.plain)) if holds]
        verb = "override" if len(flags) > 1 else "overrides"
        return [
            f"Took {' and '.join(found)} as ordinary, so p-values are estimates. {' and '.join(flags)} {verb} this."
        ] * bool(found)


def is_counter(xs: np.ndarray) -> bool:
    """Whether it only rises, but for a few resets to near 0, and by amounts that look like noise about a rate."""
    steps = np.diff(xs)
    rises, resets = steps[steps >= 0], np.flatnonzero(steps < 0)
    if np.count_nonzero(rises) < FEWEST_RISES or xs.min() < 0 or len(resets) > np.count_nonzero(rises) / 8:
        return False
    if len(resets):
        return bool(np.all(xs[resets + 1] < xs[resets] / 2))
    # A steep line plus noise has steps that undo one another, and a smooth curve has steps that hardly differ.
    near, far = (np.abs(rises[lag:] - rises[:-lag]).mean() for lag in (1, 4))
    return bool(models.lag_one(rises) > -0.3 and far <= 1.5 * near)


def find_ordinary(
    xs: np.ndarray, level: float, period: float | str | None, assume: Collection[str] | None, seconds: np.ndarray | None
) -> Ordinary:
    """The timestamps propose a day and a week, and the spectrum any other cycle."""
    clean, counted = models.without_spikes(xs), np.arange(len(xs), dtype=float)
    centre, size = np.median(clean), float(np.ptp(clean)) or 1.0
    common = xs == centre
    if common.mean() > 0.5 and np.count_nonzero(np.diff(common)) > 2 * FEWEST_EVENTS:
        # Rare events on a common value have neither a line nor a profile, which would only smear that value.
        period, assume = period or "none", assume or ()

    def given(found: tuple[Cycle, ...], profile: np.ndarray) -> Ordinary:
        clean = models.without_spikes(xs - profile)
        return Ordinary(models.choose((clean - centre) / size, level, assume), found, profile, clean)

    def tame(known: Ordinary) -> np.ndarray:
        return (_tamed(xs - known.profile) - centre) / size

    def adding(known: Ordinary, t: np.ndarray, length: float, exact: bool) -> Ordinary:
        cycle = cycles.best_cycle(left := tame(known), t, length, exact)
        profile = known.profile + size * cycle.profile(cycles.without_level(left, cycle.period), t)
        first = given((*known.cycles, cycle), profile)
        # A running mean blurs a step into the profile. With the pieces known it can be fitted cleanly.
        rest = models.residuals(first.clean, first.model.edges, first.model.sloped)
        return given(first.cycles, first.profile + size * cycle.profile(rest / size, t))

    best = given((), np.zeros(len(xs)))
    if period is not None:
        return best if period == "none" else adding(best, counted, float(period), exact=True)
    t, lengths = (counted, []) if seconds is None else clock.in_samples(seconds)
    for length in lengths:
        if cycles.shows(tame(best), t, length) and _holds(xs, best, cyclic := adding(best, t, length, exact=True)):
            best = cyclic
    if not best.cycles and (strongest := cycles.strongest_period(tame(best))):
        cyclic = adding(best, counted, strongest, exact=False)
        best = cyclic if _pays(xs, best, cyclic) and _holds(xs, best, cyclic) else best
    return best


def _pays(xs: np.ndarray, without: Ordinary, cyclic: Ordinary) -> bool:
    """A cycle that nobody expected must pay for itself, so that a few regular steps remain changes."""
    # A sharp cycle's peaks pass for spikes, which the model without it must pay for too.
    spikes = np.sum(without.clean != xs) - np.sum(cyclic.clean != xs - cyclic.profile)
    price = (cyclic.cycles[-1].parameters - max(spikes, 0)) * np.log(len(xs))
    return bool(cyclic.model.score + price < without.model.score)


def _holds(xs: np.ndarray, without: Ordinary, cyclic: Ordinary) -> bool:
    """Taking a cycle out of a stretch that lacks it would put one in."""
    parts = int(np.clip(len(xs) / cyclic.cycles[-1].period / 2, 1, PARTS))
    before, after = (np.array_split(np.abs(np.diff(xs - x.profile)), parts) for x in (without, cyclic))
    return all(new.mean() <= WORSE * old.mean() for old, new in zip(before, after, strict=True))


def _tamed(xs: np.ndarray) -> np.ndarray:
    """Spikes cut down to the size that recurs."""
    clean = models.without_spikes(xs)
    low, high = np.quantile(xs - clean, [RECURS, 1 - RECURS])
    return clean + np.clip(xs - clean, low, high)
