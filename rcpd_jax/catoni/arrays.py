"""Catoni's estimator, interval and sequence, as functions of a whole array of samples."""

import functools
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.typing import ArrayLike

from rcpd_jax.catoni.influence import influence, influence_constant
from rcpd_jax.catoni.schedules import ArraySchedule, Schedule
from rcpd_jax.catoni.sequence import CatoniSequence, Window, falling_root
from rcpd_jax.catoni.validity import BAD_SETTING, if_valid
from rcpd_jax.numerics.derivatives import differentiable_root, provided
from rcpd_jax.numerics.estimators import live_samples, median_level
from rcpd_jax.runtime import checks
from rcpd_jax.runtime.pytree import Scalar, as_float, compiled, is_traced


def catoni_mean(
    xs: ArrayLike,
    lambdas: ArrayLike,
    epsilon: Scalar = 1.0,
    constant: str = "tight",
    *,
    count: ArrayLike | None = None,
) -> Array:
    """Catoni's estimate of the mean, the paper's equation (3), which a few wild samples hardly move.

    Args:
      xs: the samples, as one flat array.
      lambdas: a positive number, or one for each sample. Smaller ones give an estimate nearer to the plain mean.
      epsilon: the order of the noise's finite moment, less 1.
      constant: "tight" or "paper", the C of the influence function.
      count: how many of `xs` are real. The rest are padding, as are samples that are not finite.

    Returns:
      The m with Σ φ(λᵢ(xᵢ − m)) = 0, where φ is `influence`. It is NaN if there are no samples.

    >>> print(f"{catoni_mean([1.0, 2.0, 3.0], 0.5):.3f}")
    2.000
    """
    checks.moment_order(epsilon)
    influence_constant(epsilon, constant)  # outside `jit`, it can warn of its infinite slope
    level = 0.0
    if not isinstance(xs, Array) and not is_traced(xs):
        level = median_level(np.asarray(xs, float).ravel()[: None if is_traced(count) else count])
    xs, live = live_samples(np.asarray(xs, float) - level if level else xs, count)
    lambdas = _live_lambdas(lambdas, live)
    root = jnp.where(live.any(), _estimate(xs, lambdas, epsilon, constant), jnp.nan) + level
    in_range = jnp.all((lambdas > 0) | ~live) & (epsilon > 0) & (epsilon <= 1)
    return provided(in_range, BAD_SETTING, root, xs, lambdas, epsilon)


@functools.partial(jax.jit, static_argnames="constant")
def _estimate(xs: Array, lambdas: Array, epsilon: Scalar, constant: str) -> Array:
    def balance(m: Array) -> Array:
        return influence(2 * lambdas * (xs / 2 - m / 2), epsilon, constant).sum()

    return differentiable_root(balance, falling_root(balance))


def catoni_interval(
    xs: ArrayLike,
    lambdas: Any = None,
    v: Scalar = 1.0,
    epsilon: Scalar = 1.0,
    gamma: Scalar = 0.05,
    constant: str = "tight",
    *,
    count: ArrayLike | None = None,
) -> tuple[Array, Array]:
    """Catoni's confidence interval for the mean of heavy-tailed samples.

    Args:
      xs: the samples, as one flat array.
      lambdas: a number, an array with one for each sample, or a `Schedule`. The default is the ladder.
      v: a bound on the noise's moment: E|X − mean|^(1 + epsilon) ≤ v.
      epsilon: the order of that moment, less 1. It is in (0, 1], and 1 means a finite variance.
      gamma: the chance that the interval misses the mean.
      constant: "tight" or "paper", the C of the influence function.
      count: how many of `xs` are real. The rest are padding, as are samples that are not finite.

    Returns:
      The lower and the upper bound after all of `xs`. They have exact derivatives in every number given.

    >>> lower, upper = catoni_interval([0.5, 1.5] * 50, 0.25, v=0.25)
    >>> print(f"{lower:.2f} {upper:.2f}")
    0.82 1.18
    """
    sequence, xs, live = _sequence_for(xs, lambdas, count, constant, v=v, epsilon=epsilon, gamma=gamma)
    return if_valid(sequence.interval(Window(xs, live.sum())), sequence, xs)


def catoni_sequence(
    xs: ArrayLike,
    lambdas: Any = None,
    v: Scalar = 1.0,
    epsilon: Scalar = 1.0,
    gamma: Scalar = 0.05,
    constant: str = "tight",
    *,
    intersect: bool = True,
) -> tuple[Array, Array]:
    """Catoni's interval after each sample. With probability 1 − gamma, all of them hold the mean.

    Args:
      xs: the samples, as one flat array.
      lambdas: a number, an array with one for each sample, or a `Schedule`. The default is the ladder.
      v: a bound on the noise's moment: E|X − mean|^(1 + epsilon) ≤ v.
      epsilon: the order of that moment, less 1. It is in (0, 1], and 1 means a finite variance.
      gamma: the chance that a confidence sequence ever excludes the mean.
      constant: "tight" or "paper", the C of the influence function.
      intersect: whether to intersect each interval with all earlier ones, so that they never widen.

    Returns:
      The lower bounds and the upper bounds, each as long as `xs`.
    """
    sequence, xs, live = _sequence_for(xs, lambdas, None, constant, v=v, epsilon=epsilon, gamma=gamma)
    lower, upper = _every_interval(sequence, xs, jnp.cumsum(live))
    return if_valid((lax.cummax(lower), lax.cummin(upper)) if intersect else (lower, upper), sequence, xs)


@compiled
def _every_interval(sequence: CatoniSequence, xs: Array, counts: Array) -> tuple[Array, Array]:
    return lax.map(jax.checkpoint(lambda count: sequence.interval(Window(xs, count))), counts)


def _sequence_for(
    xs: ArrayLike, lambdas: Any, count: ArrayLike | None, constant: str, **moment: Scalar
) -> tuple[CatoniSequence, Array, Array]:
    """The sequence for a whole stream, the stream with its padding moved to the end, and the live mask."""
    xs, live = live_samples(xs, count)
    if len(xs) == 0:
        raise checks.InputError("xs is empty: give at least one sample.")
    order = jnp.argsort(~live, stable=True)
    if not (lambdas is None or isinstance(lambdas, Schedule)):
        lambdas = ArraySchedule(_live_lambdas(lambdas, jnp.ones_like(live))[order])
    return CatoniSequence(**moment, horizon=len(xs), constant=constant, schedule=lambdas), xs[order], live


def _live_lambdas(lambdas: ArrayLike, live: Array) -> Array:
    """One lambda for each slot of a stream, and 0 for the padding."""
    checks.positive(lambdas=lambdas)
    lambdas = as_float(lambdas)
    if lambdas.ndim > 1 or (lambdas.ndim == 1 and len(lambdas) < len(live)):
        raise checks.InputError(
            f"lambdas has shape {lambdas.shape} for {len(live)} samples. Give one number, or one for each sample."
        )
    return jnp.where(live, lambdas[: len(live)] if lambdas.ndim else lambdas, 0.0)
