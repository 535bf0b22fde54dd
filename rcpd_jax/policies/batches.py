"""The parts from which policies choose many arms at once. Slot i of a batch counts as round t + i."""

import inspect
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from rcpd_jax.runtime import loops
from rcpd_jax.runtime.pytree import as_float, is_key

MOST_PAIRS = 2**22  # of a slot and an arm, in memory at once


def _place(ends: Array, values: Array, side: str) -> Array:
    """`searchsorted`, with no loop."""
    method = "compare_all" if ends.size * values.size <= MOST_PAIRS else "scan_unrolled"
    return jnp.searchsorted(ends, values, side, method=method)


def each_slot(choose: Callable[[Array], Array], keys: Array, n_arms: int) -> Array:
    """A choice for each key, all at once if that fits in memory."""
    at_once = max(MOST_PAIRS // n_arms, 1)
    return jax.vmap(choose)(keys) if len(keys) <= at_once else jax.lax.map(choose, keys, batch_size=at_once)


def stated_chances(policy: Any, state: Any, mask: Array | None) -> Array | None:
    """Each arm's chance in a batch, from the policy's `batch_probabilities` or `probabilities`, if it has either."""
    method = getattr(policy, "batch_probabilities", None) or getattr(policy, "probabilities", None)
    if not callable(method):
        return None
    chances = as_float(method(state, mask) if "available" in inspect.signature(method).parameters else method(state))
    if mask is not None:
        chances = jnp.where(mask, jnp.where(jnp.any(mask & (chances > 0)), chances, 1), 0)
    return chances / chances.sum()


def spread(chances: Array, key: Array, size: int, count: Array | int) -> Array:
    """`size` slots, of which the first `count` hold each arm within one of its expected number, in a random order."""
    offset_key, order_key = jax.random.split(key)
    totals, slots = jnp.cumsum(chances), jnp.arange(size, dtype=jnp.int32)
    ends = jnp.where(totals == totals[-1], size, jnp.floor(totals * count + jax.random.uniform(offset_key)))
    ranks = jnp.argsort(jnp.where(slots < count, jax.random.uniform(order_key, (size,)), 1))
    return _place(ends.astype(jnp.int32), ranks, "right").astype(jnp.int32)


def dealt(arms: Array, among: Array) -> Array:
    """The same arms, except that the slots which hold one of `among` go to all of those in turn."""
    ranks = jnp.cumsum(among, dtype=jnp.int32) - 1
    taken = among.at[arms].get(mode="fill", fill_value=False) & (arms >= 0)
    turns = (ranks[arms[taken.argmax()]] + jnp.cumsum(taken, dtype=jnp.int32) - 1) % jnp.maximum(ranks[-1] + 1, 1)
    return jnp.where(taken, _place(ranks, turns, "left"), arms).astype(jnp.int32)


def untried(policy: Any, state: Any) -> Array:
    """The arms that have no reward, by the first array in the state that is named `pulls`.

    Without one, only the first state is known to have untried arms. They matter if the policy begins with each in turn.
    """
    for path, leaf in jax.tree.leaves_with_path(state):
        named = path and "pulls" in (getattr(path[-1], "name", None), getattr(path[-1], "key", None))
        if named and jnp.shape(leaf) == (policy.n_arms,):
            return leaf == 0

    def play(state: Any, key: Array) -> tuple[Any, Array]:
        return policy.update(state, arm := policy.select(state, key), jnp.zeros(()))[0], arm

    first, arms = policy.init(), jnp.arange(policy.n_arms, dtype=jnp.int32)
    played = loops.scan(play, first, jax.random.split(jax.random.key(0), policy.n_arms))[1]
    pairs = zip(jax.tree.leaves(state), jax.tree.leaves(first), strict=True)
    same = [jnp.array_equal(now, then, equal_nan=True) for now, then in pairs if not is_key(now)]
    return jnp.full(policy.n_arms, jnp.all(jnp.array([*same, jnp.all(jnp.sort(played) == arms)])))
