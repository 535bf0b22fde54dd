"""The pure functions behind `Agent`: many selections or many rewards in one compiled call."""

import functools
import zlib
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from rcpd_jax.policies.base import select_among
from rcpd_jax.runtime.compiler import quickly_compiled

DRAWS = 2**14  # from which the chances are estimated, for a policy that can't state them


def states_chances(policy: Any) -> bool:
    return hasattr(policy, "batch_probabilities")


@functools.partial(jax.jit, static_argnames="count")
def select(policy: Any, state: Any, key: Array, available: Any, count: int | None) -> tuple[Array, Array]:
    """One arm, or `count` independent draws, and the next key."""
    key, now = jax.random.split(key)
    if count is None:
        return select_among(policy, state, now, available), key
    return jax.vmap(lambda key: select_among(policy, state, key, available))(jax.random.split(now, count)), key


@quickly_compiled
def chances_and_seed(policy: Any, state: Any, key: Array, available: Any) -> tuple[Array, Array, Array]:
    """For a policy that states its chances: those, a seed for `spread`, and the next key."""
    key, now = jax.random.split(key)
    return policy.batch_probabilities(state, available), jax.random.key_data(now), key


def spread(chances: np.ndarray, seed: np.ndarray, count: int) -> np.ndarray:
    """Arms in a random order, each with its chance in every place, and within one of its expected number."""
    random, totals = np.random.default_rng(seed), np.cumsum(chances, dtype=float)
    return random.permutation(
        np.searchsorted(totals / totals[-1], (np.arange(count) + random.random()) / count, "right")
    )


def with_floor(chances: np.ndarray, mask: np.ndarray | None, floor: float) -> np.ndarray:
    """Chances that add up to 1, once each available arm has been given `floor` out of them."""
    floors = floor * (np.ones(len(chances)) if mask is None else mask)
    return floors + max(1 - floors.sum(), 0) * np.asarray(chances, float)


def explored(places: np.ndarray, mask: np.ndarray | None, n_arms: int, floor: float, seed: Any) -> np.ndarray:
    """Draws from some chances, turned into draws from the `with_floor` ones."""
    available = np.arange(n_arms) if mask is None else np.flatnonzero(mask)
    slots = np.random.default_rng(np.asarray(seed)).random(len(places)) / floor
    return np.where(slots < len(available), available[np.minimum(slots, len(available) - 1).astype(int)], places)


def shuffled(arms: np.ndarray, rewards: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rows in an order that looks random, and depends only on which rows there are."""
    order = np.lexsort((rewards, arms))
    seed = zlib.crc32(arms[order].tobytes() + (rewards[order] + 0.0).tobytes())  # adding 0 makes −0 into 0
    order = np.random.default_rng(seed).permutation(order)
    return arms[order], rewards[order]


@quickly_compiled
def update(policy: Any, state: Any, arms: Any, rewards: Any, count: int) -> tuple[Any, Array]:
    """The state after the first `count` rows, and whether any raised an alarm."""

    def learn(i: Array, carry: tuple[Any, Array]) -> tuple[Any, Array]:
        state, info = policy.update(carry[0], arms[i], rewards[i])
        return state, carry[1] | getattr(info, "alarm", False)

    return lax.fori_loop(0, count, learn, (state, jnp.bool_(False)))


def with_rows(policy: Any, state: Any, rows: list[int]) -> tuple[Any, Any]:
    """The policy and its state with other arms: arm i was `rows[i]`, or is new if that is the old number of arms."""
    resized = policy.replace(n_arms=len(rows))

    def carried(old: Array, fresh: Array) -> Array:
        return old if old.shape == fresh.shape else jnp.asarray(np.concatenate([old, np.asarray(fresh)[:1]])[rows])

    return resized, jax.tree.map(carried, state, resized.init())
