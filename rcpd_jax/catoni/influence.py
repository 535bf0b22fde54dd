"""Catoni's influence function φ, the paper's equation (3), for noise with E|X − μ|^p ≤ v, where p = 1 + epsilon."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.typing import ArrayLike

from rcpd_jax.runtime import checks
from rcpd_jax.runtime.pytree import Scalar, as_float, is_traced

CONSTANTS = ("tight", "paper")


def influence_constant(epsilon: Scalar, constant: str = "tight") -> Array:
    """The constant C of `influence`.

    The tight constant has an infinite slope at epsilon = 1. So there, any derivative in epsilon that passes through it
    is inf or NaN. Derivatives in other numbers are not affected.

    Args:
      epsilon: the order of the noise's finite moment, less 1. Below, p = 1 + epsilon.
      constant: "paper" for 1/p, or "tight" for the least C with (1 + x + C·x^p)(1 − x + C·x^p) ≥ 1.

    Returns:
      C. Both choices give ½ at epsilon = 1.
    """
    checks.one_of("constant", constant, CONSTANTS)
    epsilon = as_float(epsilon)
    p, rest = 1 + epsilon, 1 - epsilon
    if constant == "paper":
        return 1 / p
    return (epsilon / p) ** (p / 2) * (jnp.where(rest > 0, rest, 1.0) / epsilon) ** (rest / 2) + _cusp(epsilon)


@jax.custom_jvp
def _cusp(epsilon: Array) -> Array:
    """0, with the infinite slope that (1 − ε)^((1 − ε)/2) has at ε = 1."""
    return jnp.zeros_like(epsilon)


@_cusp.defjvp
def _cusp_slope(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
    (epsilon,), (tangent,) = primals, tangents
    if not is_traced(known := checks.concrete(epsilon)) and np.any(known == 1):
        checks.warn('At epsilon = 1 the derivative in epsilon is not finite. Use a smaller one, or constant="paper".')
    # Two huge factors overflow, as inf would, but leave a tangent of 0 as it is.
    huge = jnp.where(epsilon == 1, jnp.finfo(epsilon.dtype).max, 0)
    return _cusp(epsilon), lax.optimization_barrier(tangent * huge) * huge


def influence(x: ArrayLike, epsilon: Scalar = 1.0, constant: str = "tight") -> Array:
    """Catoni's influence function φ, which follows small values and tames large ones.

    Args:
      x: a number or an array.
      epsilon: the order of the noise's finite moment, less 1. Below, p = 1 + epsilon.
      constant: "tight" or "paper". See `influence_constant`.

    Returns:
      φ(x) = sign(x)·ln(1 + |x| + C·|x|^p), which is finite for every x and has the slope 1 at 0.

    >>> print(f"{influence(-2.0):.4f}")  # -ln 5
    -1.6094
    """
    checks.moment_order(epsilon)
    return precise_influence(as_float(x), 1 + as_float(epsilon), influence_constant(epsilon, constant))


def precise_influence(x: Array, p: Array, constant: Array) -> Array:
    """φ(x) to the last digit. At 0 it is written as x, which gives it its second derivative of 0 there."""
    return jnp.where(x == 0, x, scaled_influence(x, p, 1.0, constant, precise=True))


def scaled_influence(
    x: Array, p: Array, linear: Scalar, power: Scalar, precise: bool = False, keep: Callable[[Any], Any] = lambda x: x
) -> Array:
    """sign(x)·ln(1 + linear·|x| + power·|x|^p), which is φ(λx) for linear = λ and power = C·λ^p.

    The power of x is taken once, so each further λ costs only a logarithm. `precise` keeps every digit of a result
    near 0. The engines only add results up, and would be a quarter slower with it. `keep` is applied to the parts
    that depend on x alone, so that a caller with many lambdas can have them worked out once.
    """
    sign, limits = jnp.where(x < 0, -1.0, 1.0), jnp.finfo(x.dtype)
    size = jnp.where(sign * x > limits.max, limits.max, sign * x)
    log_size = jnp.log(jnp.where(size > 0, size, 1.0))  # a logarithm of 0 would spoil the gradient
    large = size > 1  # against overflow, such a size is taken out of the logarithm
    one, small, taken = 1 / jnp.where(large, size, 1.0), jnp.where(large, 1.0, size), jnp.where(large, log_size, 0.0)
    rise = jnp.where(size > 0, jnp.exp((p - 1) * log_size), 0.0)
    sign, one, small, taken, rise = keep((sign, one, small, taken, rise))
    slope = linear + power * rise
    rest = small * jnp.where(slope > limits.max, limits.max, slope)
    return sign * ((jnp.log1p(one - 1 + rest) if precise else jnp.log(one + rest)) + taken)


def growth(size: Array, p: Array, linear: Scalar, power: Scalar) -> Array:
    """exp φ for a size of 0 or more, in the terms of `scaled_influence`. It is quicker, and may overflow."""
    return 1 + linear * size + power * jnp.exp(p * jnp.log(size))
