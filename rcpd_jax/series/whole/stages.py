"""From a series to its changes: what is ordinary, then candidates, their places, and which of them stand."""

import functools
import itertools

import numpy as np

from rcpd_jax.series import kinds
from rcpd_jax.series.kinds import Kind
from rcpd_jax.series.levels import pruned
from rcpd_jax.series.settings import Search
from rcpd_jax.series.whole import models, ranks
from rcpd_jax.series.whole.ordinary import find_ordinary

LATER_SHARE = 0.25  # of the level, for the changes after the first, so that few true ones get a false companion
LASTING = 1.0  # standard deviations by which a jump in autocorrelated noise must move the mean
CALM_SPELLS = 0.5  # the autocorrelation above which calm and wild spells are ordinary
SPREAD_FACTOR = 2.0  # by which the spread must move to show through a model. A level must move by WOBBLES
WOBBLES = 3.0  # standard deviations about the model, since no model fits real noise exactly
NEIGHBOURS = 5  # on each side of a step on a trend, which must show it
LOOK_BACK = 4096  # samples before a change that count towards its alarm


class Examination:
    """The changes of one series. `level` is the chance of any if there is none."""

    def __init__(self, xs: np.ndarray, level: float, search: Search, seconds: np.ndarray | None) -> None:
        calm = models.without_lone_spike(xs)
        self.level, self.ordinary = level, find_ordinary(calm, level, search.period, search.assume, seconds)
        self.model, self.xs, calm = self.ordinary.model, xs - self.ordinary.profile, calm - self.ordinary.profile
        self.noise, self.fitted = calm, set[int]()  # what ranks are taken of, and the model's own changes
        if not self.model.plain:
            rest = models.residuals(self.ordinary.clean, self.model.edges, self.model.sloped)
            self.noise = calm - self.ordinary.clean + rest - self.model.autocorrelation * np.append(0, rest[:-1])
            self.fitted, self.wobble = set(self.model.edges[1:-1].tolist()), float(rest.std())
        self.noise[calm != self.xs] = np.median(self.noise)  # its neighbours' value would lend them weight
        self.kind, self.p_value = functools.cache(self._kind), functools.cache(self._p_value)
        self.place = functools.cache(self._place)

    def edges(self) -> list[int]:
        """0, the changes, and the length."""
        n = len(self.xs)
        if self.model.plain:
            # Nothing is reported unless this one test rejects, which makes the false-alarm rate exact.
            p_value, places = ranks.search(self.noise, self.level)
            if p_value > self.level:
                return [0, n]
            edges = self._settled(self.model.edges.tolist())
            edges = edges if len(edges) > 2 else self._settled([0, *places, n])
        else:
            edges = self.model.edges.tolist()
        return self._without_curves(self._settled(self._grown(edges)))

    def _without_curves(self, edges: list[int]) -> list[int]:
        """Lines follow a smooth curve by a string of bends. If two in a row go one way, no such bend is a change."""

        def bend(start: int, split: int, stop: int) -> float:
            if self.kind(start, split, stop).name != "slope":
                return 0
            before, after = kinds.measure("slope", *np.split(self.ordinary.clean[start:stop], [split - start]))
            return np.sign(after - before)

        bends = list(map(bend, edges, edges[1:], edges[2:]))
        ways = {first for first, second in itertools.pairwise(bends) if first and first == second}
        return pruned(edges, lambda *triple: float(bend(*triple) in ways)) if ways else edges

    def _grown(self, edges: list[int]) -> list[int]:
        """Search each segment by ranks, and the parts of any that holds a change."""
        found, waiting = list(edges), list(itertools.pairwise(edges))
        while waiting:
            start, stop = waiting.pop()
            level = LATER_SHARE * self.level * (stop - start) / len(self.xs)
            p_value, places = ranks.search(self.noise[start:stop])
            if p_value <= level and places:
                inner = self._located([start, *(start + place for place in places), stop])
                found += inner[1:-1]
                waiting += itertools.pairwise(inner)
        return sorted(found)

    def _located(self, edges: list[int]) -> list[int]:
        edges = list(edges)
        for i in range(1, len(edges) - 1):
            if edges[i] not in self.fitted:
                edges[i] = self.place(*edges[i - 1 : i + 2])
        return edges

    def _place(self, start: int, split: int, stop: int) -> int:
        return start + kinds.locate(self.noise[start:stop], split - start, self.kind(start, split, stop))

    def _settled(self, edges: list[int]) -> list[int]:
        def weakness(start: int, split: int, stop: int) -> float:
            alone = stop - start == len(self.xs)
            bar = self.level if alone or split in self.fitted else LATER_SHARE * self.level
            return p_value if (p_value := self.p_value(start, split, stop)) > bar else 0

        return pruned(self._located(pruned(self._located(edges), weakness)), weakness)

    def _p_value(self, start: int, split: int, stop: int) -> float:
        if split in self.fitted:
            return self.model.p_at(start, split, stop) if self.model.sloped or self._lasts(start, split, stop) else 1.0
        xs = self.noise[start:stop]
        if not self.model.plain and not self._shows_through(self.kind(start, split, stop), xs, split - start):
            return 1.0
        return ranks.p_at(xs, split - start, self.level if len(xs) == len(self.xs) else None)

    def _lasts(self, start: int, split: int, stop: int) -> bool:
        """A jump that soon decays is a large innovation, and leaves the level where it was."""
        before, after = self.ordinary.clean[start:split], self.ordinary.clean[split:stop]
        return bool(abs(after.mean() - before.mean()) > LASTING * max(before.std(), after.std()))

    def _shows_through(self, kind: Kind, xs: np.ndarray, split: int) -> bool:
        """Whether a change in what a model leaves is one of the series. Wandering series have calm and wild spells."""
        if kind.name == "spread":
            scales = kinds.measure("spread", xs[:split], xs[split:])
            return self.model.autocorrelation <= CALM_SPELLS and max(scales) > SPREAD_FACTOR * min(scales)
        before, after = kinds.measure(kind.name, xs[:split], xs[split:])
        return abs(after - before) > (WOBBLES if kind.name == "level" else 1) * self.wobble

    def _kind(self, start: int, split: int, stop: int) -> Kind:
        if split not in self.fitted:
            return kinds.classify(self.noise[start:stop], split - start)
        return self._step_or_bend(start, split, stop) if self.model.sloped else Kind("level")

    def _step_or_bend(self, start: int, split: int, stop: int) -> Kind:
        xs, t = self.ordinary.clean[start:stop] - self.ordinary.clean[start], np.arange(start, stop) - split + 0.5

        def fit(*columns: np.ndarray) -> tuple[np.ndarray, float]:
            design = np.column_stack([np.ones(len(t)), t, *columns, xs])
            design = design[1:] - self.model.autocorrelation * design[:-1]
            weights = np.linalg.lstsq(design[:, :-1], design[:, -1])[0]
            return weights, float(np.sum((design[:, -1] - design[:, :-1] @ weights) ** 2))

        there, rise, step, _ = fit(t > 0, np.maximum(t, 0))[0]  # with one slope for both sides, neither need fit here
        # Lines that follow a curve can part where the values don't.
        near = np.abs(t) < NEIGHBOURS
        seen = np.diff([np.median((xs - rise * t)[near & side]) for side in (t < 0, t > 0)])[0]
        unseen = abs(seen) < abs(step) / 2 and abs(step - seen) > WOBBLES * np.median(np.abs(np.diff(xs[near], 2)))
        if unseen or fit(np.maximum(t, 0))[1] < fit(t > 0)[1]:
            return Kind("slope")
        there += self.ordinary.clean[start]
        return Kind("level", jump=(float(there), float(there + step)))

    def alarm(self, start: int, split: int, stop: int) -> int:
        """The sample at which the evidence for a change at `split` first sufficed, to within a tenth of the delay."""
        start, delay = max(start, split - LOOK_BACK), 1
        while split + delay < stop - 1:
            end = split + delay + 1
            if split in self.fitted:
                p_value = self.model.p_at(start, split, end)
            else:
                p_value = ranks.p_at(self.noise[start:end], split - start)
            if p_value <= self.level:
                break
            delay += 1 + delay // 10
        return min(split + delay, stop - 1)
