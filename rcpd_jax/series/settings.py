"""From sensitivity in a user's terms to a detector, and the transforms of a series."""

import dataclasses
from collections.abc import Collection
from typing import Any

import numpy as np

from rcpd_jax.runtime import checks
from rcpd_jax.runtime.checks import InputError
from rcpd_jax.series.kinds import KINDS

TRANSFORMS = ("none", "log", "log-return")
ASSUMPTIONS = ("trend", "autocorrelation", "counter", "none")
FALSE_ALARM, STREAM_MEAN_TIME = 0.05, 1e6
STREAM_HORIZON, MOST_KEPT = 10_000, 2**16


def check_one_target(false_alarm: float | None, mean_time: float | None) -> None:
    if false_alarm is not None and mean_time is not None:
        raise InputError("Give a false-alarm probability or a mean time between false alarms, not both.")


def schedule_settings(tuned: Any) -> dict[str, Any]:
    """What carries a tuned schedule to another detector. One that depends on age keeps its length."""
    return {"schedule": tuned.schedule} | ({} if tuned.schedule.ageless else {"capacity": tuned.horizon})


@dataclasses.dataclass(frozen=True)
class Search:
    """The arguments of `find_changes` that say what to look for."""

    detector: Any = None
    v: float | None = None
    epsilon: float | None = None
    false_alarm: float | None = None
    mean_time: float | None = None
    min_shift: Any = None  # a number, or text such as "5%". It becomes a number, and `relative` says which it was
    transform: str = "none"
    tuned: Any = None  # a detector whose schedule and constant to use
    kinds: Collection[str] | None = None
    period: float | str | None = None
    assume: Collection[str] | None = None
    relative: bool = False

    def __post_init__(self) -> None:
        checks.one_of("transform", self.transform, TRANSFORMS)
        given = [name for name in ("false_alarm", "mean_time", "v", "epsilon") if getattr(self, name) is not None]
        if self.detector is not None:
            checks.component("detector", self.detector, "init", "step")
            if given:
                raise InputError(f"A detector has its own settings, so {given[0]} can't apply. Give one or the other.")
        check_one_target(self.false_alarm, self.mean_time)
        if self.epsilon is not None:
            checks.moment_order(self.epsilon)
            if self.v is None:
                raise InputError("epsilon describes the bound v. Give v too, or neither for the default search.")
        checks.positive(v=1 if self.v is None else self.v)
        checks.probability(false_alarm=FALSE_ALARM if self.false_alarm is None else self.false_alarm)
        checks.require("mean_time", 2 if self.mean_time is None else self.mean_time, lambda n: n > 1, "above 1 sample")
        if isinstance(self.min_shift, str):
            self._read_min_shift(self.min_shift.strip())
        checks.non_negative(min_shift=self.min_shift or 0)
        for name, label, choices in (("kinds", "kind", KINDS), ("assume", "assumption", ASSUMPTIONS)):
            if isinstance(chosen := getattr(self, name), str):
                object.__setattr__(self, name, chosen := (chosen,))
            for item in chosen or ():
                checks.one_of(label, item, choices)
        if self.period not in (None, "none"):
            checks.require("period", self.period, lambda n: n >= 2, "2 or more samples, or none")
        if not self.by_default:
            for name in (name for name in ("kinds", "period", "assume") if getattr(self, name) is not None):
                raise InputError(f"{name} belongs to the default search, and can't go with a detector or v. Drop one.")

    def _read_min_shift(self, text: str) -> None:
        try:
            number = float(text.removesuffix("%"))
        except ValueError:
            raise InputError(
                f"min_shift must be a number such as 0.5, or a share such as 5%, not {text!r:.40}."
            ) from None
        object.__setattr__(self, "relative", text.endswith("%"))
        object.__setattr__(self, "min_shift", number / 100 if self.relative else number)

    def least_shift(self, before: float) -> float:
        """The smallest change to report, from a value as it is shown."""
        return (self.min_shift or 0.0) * (abs(before) if self.relative else 1)

    @property
    def by_default(self) -> bool:
        return self.detector is None and self.v is None

    def level_for(self, samples: int) -> float:
        """The chance of any false alarm in a series of this length."""
        if self.mean_time is None:
            return self.false_alarm or FALSE_ALARM
        return float(np.clip(-np.expm1(-samples / self.mean_time), 1e-300, 0.5))

    def detector_for(self, samples: int | None) -> Any:
        """The detector for a series of this length, or for an endless stream."""
        from rcpd_jax.catoni.detector import CatoniFCS
        from rcpd_jax.detectors.sequential_ranks import SequentialRanks

        if self.detector is not None:
            return self.detector
        if samples is None and self.false_alarm is not None:
            raise InputError("An endless stream has no false-alarm probability. Give --mean-time in its place.")
        if samples is None or self.mean_time is not None:
            gamma = 1 / (self.mean_time or STREAM_MEAN_TIME)
        else:
            gamma = (self.false_alarm or FALSE_ALARM) / max(samples, 1)
        if self.v is None:
            return SequentialRanks(gamma)
        horizon = STREAM_HORIZON if samples is None else max(samples, 1)
        settings: dict[str, Any] = {"capacity": min(horizon, MOST_KEPT)}
        if self.tuned is not None:
            settings |= {"constant": self.tuned.constant} | schedule_settings(self.tuned)
        make = CatoniFCS if self.tuned is None else type(self.tuned)
        return make(self.v, self.epsilon or 1.0, gamma, horizon, **settings)

    def transformed(self, xs: np.ndarray, previous: float = np.nan) -> np.ndarray:
        """Finite samples after the transform. The first log return is from `previous`, and so NaN by default."""
        if self.transform == "none":
            return np.clip(xs, -1e300, 1e300)
        if np.any(xs <= 0):
            raise InputError(
                f"The {self.transform} transform needs positive values, and one is {xs[xs <= 0][0]:g}. "
                "If that is a code for a missing value, give it with --missing."
            )
        return np.log(xs) if self.transform == "log" else np.diff(np.log(xs), prepend=np.log(previous))

    def shown(self, values: Any) -> Any:
        """A level or samples of the transformed series, as they are reported."""
        shown = np.exp(values) if self.transform == "log" else values
        return shown if np.ndim(shown) else float(shown)

    def wants(self, kind: str) -> bool:
        return kind in (self.kinds or KINDS)

    def margin(self, xs: np.ndarray) -> float:
        """Half of `min_shift` for transformed samples. The detector can then confirm a change of just that size."""
        shift = self.min_shift or 0.0
        if self.transform == "log":
            return float(np.log1p(shift if self.relative else shift / np.exp(np.quantile(xs, 0.99)))) / 2
        return self.least_shift(float(np.quantile(np.abs(xs), 0.01))) / 2

    def matters(self, before: float, after: float) -> bool:
        return abs(self.shown(after) - self.shown(before)) >= self.least_shift(self.shown(before))
