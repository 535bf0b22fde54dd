"""Hints that keep XLA's compiler from wasting work. None changes what is computed."""

import functools
from collections.abc import Callable
from typing import TypeVar, cast

import jax
from jax import Array, lax
from jax.custom_batching import custom_vmap

from rcpd_jax.runtime.batching import on_accelerator_path
from rcpd_jax.runtime.pytree import F
from rcpd_jax.runtime.tape import is_tape

T = TypeVar("T")


def materialized(values: T) -> T:
    """The same values, worked out once and kept in memory.

    XLA otherwise copies the cheap arithmetic behind a value into each loop that reads it, and repeats it for every
    element that it is broadcast to. So this pays after a long formula that has several readers. For a GPU, it also
    spares the compiler minutes of weighing such copies, so it applies on every back end.
    """
    return jax.tree.map(lambda x: x if is_tape(x) else lax.optimization_barrier(x), values, is_leaf=is_tape)


def materializing(f: F) -> F:
    """A function whose results are `materialized`, which keeps the hint out of its formulas."""
    return cast(F, functools.wraps(f)(lambda *arguments: materialized(f(*arguments))))


def in_one_row(f: Callable[[Array], Array]) -> Callable[[Array], Array]:
    """An elementwise function that takes its argument, with all lanes of any `vmap`, as one long vector.

    On a CPU, XLA unrolls a loop over a short last axis, and then takes its exponentials and logarithms one at a time.
    On an accelerator, the function is left as it is.
    """

    @custom_vmap
    def flat(x: Array) -> Array:
        return materialized(f(materialized(x).ravel())).reshape(x.shape)

    flat.def_vmap(lambda _, batched, x: (flat(x), batched[0]))
    smooth = jax.custom_jvp(lambda x: flat(x))
    smooth.defjvp(lambda xs, tangents: jax.jvp(f, xs, tangents))
    return lambda x: f(x) if on_accelerator_path() else smooth(x)
