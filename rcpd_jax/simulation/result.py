"""What a simulation returns."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import numpy as np
from scipy import special

from rcpd_jax.runtime import checks
from rcpd_jax.runtime.pytree import Frozen
from rcpd_jax.simulation.trial import Trial


class Result(Frozen):
    """What `simulate` returns: each trial's totals, and curves averaged over the trials.

    Stacks add leading axes to every array but `times`: the environments first, then the policies. Index the result, as
    in `result[0]`, to take one part.

    Attributes:
      regret: each trial's regret: the sum over rounds of the best mean less the mean of the arm played.
      alarms: each trial's number of alarms.
      delays: for each trial and breakpoint, the rounds until its epoch's first alarm, or -1 for a miss.
      times: the rounds after which the curves are recorded.
      regret_curve: the mean regret so far, at each of `times`.
      regret_curve_std: its standard deviation over the trials.
      alarm_curve: the mean number of alarms so far.
      compile_seconds: the time spent compiling.
      run_seconds: the time spent running.
      pulls: how often each trial played each arm. It is None in results that were saved without it.
    """

    regret: Any
    alarms: Any
    delays: Any
    times: Any
    regret_curve: Any
    regret_curve_std: Any
    alarm_curve: Any
    compile_seconds: Any = 0.0
    run_seconds: Any = 0.0
    pulls: Any = None

    @property
    def misses(self) -> Any:
        """Each trial's number of breakpoints with no alarm before the next."""
        return (self.delays < 0).sum(axis=-1)

    @property
    def false_alarms(self) -> Any:
        """Each trial's number of alarms with no breakpoint since the previous alarm."""
        return self.alarms - (self.delays >= 0).sum(axis=-1)

    def __getitem__(self, index: Any) -> "Result":
        """The result of one environment or policy of a stack."""
        if self.regret.ndim == 1:
            raise IndexError("This result is not a stack.")
        return self.replace(
            **{name: getattr(self, name)[index] for name in _PER_CELL if getattr(self, name) is not None}
        )

    def summary(self) -> dict[str, Any]:
        """The result of one policy on one environment, in plain numbers.

        Returns:
          A dict of `trials`, `delay_mean` and `delay_median`, and of `regret_mean`, `regret_std` and `regret_ci95`,
          with the same three for `alarms`, `false_alarms` and `misses`. A `_ci95` is the half-width of a 95% t interval
          for the mean. A figure that is undefined is None.
        """
        if self.regret.ndim > 1:
            raise checks.InputError("This result is a stack. Summarise one part of it, as in result[0].summary().")
        summary: dict[str, Any] = {"trials": len(self.regret)}
        for name in ("regret", "alarms", "false_alarms", "misses"):
            values = np.asarray(getattr(self, name), float)
            summary[f"{name}_mean"] = float(values.mean())
            summary[f"{name}_std"] = float(values.std(ddof=1)) if len(values) > 1 else 0.0
            summary[f"{name}_ci95"] = half_width(values)
        delays = np.asarray(self.delays)[np.asarray(self.delays) >= 0]
        summary["delay_mean"] = float(delays.mean()) if delays.size else None
        summary["delay_median"] = float(np.median(delays)) if delays.size else None
        return summary


_PER_CELL = ("regret", "alarms", "delays", "regret_curve", "regret_curve_std", "alarm_curve", "pulls")


def stacked(results: Sequence[Result]) -> Result:
    """The results of some environments, as that of their stack."""
    return results[0].replace(**{name: np.stack([getattr(x, name) for x in results]) for name in _PER_CELL})


def half_width(values: np.ndarray) -> float | None:
    """Half the 95% t interval of a mean, or None for a single value."""
    if len(values) < 2:
        return None
    return float(special.stdtrit(len(values) - 1, 0.975) * values.std(ddof=1) / np.sqrt(len(values)))


class Totals(NamedTuple):
    """Finished trials, with leading axes (cells, trials). Their curves are reduced to sums at once."""

    regret: Any
    alarms: Any
    delays: Any
    regret_curve: Any  # the mean
    regret_squares: Any  # the sum of squared deviations from it
    alarm_curve: Any
    pulls: Any = None  # a checkpoint of format 1 has none

    @classmethod
    def of(cls, trials: Trial) -> "Totals":
        curves = trials.regret_curve.astype(float)
        mean = curves.mean(axis=1)
        squares = ((curves - mean[:, None]) ** 2).sum(axis=1)
        finals = trials.regret_curve[..., -1].copy(), trials.alarm_curve[..., -1].copy()
        return cls(*finals, trials.delays.copy(), mean, squares, trials.alarm_curve.mean(axis=1), trials.pulls.copy())

    @classmethod
    def join(cls, parts: Sequence["Totals"]) -> "Totals":
        """Pool the trials of the same cells."""
        counts = np.array([part.regret.shape[1] for part in parts])[:, None, None]
        means, squares, alarms = (np.stack([part[field] for part in parts]) for field in (3, 4, 5))
        mean = (counts * means).sum(axis=0) / counts.sum()
        per_trial = [np.concatenate([part[field] for part in parts], axis=1) for field in (0, 1, 2)]
        squares = (squares + counts * (means - mean) ** 2).sum(axis=0)
        pulls = None if any(part.pulls is None for part in parts) else np.concatenate([x.pulls for x in parts], axis=1)
        return cls._make([*per_trial, mean, squares, (counts * alarms).sum(axis=0) / counts.sum(), pulls])

    def result(self, times: Any, stack_shape: tuple[int, ...]) -> Result:
        shaped = jax.tree.map(lambda leaf: leaf.reshape(stack_shape + leaf.shape[1:]), self)
        std = (shaped.regret_squares / max(self.regret.shape[1] - 1, 1)) ** 0.5
        curves = times, shaped.regret_curve, std, shaped.alarm_curve
        return Result(shaped.regret, shaped.alarms, shaped.delays, *curves, pulls=shaped.pulls)
