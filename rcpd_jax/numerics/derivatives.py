"""Derivatives that are right, or else refused."""

from collections.abc import Callable
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
from jax import Array, lax

from rcpd_jax.errors import InputError
from rcpd_jax.runtime.checks import concrete
from rcpd_jax.runtime.pytree import is_traced

T = TypeVar("T")


def differentiable_root(f: Callable[[Array], Array], root: Array) -> Array:
    """A root of f that is already known, with its derivatives in all that f closes over.

    Two of Newton's steps, whose values are 0, make them right up to the third order. Higher ones are not finite.
    `lax.custom_root` would lose its rule when a `scan` around it is differentiated twice.
    """
    finite = jnp.isfinite(root)
    m = start = lax.stop_gradient(jnp.where(finite, root, 0))
    for _ in range(2):
        value, slope = jax.jvp(f, (m,), (jnp.ones_like(m),))
        usable = finite & (slope != 0)
        m -= jnp.where(usable, value - lax.stop_gradient(value), 0) / jnp.where(usable, slope, 1)
    return jnp.where(finite, m + (m - start) ** 3.5, lax.stop_gradient(root))


def provided(holds: Array, message: str, results: T, *inputs: Any) -> T:
    """The results, if a condition on the inputs holds.

    If it doesn't, raise. Traced code can't, so there the results and their derivatives in the inputs are NaN.
    """
    if not is_traced(holds := concrete(holds)):
        if not holds:
            raise InputError(message)
        return results
    nan = jnp.where(holds, 0, jnp.nan)
    spoiled = sum(jnp.sum(nan * jnp.nan_to_num(leaf)) for leaf in jax.tree.leaves(inputs)) + nan
    return jax.tree.map(lambda result: result + spoiled, results)


def without_derivative(values: T, message: str) -> T:
    """The same values. Differentiating them raises an error with this message."""

    @jax.custom_jvp
    def same(values: T) -> T:
        return values

    @same.defjvp
    def refuse(*_: Any) -> Any:
        raise InputError(message)

    return same(values) if is_traced(values) else values
