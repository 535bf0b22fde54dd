"""Following an endless stream in bounded memory."""

from collections.abc import Sequence
from typing import Any

import jax
import numpy as np

from rcpd_jax.detectors.self_scaled import SelfScaledFCS
from rcpd_jax.series import description, kinds
from rcpd_jax.series.change import Change
from rcpd_jax.series.scanning import Scanner, rising, scan
from rcpd_jax.series.settings import Search

LOOK_BACK = 32_768  # a small change can take many thousands of samples to show, and must still be in view then
BLOCK = 4096


class Monitor:
    """Takes samples as they come, and returns each change at its alarm. It holds the last `LOOK_BACK`."""

    def __init__(self, search: Search) -> None:
        self.search, self.detector = search, search.detector_for(None)
        absolute = search.transform != "log" and not search.relative
        if isinstance(self.detector, SelfScaledFCS) and search.min_shift and absolute:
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
            scanner, revealed = scan(self.detector, self.scanner, table, np.array([len(self.xs)], np.int32))
        cursor, floor = (np.maximum(np.asarray(index) - forget, 0) for index in (scanner.cursor, scanner.floor))
        self.scanner = scanner._replace(cursor=cursor, floor=floor)

        changes = []
        for change, alarm in rising(np.asarray(revealed)[0], self.segment_start - (self.segment_start == 0)):
            if (found := self._describe(change, alarm)) is not None:
                changes.append(found._replace(index=self.first + found.index, alarm_index=self.first + alarm))
                self.segment_start = found.index
        self.xs, self.times, self.first = self.xs[forget:], self.times[forget:], self.first + forget
        self.segment_start = max(self.segment_start - forget, 0)
        return changes

    def _describe(self, change: int, alarm: int) -> Change | None:
        """The change that an alarm shows, with its indices in `xs`, or None if the user doesn't want it."""
        start, kind = min(self.segment_start, max(change - 1, 0)), kinds.Kind("level")
        xs, split = self.xs[start : alarm + 1], change - start
        if self.search.by_default and 0 < split < len(xs):
            for _ in range(2):  # so soon after a change, one stray sample distorts the second side
                split = kinds.locate(xs, split, kinds.classify(xs, split))
            kind = kinds.classify(xs, split)
        measured = description.measure(self.search, kind, xs, split)
        if abs(measured[1] - measured[0]) < self.search.least_shift(measured[0]) or not self.search.wants(kind.name):
            return None
        found = description.tell(self.search, kind, measured, xs, split)
        return found._replace(index=start + split, alarm_index=alarm, time=self.times[start + split])
