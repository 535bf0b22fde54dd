"""Lambda schedules: how hard a confidence sequence bets on each sample.

A schedule has one or more *rungs*. Each rung is a sequence of lambdas with a share of gamma, and the
interval is the intersection over the rungs.
"""

import math
from typing import Any, ClassVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from rcpd_jax.catoni.influence import influence_constant
from rcpd_jax.runtime import checks
from rcpd_jax.runtime.pytree import Frozen, Scalar, as_float, is_traced, static

MOST_PROBED = 10**5  # ages, in the check of a schedule that claims to be ageless


class Schedule(Frozen):
    """Base class of lambda schedules, which set the weight that a confidence sequence puts on each sample.

    A subclass defines `lambdas`. If they are the same at every age, set the class variable `ageless` to True, and the
    detector runs in linear time.
    """

    ageless: ClassVar[bool] = False

    def lambdas(self, length: int, v: Scalar, epsilon: Scalar, gamma: Scalar) -> Array:
        """The lambdas of a sequence's first samples.

        Args:
          length: the number of samples.
          v: a bound on the noise's moment: E|X − mean|^(1 + epsilon) ≤ v.
          epsilon: the order of that moment, less 1. It is in (0, 1], and 1 means a finite variance.
          gamma: the chance that a confidence sequence ever excludes the mean.

        Returns:
          Positive numbers of shape (rungs, length). For more than one rung, define `thresholds` too.
        """
        raise NotImplementedError

    def thresholds(self, gamma: Scalar) -> Array:
        """The level that each rung's evidence must pass. This shares gamma among the rungs.

        Args:
          gamma: the chance that a confidence sequence ever excludes the mean.

        Returns:
          hⱼ = ln(2/γⱼ) for each rung, of shape (rungs,), where γⱼ is the rung's part of gamma. The parts must add up to
          at most gamma: Σ 2·exp(−hⱼ) ≤ gamma. If they don't, a detector warns and `rcpd_jax.theory` gives no bound.
        """
        return (math.log(2) - jnp.log(as_float(gamma)))[None]

    def check_length(self, length: int) -> None:
        """Raise if the schedule can't serve sequences of `length` samples."""


class Ladder(Schedule):
    """The default schedule: several sequences side by side, each with a constant lambda.

    These are its rungs, j = 0 … ⌈ln horizon⌉ − 1. Rung j suits windows of about e^j samples. Its lambda is
    factorⱼ·(hⱼ·e^(−j)/v)^(1/p), where hⱼ = ln(2/(shareⱼ·gamma)) and p = 1 + epsilon. The grid and the lambdas
    follow the stitching in step 4 of the paper's proof of its delay bound.

    Attributes:
      horizon: the longest window that it is built for.
      factors: a positive factor on each rung's lambda. The default is 1 for all.
      shares: each rung's share of gamma. They add up to at most 1, and the default is 1/((j + 1)(j + 2)).

    >>> len(Ladder(1500).factors)
    8
    """

    horizon: int = static()
    factors: Any = None
    shares: Any = None
    ageless: ClassVar[bool] = True

    def __post_init__(self) -> None:
        checks.whole(horizon=self.horizon)
        j = np.arange(max(1, math.ceil(math.log(self.horizon))))
        for name, default in (("factors", np.ones(len(j))), ("shares", 1 / ((j + 1) * (j + 2)))):
            values = default if getattr(self, name) is None else getattr(self, name)
            checks.positive(**{f"Ladder {name}": values})
            if np.shape(values) != j.shape:
                raise checks.InputError(
                    f"Ladder {name} must have {len(j)} values, one for each rung of a horizon of "
                    f"{self.horizon}, not shape {np.shape(values)}."
                )
            self._set(**{name: np.asarray(values, float) if isinstance(values, list | tuple) else values})
        checks.require("The sum of the Ladder shares", self.shares.sum(), lambda s: s <= 1 + 1e-6, "at most 1")

    def thresholds(self, gamma: Scalar) -> Array:
        return super().thresholds(gamma) - jnp.log(as_float(self.shares))

    def lambdas(self, length: int, v: Scalar, epsilon: Scalar, gamma: Scalar) -> Array:
        h = self.thresholds(gamma)
        rungs = jnp.exp((jnp.log(h) - as_float(np.arange(len(h))) - jnp.log(as_float(v))) / (1 + epsilon))
        return jnp.broadcast_to((as_float(self.factors) * rungs)[:, None], (len(h), length))


class Constant(Schedule):
    """A schedule with the same lambda for every sample.

    Attributes:
      value: that lambda, above 0.
    """

    value: Scalar
    ageless: ClassVar[bool] = True

    def __post_init__(self) -> None:
        checks.positive(**{"The Constant schedule's lambda": self.value})

    def lambdas(self, length: int, v: Scalar, epsilon: Scalar, gamma: Scalar) -> Array:
        return jnp.full((1, length), as_float(self.value))


class PowerLaw(Schedule):
    """A schedule that falls with age: λᵢ = scale·(i + offset)^(−exponent) for a sequence's i-th sample, from i = 1.

    Attributes:
      scale: above 0.
      exponent: how fast the lambdas fall.
      offset: 0 or more. A larger one makes the first lambdas smaller.
    """

    scale: Scalar
    exponent: Scalar = 0.5
    offset: Scalar = 0.0

    def __post_init__(self) -> None:
        checks.positive(**{"PowerLaw scale": self.scale})
        checks.finite(**{"PowerLaw exponent": self.exponent})
        checks.non_negative(**{"PowerLaw offset": self.offset})

    @classmethod
    def for_moment(cls, v: Scalar, epsilon: Scalar, gamma: Scalar, constant: str = "tight") -> "PowerLaw":
        """The usual power law, at Wang and Ramdas's rate: λᵢ = (ln(2/γ)/(ε·C·v·i))^(1/p).

        Args:
          v: a bound on the noise's moment: E|X − mean|^(1 + epsilon) ≤ v.
          epsilon: the order of that moment, less 1. It is in (0, 1], and 1 means a finite variance.
          gamma: the chance that a confidence sequence ever excludes the mean.
          constant: "tight" or "paper", the C of the influence function.

        Returns:
          A `PowerLaw`. At ε = 1 its lambdas are √(2·ln(2/γ)/(v·i)).
        """
        checks.moment(v, epsilon)
        checks.probability(gamma=gamma)
        exponent = 1 / (1 + epsilon)
        return cls((jnp.log(2 / gamma) / (epsilon * influence_constant(epsilon, constant) * v)) ** exponent, exponent)

    def lambdas(self, length: int, v: Scalar, epsilon: Scalar, gamma: Scalar) -> Array:
        return (self.scale * (as_float(np.arange(1, length + 1)) + self.offset) ** -as_float(self.exponent))[None]


class ArraySchedule(Schedule):
    """A schedule of any lambdas, one for each age. They must be fixed before the data are seen.

    Attributes:
      values: the positive lambdas of a sequence's first sample, its second, and so on. Give at least as many as the
        detector's capacity.
    """

    values: Any

    def __post_init__(self) -> None:
        checks.positive(**{"Each lambda of an ArraySchedule": self.values})
        self._set(values=as_float(self.values))
        if self.values.ndim != 1:
            raise checks.InputError(f"An ArraySchedule needs a flat list of lambdas, not shape {self.values.shape}.")

    def check_length(self, length: int) -> None:
        if self.values.shape[-1] < length:
            raise checks.InputError(
                f"The ArraySchedule has {self.values.shape[-1]} lambdas, too few for sequences of {length} "
                "samples. Give more lambdas, or a smaller horizon or capacity."
            )

    def lambdas(self, length: int, v: Scalar, epsilon: Scalar, gamma: Scalar) -> Array:
        self.check_length(length)
        return as_float(self.values)[None, :length]


def _check_rungs(schedule: Schedule) -> None:
    """Several rungs with one threshold would each spend the whole of gamma, and void the bound on false alarms."""
    lambdas, thresholds = jax.eval_shape(lambda: (schedule.lambdas(1, 1.0, 1.0, 0.1), schedule.thresholds(0.1)))
    if lambdas.shape[:-1] != thresholds.shape:
        raise checks.InputError(
            f"{type(schedule).__name__}.lambdas must give the shape ({len(thresholds)}, length), but for a length of 1 "
            f"it gives {lambdas.shape}. Give a row for each rung. For several rungs, also define `thresholds`, which "
            "shares gamma among them."
        )


def _check_ageless(schedule: Schedule, horizon: int) -> None:
    """Only the first lambda of an ageless schedule is read, so whatever sets the later ones would get a gradient of 0.

    A parameter may be traced, or have the one value at which age plays no part. So this tries made-up values too.
    """

    def made_up(leaf: Any) -> Any:
        return np.full(np.shape(leaf), 0.37) if jnp.issubdtype(jnp.result_type(leaf), jnp.floating) else leaf

    for probe in (schedule, jax.tree.map(made_up, schedule)) if schedule.ageless else ():
        with jax.ensure_compile_time_eval():
            lambdas = checks.concrete(probe.lambdas(min(horizon, MOST_PROBED), 1.0, 1.0, 0.1))
        if not is_traced(lambdas) and np.any(np.abs(np.diff(lambdas)) > 0):
            raise checks.InputError(
                f"{type(schedule).__name__} has ageless = True, but its lambdas depend on a sample's age, and only the "
                "first would be used. Take that line out of the class."
            )


def overspending(schedule: Schedule | None, gamma: Scalar) -> str | None:
    """What is wrong, if a caller's own schedule has thresholds that spend more than gamma. Tracers and stacks pass."""
    if schedule is None or type(schedule).__module__ == __name__ or np.ndim(gamma):
        return None
    with jax.ensure_compile_time_eval():
        gamma, thresholds = checks.concrete(gamma), checks.concrete(schedule.thresholds(gamma))
    if is_traced((gamma, thresholds)):
        return None
    with np.errstate(over="ignore"):
        spent = 2 * np.exp(-np.asarray(thresholds, float)).sum()
    if spent <= (1 + 1e-4) * float(gamma):  # float32 rounds the thresholds
        return None
    return (
        f"{type(schedule).__name__}.thresholds spends {spent:.4g} of a gamma of {float(gamma):.4g}, so there is no "
        "bound on false alarms or regret. It must return hⱼ = ln(2/γⱼ) for each rung, not γⱼ itself, with "
        "Σ 2·exp(−hⱼ) ≤ gamma. For n equal parts, return jnp.full(n, jnp.log(2 * n / gamma))."
    )


def as_schedule(schedule: Any, horizon: int, gamma: Scalar | None = None) -> Schedule:
    """A schedule from None (the ladder), a number, an array or a schedule. It is checked at gamma, or at 1/horizon."""
    if schedule is None:
        return Ladder(horizon)
    if isinstance(schedule, Schedule):
        if type(schedule).__module__ != __name__:
            _check_rungs(schedule)
            _check_ageless(schedule, horizon)
        if mistake := overspending(schedule, 1 / horizon if gamma is None else gamma):
            checks.warn(mistake)
        return schedule
    return Constant(schedule) if np.ndim(schedule) == 0 else ArraySchedule(schedule)
