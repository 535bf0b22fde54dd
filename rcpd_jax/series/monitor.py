"""Following an endless stream in bounded memory."""

from collections.abc import Sequence
from typing import Any

import jax
import numpy as np

from rcpd_jax.detectors.self_scaled import SelfScaledFCS
from rcpd_jax.series.changes import Change
from rcpd_jax.series.levels import level
from rcpd_jax.series.scanning import Scanner, rising, scan
from rcpd_jax.series.settings import Search

LOOK_BACK, BLOCK = 4096, 4096


class Monitor:
    """Takes samples as they come, and returns each change at its alarm. It holds the last `LOOK_BACK`."""

    def __init__(self, search: Search) -> None:
        self.search, self.detector = search, search.detector_for(None)
        if isinstance(self.detector, SelfScaledFCS) and search.min_shift and search.transform != "log":
            self.detector = self.detector.replace(min_shift=max(self.detector.min_shift, search.min_shift / 2))
        with jax.enable_x64(True):
            self.scanner = Scanner.start(self.detector, 1)
        self.xs, self.times = np.zeros(0), list[Any]()
        self.first = int(search.transform == "log-return")  # the index of xs[0] in the stream
        self.previous, self.segment_start = np.nan, 0

    def feed(self, values: Sequence[float], times: Sequence[Any]) -> list[Change]:
        """The changes that these finite samples reveal."""
        changes = []
        for start in range(0, len(values), BLOCK):
            block = np.array(values[start : start + BLOCK], float)
            xs, self.previous = self.search.transformed(block, self.previous), block[-1]
            self.xs = np.append(self.xs, xs[np.isfinite(xs)])
            self.times += [time for time, x in zip(times[start : start + BLOCK], xs, strict=True) if np.isfinite(x)]
            changes += self._scan()
        return changes

    def _scan(self) -> list[Change]:
        table = np.zeros((1, LOOK_BACK + BLOCK))
        table[0, : len(self.xs)] = self.xs
        forget = max(len(self.xs) - LOOK_BACK, 0)
        with jax.enable_x64(True):
            scanner, marks = scan(self.detector, self.scanner, table, np.array([len(self.xs)], np.int32))
        cursor, floor = (np.maximum(np.asarray(index) - forget, 0) for index in (scanner.cursor, scanner.floor))
        self.scanner = scanner._replace(cursor=cursor, floor=floor)

        changes = []
        for change, alarm in rising(np.asarray(marks)[0], self.segment_start - (self.segment_start == 0)):
            before = level(self.xs[self.segment_start : max(change, 1)])
            after = level(self.xs[change : alarm + 1])
            if self.search.matters(before, after):
                shown = self.search.shown(before), self.search.shown(after)
                changes.append(Change(self.first + change, self.first + alarm, self.times[change], *shown))
                self.segment_start = change
        self.xs, self.times, self.first = self.xs[forget:], self.times[forget:], self.first + forget
        self.segment_start = max(self.segment_start - forget, 0)
        return changes
