"""The changes of a whole series that the user asked to hear of, in the data's own terms."""

import functools

import numpy as np

from rcpd_jax.series import description, kinds, levels
from rcpd_jax.series.change import Change, Findings
from rcpd_jax.series.kinds import Kind
from rcpd_jax.series.settings import Search
from rcpd_jax.series.whole import curves, models, ordinary, plain, ranks, restless
from rcpd_jax.series.whole.stages import LATER_SHARE, Examination

FEWEST_SAMPLES = 4
BITS = 44  # of a float's 53 that are kept. The rest differ between one unit and another
NEAR = 2  # samples, within which a plain change and one that the search found are the same


def report(xs: np.ndarray, search: Search, seconds: np.ndarray | None) -> Findings:
    """The changes of finite, transformed samples, which may have their times in seconds."""
    notes, values = [], xs
    automatic = search.assume is None and search.transform == "none" and len(xs) > FEWEST_SAMPLES
    if counting := ordinary.is_counter(xs) if automatic else "counter" in (search.assume or ()) and len(xs) > 1:
        values = np.diff(xs, prepend=np.nan)
        values[values < 0] = np.nan  # what it gained across a reset is unknown
        notes.append("The series only rises, but for any resets, so its rate was examined. --assume overrides this.")
    kept = np.flatnonzero(np.isfinite(values))
    if len(kept) < FEWEST_SAMPLES:
        return Findings([], notes, None, values)

    standard, unit = _standardised(values[kept])
    level, seconds = search.level_for(len(xs)), None if seconds is None else seconds[kept]
    examined = Examination(standard, level, search, seconds)
    teller, notes = _Teller(examined, search, values[kept], unit, counting), notes + examined.ordinary.notes()
    edges = examined.edges()
    if is_restless := len(edges) - 2 > restless.MANY:
        large = restless.large_shift(examined.xs, edges)
        edges = sure = restless.beyond_doubt(examined.xs, edges, level, large, teller.sized)
        if search.min_shift != 0:
            edges = restless.large_enough(examined.xs, sure, large, teller.sized, of_levels=not search.min_shift)
        if left_out := len(sure) - len(edges):
            notes.append(f"The series is restless, so {left_out} small changes are left out. --min-shift 0 keeps them.")
    edges = levels.pruned(teller.with_plain_changes(edges, standard, is_restless), teller.unwanted)
    changes = teller.with_turns(list(map(teller.change, edges, edges[1:], edges[2:])))
    changes = [
        change._replace(index=int(kept[change.index]), alarm_index=int(kept[change.alarm_index]))
        for change in changes
        if search.wants(change.kind)
    ]
    return Findings(changes, notes + description.disagreements(changes), None, values)


def _standardised(xs: np.ndarray) -> tuple[np.ndarray, float]:
    """The same numbers whatever the series's unit and sign, so that neither can move a change. Also that unit."""
    moves = np.diff(xs)
    unit = (float(np.abs(xs).max()) or 1.0) * (-1 if moves[np.argmax(moves != 0)] < 0 else 1)
    fractions, powers = np.frexp(xs / unit)
    return np.ldexp(np.round(np.ldexp(fractions, BITS)), powers - BITS) + 0.0, unit


class _Teller:
    def __init__(self, examined: Examination, search: Search, values: np.ndarray, unit: float, counting: bool) -> None:
        self.examined, self.search, self.unit, self.counting = examined, search, unit, counting
        cycle = unit * examined.ordinary.profile
        self.xs, self.measured = values - cycle, functools.cache(self._measured)
        self.with_cycle = self.xs + cycle
        self.proved: dict[int, float] = {}  # the p-value of each change that the search found
        self.plain: set[int] = set()

    def with_plain_changes(self, edges: list[int], standard: np.ndarray, is_restless: bool) -> list[int]:
        """The search's edges and the plain ones. A sole stretch also settles the place of an edge that is near it."""
        sole = plain.sole_stretches(standard)
        for triple in zip(edges, edges[1:], edges[2:], strict=False):
            near = (t for t in sole if abs(t - triple[1]) <= NEAR)
            split = min(near, key=lambda t: abs(t - triple[1]), default=triple[1])
            self.proved[split] = self.examined.p_value(*triple)
        edges = sorted({0, len(standard), *self.proved, *sole})
        # In a restless series, each burst after a lull would count as an onset.
        self.plain = sole | (set() if is_restless else plain.onsets(self.examined.xs, edges))
        return sorted({*edges, *self.plain})

    def with_turns(self, changes: list[Change]) -> list[Change]:
        """A smooth curve is ordinary, but its turn is a change of slope, unless another change tells of that move."""
        clean, edges = self.examined.ordinary.clean, [0, *(change.index for change in changes), len(self.xs)]
        found = {change.index: change for change in changes}
        for sign, way in ((1, "increase"), (-1, "decrease")):
            told = any(
                sign * (change.measured[1] - change.measured[0]) > 0
                and (kinds.way_of(self.xs[change.index : stop] / abs(self.unit)) == way or change.kind != "slope")
                for change, stop in zip(changes, edges[2:], strict=True)
                if change.kind != "spread" and not change.suspected
            )
            turn = None if told else curves.upturn(sign * np.sign(self.unit) * clean, LATER_SHARE * self.examined.level)
            if turn is None:
                continue
            kind, place = Kind("slope"), turn.place + (turn.place in found)
            slopes = description.measure(self.search, kind, self.unit * clean, place)
            change = description.tell(self.search, kind, slopes, self.with_cycle, place)
            if abs(slopes[1]) * (len(clean) - place) >= self.search.least_shift(change.after):
                found.setdefault(place, change._replace(alarm_index=turn.alarm, p_value=turn.p_value))
        return sorted(found.values())

    def _measured(self, start: int, split: int, stop: int) -> tuple[Kind, tuple[float, float], bool]:
        """The kind, what it measures, and whether that is a step on a trend."""
        kind = Kind("level") if split in self.plain else self.examined.kind(start, split, stop)
        xs = self.xs[start:stop]
        if self.counting and kind.name == "level":
            kind = Kind("rate")
        if jump := kind.jump:
            return kind, (self.search.shown(self.unit * jump[0]), self.search.shown(self.unit * jump[1])), True
        if kind.name == "slope":
            xs = self.unit * self.examined.ordinary.clean[start:stop]
        model = self.examined.model
        on_trend = model.sloped and kind.name in ("level", "rate", "tail") and split not in self.plain
        if on_trend:  # the segments' own means would show the trend, so both are taken about its value at the change
            rest = models.residuals(self.examined.ordinary.clean, model.edges, True)
            line = self.unit * (self.examined.ordinary.clean - rest)[start:stop]
            xs = xs - line + line[split - start]
        elif kind.name == "spread" and not model.plain:
            xs = self.unit * self.examined.noise[start:stop] + np.median(xs)
        return kind, description.measure(self.search, kind, xs, split - start), on_trend

    def _gap(self, start: int, split: int, stop: int) -> float:
        """The size of what changed. For a slope, that is the gap that it has opened by the segment's end."""
        kind, (before, after), _ = self.measured(start, split, stop)
        return abs(after - before) * (stop - split if kind.name == "slope" else 1)

    def sized(self, start: int, split: int, stop: int) -> tuple[str, float]:
        """The kind, and the same size in the units of the search."""
        gap = self._gap(start, split, stop)
        if self.search.transform == "log":
            gap = np.log1p(gap / self.search.shown(np.median(self.xs[start:stop])))
        return self.measured(start, split, stop)[0].name, float(gap / abs(self.unit))

    def unwanted(self, start: int, split: int, stop: int) -> float:
        """0 for a change that is large enough, and otherwise the more the smaller it is."""
        if not self.search.min_shift:
            return 0.0
        kind, (before, _), _ = self.measured(start, split, stop)
        # A share is of the series's level, except that a rate or a tail is measured by its mean.
        base = self.search.shown(levels.level(self.xs[start:split])) if kind.name in ("slope", "spread") else before
        gap, least = self._gap(start, split, stop), self.search.least_shift(base)
        return 2 - gap / least if gap < least else 0.0

    def change(self, start: int, split: int, stop: int) -> Change:
        (kind, measured, on_trend), examined = self.measured(start, split, stop), self.examined
        found = description.tell(self.search, kind, measured, self.with_cycle[start:stop], split - start)
        words = found.description + ", on a trend" * on_trend
        found = found._replace(index=split, on_trend=on_trend, description=words)
        if split in self.proved:
            p_value = min(self.proved[split], examined.p_value(start, split, stop))
            return found._replace(alarm_index=examined.alarm(start, split, stop), p_value=p_value)
        xs, alone = examined.xs[start:stop], stop - start == len(self.xs)
        bar = examined.level * (1 if alone else LATER_SHARE)
        p_value, alarm = ranks.p_at(xs, split - start, bar), min(split + plain.SHORTEST - 1, len(self.xs) - 1)
        found = found._replace(alarm_index=alarm, p_value=p_value, suspected=p_value > bar)
        if not found.suspected:
            return found
        return found._replace(samples_needed=plain.samples_needed(xs[: split - start], xs[split - start :], bar))
