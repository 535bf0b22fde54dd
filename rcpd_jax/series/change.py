"""Changes, as they are reported."""

from typing import Any, NamedTuple, Self

import numpy as np


class _Fields(NamedTuple):
    index: int  # type: ignore[assignment]
    alarm_index: int
    time: Any
    before: float
    after: float


class Change(_Fields):
    """A tuple of its first five attributes.

    Attributes:
      index: the first sample after the change.
      alarm_index: the sample at which the evidence first sufficed.
      time: that of the sample at `index`, or None.
      before, after: the Huber centres of the two segments, whatever the kind.
      kind: "level", "rate", "tail", "spread" or "slope".
      measured: what changed, before and after: the centre, the mean for a rate or a tail, the scale, or the rise
        for each sample.
      p_value: it allows for the search over places and kinds. None for a detector that has none.
      description: the change in words.
    """

    kind: str
    measured: tuple[float, float]
    p_value: float | None
    description: str

    def __new__(
        cls,
        index: int,
        alarm_index: int,
        time: Any,
        before: float,
        after: float,
        kind: str = "level",
        measured: tuple[float, float] | None = None,
        p_value: float | None = None,
        description: str | None = None,
    ) -> Self:
        change = super().__new__(cls, index, alarm_index, time, before, after)
        measured = (before, after) if measured is None else measured
        description = description or "the level went from {} to {}".format(*apart(*measured))
        vars(change).update(kind=kind, measured=measured, p_value=p_value, description=description)
        return change

    @classmethod
    def _make(cls, fields: Any) -> Self:  # type: ignore[override]
        return cls(*fields)

    def _replace(self, **changes: Any) -> Self:  # type: ignore[override]
        return type(self)(**self._asdict() | vars(self) | changes)

    def __repr__(self) -> str:
        return f"{super().__repr__()[:-1]}, kind={self.kind!r}, measured={self.measured}, p_value={self.p_value})"


class Findings(NamedTuple):
    changes: list[Change]
    notes: list[str]  # what was assumed
    problem: str | None  # an assumption that the data break
    examined: np.ndarray  # the series after any transform, or a counter's increments, with NaN where there is none


def apart(before: float, after: float) -> tuple[str, str]:
    """Two numbers with as few digits as tell them well apart."""
    size, shift = max(abs(before), abs(after)), abs(after - before)
    digits = next((n for n in range(3, 17) if not shift or size < shift * 10 ** (n - 1.5)), 17)
    first, second = (f"{x:.{max(digits, len(f'{abs(x):.0f}') * (abs(x) < 1e9))}g}" for x in (before, after))
    return first, second
