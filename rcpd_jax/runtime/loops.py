"""`lax`'s loops and branch, for code that a caller may put inside `jax.shard_map`.

There a value's type says along which mesh axes it varies, and a carry must keep its type. One that starts as a
constant and then meets the data doesn't. These versions first cast it to vary like everything that it meets.
"""

from collections.abc import Callable
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
from jax import lax

T = TypeVar("T")


def _axes(value: Any) -> frozenset[Any]:
    kind: Any = jax.typeof(value)
    return kind.manual_axis_type.varying if hasattr(kind, "manual_axis_type") else kind.vma


def _caster(results: Callable[[], Any]) -> Callable[[T], T]:
    """A function that casts a pytree to vary along every axis along which any of the results does."""
    manual, axes = jax.sharding.get_abstract_mesh().manual_axes, set[Any]()
    if not manual or not _axes(lax.axis_index(manual[0])):  # outside shard_map, or with its checks off
        return lambda tree: tree
    jax.eval_shape(lambda: axes.update(*map(_axes, jax.tree.leaves(results()))))
    return lambda tree: jax.tree.map(lambda x: lax.pcast(jnp.asarray(x), tuple(axes - _axes(x)), to="varying"), tree)


def while_loop(going: Callable[[T], Any], body: Callable[[T], T], start: T) -> T:
    cast = _caster(lambda: (start, going(start), body(start)))
    return lax.while_loop(going, lambda carry: cast(body(carry)), cast(start))


def fori_loop(first: Any, stop: Any, body: Callable[[Any, T], T], start: T) -> T:
    cast = _caster(lambda: (first, stop, start, body(jnp.asarray(first), start)))
    return lax.fori_loop(first, stop, lambda i, carry: cast(body(i, carry)), cast(start))


def scan(step: Callable[[T, Any], tuple[T, Any]], start: T, xs: Any) -> tuple[T, Any]:
    cast = _caster(lambda: (start, step(start, jax.tree.map(lambda x: jnp.asarray(x)[0], xs))))

    def cast_step(carry: T, x: Any) -> tuple[T, Any]:
        carry, y = step(carry, x)
        return cast(carry), y

    return lax.scan(cast_step, cast(start), xs)


def cond(flag: Any, if_true: Callable[[], T], if_false: Callable[[], T]) -> T:
    """For a flag that all lanes share. `vmap` inside `shard_map` can fail on any other, which needs `rare_cond`."""
    cast = _caster(lambda: (flag, if_true(), if_false()))
    return lax.cond(flag, lambda: cast(if_true()), lambda: cast(if_false()))
