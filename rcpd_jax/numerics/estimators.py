"""Robust estimates of a mean. Each takes one padded stream, in which NaN or ±inf is padding."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from rcpd_jax.runtime import checks
from rcpd_jax.runtime.pytree import Scalar, as_float


def live_samples(xs: ArrayLike, count: ArrayLike | None = None) -> tuple[Array, Array]:
    """The stream with zeros for padding, and a mask of its finite samples among the first `count`."""
    xs = as_float(xs)
    if xs.ndim != 1:
        raise checks.InputError(f"xs must be one stream, not an array of shape {xs.shape}. Use jax.vmap for many.")
    live = jnp.isfinite(xs)
    if count is not None:
        live &= jnp.arange(len(xs)) < count
    return jnp.where(live, xs, 0.0), live


def median_level(xs: np.ndarray) -> float:
    """The median of the finite samples, or 0. Subtracted in float64, it keeps an offset from swallowing the noise."""
    finite = xs[np.isfinite(xs)]
    return float(np.median(finite)) if finite.size else 0.0


def median_of_means(xs: ArrayLike, blocks: ArrayLike, *, count: ArrayLike | None = None) -> Array:
    """A robust estimate of the mean: cut the samples into blocks, and take the median of the blocks' means.

    Args:
      xs: the samples, as one flat array.
      blocks: the number of blocks. Each has ⌊n/blocks⌋ consecutive samples of the n.
      count: how many of `xs` are real. The rest are padding, as are samples that are not finite.

    Returns:
      The estimate.

    >>> print(median_of_means([1.0, 3.0, 2.0, 1e30, 0.0, 2.0], 3))
    2.0
    """
    checks.require("blocks", blocks, lambda k: (k >= 1) & (k % 1 == 0), "a whole number, 1 or more")
    xs, live = live_samples(xs, count)
    blocks = jnp.clip(jnp.asarray(blocks, int), 1, jnp.maximum(live.sum(), 1))
    size = live.sum() // blocks
    block = (jnp.cumsum(live) - 1) // jnp.maximum(size, 1)
    means = jax.ops.segment_sum(xs / size, block, len(xs))
    ordered = jnp.sort(jnp.where(jnp.arange(len(xs)) < blocks, means, jnp.inf))
    return jnp.where(live.any(), ordered[(blocks - 1) // 2] / 2 + ordered[blocks // 2] / 2, jnp.nan)


def truncated_mean(
    xs: ArrayLike, u: Scalar, epsilon: Scalar = 1.0, gamma: Scalar = 0.05, *, count: ArrayLike | None = None
) -> Array:
    """A robust estimate of the mean, which counts very large samples as 0.

    Args:
      xs: the samples, as one flat array.
      u: a bound on the raw moment E|X|^p.
      epsilon: p − 1.
      gamma: the chance of a large error that it is tuned for.
      count: how many of `xs` are real. The rest are padding, as are samples that are not finite.

    Returns:
      The mean, with sample i (from 1) set to 0 if |xᵢ|^p > u·i/ln(1/gamma).

    >>> print(truncated_mean([1.0, 1e9, 2.0], u=10.0))
    1.0
    """
    checks.positive(u=u)
    checks.moment_order(epsilon)
    checks.probability(gamma=gamma)
    xs, live = live_samples(xs, count)
    limit = (u * as_float(jnp.cumsum(live)) / -jnp.log(gamma)) ** (1 / (1 + epsilon))
    return jnp.where(jnp.abs(xs) <= limit, xs, 0.0).sum() / live.sum()


def is_coarse(xs: np.ndarray) -> bool:
    """Whether samples vary, but over so few of JAX's floats that their noise is lost."""
    if not len(xs := xs[np.isfinite(xs)]):
        return False
    return bool(0 < np.ptp(xs) < 8 * jnp.finfo(jnp.result_type(float)).eps * np.abs(xs).max())
