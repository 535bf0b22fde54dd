"""Changes, as they are reported."""

import math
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
      on_trend: whether it came on a trend. `measured` is then taken about the trend's line at the change.
      suspected: whether it is plain to see, but not proved at the false-alarm rate that was asked for.
      samples_needed: for a suspected change, about how many more samples would prove it, or None if it can't be said.

    Two changes are equal if all their attributes are. Beside a plain tuple, only the first five count.
    """

    kind: str
    measured: tuple[float, float]
    p_value: float | None
    description: str
    on_trend: bool = False
    suspected: bool = False
    samples_needed: int | None = None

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
        on_trend: bool = False,
        suspected: bool = False,
        samples_needed: int | None = None,
    ) -> Self:
        change = super().__new__(cls, index, alarm_index, time, before, after)
        measured = (before, after) if measured is None else measured
        description = description or "the level went from {} to {}".format(*apart(*measured))
        vars(change).update(kind=kind, measured=measured, p_value=p_value, description=description)
        vars(change).update(on_trend=on_trend, suspected=suspected, samples_needed=samples_needed)
        return change

    @property
    def percent(self) -> float | None:
        """The rise of what is `measured`, in per cent of its size before. None if that was 0."""
        before, after = self.measured
        percent = 100 * ((after - before) / abs(before)) if before else math.inf
        return percent if math.isfinite(percent) else None

    def __eq__(self, other: object) -> bool:
        same = super().__eq__(other)
        return same and vars(self) == vars(other) if isinstance(other, Change) else same

    def __ne__(self, other: object) -> bool:
        return not self == other

    __hash__ = tuple.__hash__

    @classmethod
    def _make(cls, fields: Any) -> Self:  # type: ignore[override]
        return cls(*fields)

    def _replace(self, **changes: Any) -> Self:  # type: ignore[override]
        return type(self)(**self._asdict() | vars(self) | changes)

    def __repr__(self) -> str:
        extras = f"kind={self.kind!r}, measured={self.measured}, p_value={self.p_value}"
        return f"{super().__repr__()[:-1]}, {extras}{', suspected=True' * self.suspected})"


class Findings(NamedTuple):
    changes: list[Change]  # the suspected ones too
    notes: list[str]  # what was assumed
    problem: str | None  # an assumption that the data break
    examined: np.ndarray  # the series after any transform, or a counter's increments, with NaN where there is none


def apart(before: float, after: float) -> tuple[str, str]:
    """Two numbers with as few digits as tell them well apart."""
    size, shift = max(abs(before), abs(after)), abs(after - before)
    digits = next((n for n in range(3, 17) if not shift or size < shift * 10 ** (n - 1.5)), 17)
    first, second = (f"{x:.{max(digits, len(f'{abs(x):.0f}') * (abs(x) < 1e9))}g}" for x in (before, after))
    return first, second
