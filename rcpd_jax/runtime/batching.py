"""A branch that stays cheap under `vmap`.

`vmap` turns `lax.cond` into a select, so one lane's rare and costly branch is paid by every lane at
every step. `rare_cond` has its own batching rule, in two shapes that compute the same thing:

- "cpu" visits the flagged lanes one after another, and does no work for the rest.
- "accelerator" runs all lanes at once if any is flagged, so its depth doesn't grow with their number.
"""

import contextlib
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.custom_batching import custom_vmap

from rcpd_jax.runtime import checks, loops
from rcpd_jax.runtime.tape import Tape, is_tape

T = TypeVar("T")
PATHS = ("auto", "cpu", "accelerator")
_path = jax.make_user_context("auto")  # part of jit's cache key

# For each operand leaf, whether it has each of the enclosing vmap axes, outermost first.
Axes = list[tuple[bool, ...]]


@contextlib.contextmanager
def execution_path(name: str) -> Iterator[None]:
    """Choose whether programs are shaped for a CPU or for an accelerator.

    Both shapes compute the same thing. A GPU rounds division differently from a CPU, however, so single trials can
    differ between the two devices, while their distribution is the same.

    Args:
      name: "cpu", "accelerator", or "auto" to follow JAX's back end, as happens without this call.

    Returns:
      A context manager. The choice holds for all that is traced within its block.
    """
    checks.one_of("execution path", name, PATHS)
    with _path(name):
        yield


def on_accelerator_path() -> bool:
    return jax.default_backend() != "cpu" if _path.value == "auto" else _path.value == "accelerator"


def rare_cond(flag: Array, f: Callable[..., T], otherwise: T, *operands: Any) -> T:
    """`f(*operands) if flag else otherwise`, for a flag that is seldom true. It has no gradient.

    `f` must take every traced value as an operand, must only read tapes, and must end on any operands.
    """
    leaves, structure = jax.tree.flatten(operands)
    branch = _over_lanes(f, structure, [() for _ in leaves], on_accelerator_path())
    return branch(flag, *lax.stop_gradient((otherwise, [jnp.asarray(leaf) for leaf in leaves])))


def _over_lanes(f: Callable[..., Any], structure: Any, axes: Axes, all_at_once: bool) -> Callable[..., Any]:
    """The branch for flags with one dimension for each enclosing `vmap`."""

    @custom_vmap
    def branch(flags: Array, otherwise: Any, leaves: list[Array]) -> Any:
        def run_lane(lane: Array) -> Any:
            return f(*_lane_operands(structure, leaves, axes, _unravel(lane, flags.shape)))

        if flags.ndim == 0:
            return loops.cond(flags, lambda: f(*structure.unflatten(leaves)), lambda: otherwise)
        flat = jax.tree.map(lambda leaf: leaf.reshape(flags.size, *leaf.shape[flags.ndim :]), otherwise)
        flat = (_all_lanes if all_at_once else _flagged_lanes)(run_lane, flags.ravel(), flat)
        return jax.tree.map(lambda leaf, like: leaf.reshape(like.shape), flat, otherwise)

    @branch.def_vmap
    def add_axis(size: int, batched: list[Any], flags: Array, otherwise: Any, leaves: list[Array]) -> Any:
        flags, otherwise = jax.tree.map(
            lambda leaf, has: leaf if has else jnp.broadcast_to(leaf, (size, *leaf.shape)),
            [flags, otherwise],
            list(batched[:2]),
        )
        deeper = [(has, *inner) for has, inner in zip(batched[2], axes, strict=True)]
        result = _over_lanes(f, structure, deeper, all_at_once)(flags, otherwise, leaves)
        return result, jax.tree.map(lambda _: True, result)

    return branch


def _unravel(lane: Array, shape: tuple[int, ...]) -> tuple[Array, ...]:
    if len(shape) == 1:
        return (lane,)
    return (*_unravel(lax.div(lane, jnp.int32(shape[-1])), shape[:-1]), lax.rem(lane, jnp.int32(shape[-1])))


def _lane_operands(structure: Any, leaves: list[Array], axes: Axes, lane: tuple[Array, ...]) -> Any:
    """One lane's operands. A tape is not sliced: its view moves to the lane."""

    def index(number: int) -> tuple[Array, ...]:
        return tuple(i for i, has in zip(lane, axes[number], strict=True) if has)

    def pick(node: Any) -> Any:
        if is_tape(node):
            return Tape(leaves[node.data], (*index(node.data), *map(pick, node.row)))
        return Tape(leaves[node], index(node)).read()

    return jax.tree.map(pick, structure.unflatten(range(len(leaves))), is_leaf=is_tape)


def _flagged_lanes(run_lane: Callable[[Array], T], flags: Array, results: T) -> T:
    # The flags are packed 32 to a word, first lane in the highest bit, which makes each search 32 times shorter.
    bits = jnp.pad(flags, (0, -flags.size % 32)).reshape(-1, 32).astype(jnp.uint32)
    words = jnp.sum(bits << jnp.arange(31, -1, -1, dtype=jnp.uint32)[None], axis=1, dtype=jnp.uint32)
    starts = jnp.arange(0, flags.size, 32, dtype=jnp.int32)

    def next_after(lane: Array | int) -> Array:
        passed = jnp.clip(lane + 1 - starts, 0, 32)
        rest = lax.shift_left(words, passed.astype(jnp.uint32))
        return jnp.min(jnp.where(rest > 0, starts + passed + lax.clz(rest).astype(jnp.int32), flags.size))

    def visit(carry: tuple[Array, T]) -> tuple[Array, T]:
        lane, results = carry
        results = jax.tree.map(
            lambda leaves, leaf: lax.dynamic_update_index_in_dim(leaves, leaf, lane, 0, allow_negative_indices=False),
            results,
            run_lane(lane),
        )
        return next_after(lane), results

    # A constant belongs to no mesh, and can't take a lane from the caller's. This moves it there, at no cost.
    results = jax.tree.map(lambda leaf: jnp.where(True, leaf, jnp.zeros(leaf.shape, leaf.dtype)), results)
    return loops.while_loop(lambda carry: carry[0] < flags.size, visit, (next_after(-1), results))[1]


def _all_lanes(run_lane: Callable[[Array], T], flags: Array, results: T) -> T:
    def run() -> T:
        fresh = jax.vmap(run_lane)(jnp.arange(flags.size, dtype=jnp.int32))
        return jax.tree.map(jax.vmap(jnp.where), jax.tree.map(lambda _: flags, fresh), fresh, results)

    return loops.cond(flags.any(), run, lambda: results)
