"""How an `Agent` draws its arms: the policy's choices, with a floor under each arm's chance."""

import functools
from typing import Any

import jax
import numpy as np
from jax import Array

from rcpd_jax.policies import batches
from rcpd_jax.policies.base import batch_among, select_among
from rcpd_jax.policies.validation import stray_arm
from rcpd_jax.runtime.compiler import quickly_compiled
from rcpd_jax.runtime.pytree import as_float, padded_size

DRAWS = 2**14  # from which the chances are estimated, for a policy that can't state them
_spread = jax.jit(batches.spread, static_argnums=2)


def states_chances(policy: Any) -> bool:
    return hasattr(policy, "batch_probabilities")


@functools.partial(jax.jit, static_argnums=(4, 5))
def select(
    policy: Any, state: Any, key: Array, mask: Any, size: int | None, apart: bool = False
) -> tuple[Array, Array]:
    """One arm or a batch, and the next key. With `apart`, each slot is a single choice of its own."""
    key, now = jax.random.split(key)
    if size is None:
        return select_among(policy, state, now, mask), key
    if apart:
        return jax.vmap(lambda key: select_among(policy, state, key, mask))(jax.random.split(now, size)), key
    return batch_among(policy, state, now, size, mask), key


@quickly_compiled
def stated(policy: Any, state: Any, key: Array, mask: Any) -> tuple[Any, Array, Array]:
    """For a policy that states its chances: those, a key to draw by them, and the next key."""
    key, now = jax.random.split(key)
    exact = policy.batch_probabilities if states_chances(policy) else functools.partial(batches.stated_chances, policy)
    return exact(state, mask), now, key


def draw(policy: Any, state: Any, key: Array, mask: Any, floor: float, n: int | None) -> tuple[np.ndarray, Array]:
    """The places of `n` arms, or of one, and the next key. Batches are padded, so that few sizes are compiled."""
    if states_chances(policy) or (n is not None and callable(getattr(policy, "probabilities", None))):
        chances, now, key = stated(policy, state, key, mask)
        floored = with_floor(np.asarray(chances), mask, floor)
        if n is not None:
            return np.array(_spread(as_float(floored), now, padded_size(n), n))[:n], key
        totals = np.cumsum(floored)
        return np.searchsorted(totals / totals[-1], _uniform(now, 1), "right"), key
    arms, key = select(policy, state, key, mask, None if n is None else padded_size(n))
    places = _existing(policy, arms)[:n]
    if floor:
        key, now = jax.random.split(key)
        available = np.arange(policy.n_arms) if mask is None else np.flatnonzero(mask)
        slots = np.minimum(_uniform(now, len(places)) / floor, len(available)).astype(int)
        places = np.where(slots < len(available), available[slots % len(available)], places)
    return places, key


def chances(policy: Any, state: Any, key: Array, mask: Any, n: int | None) -> np.ndarray:
    """Numbers in proportion to the arms' chances in one choice, or to their shares in a batch, before any floor."""
    if states_chances(policy):
        return np.array(stated(policy, state, key, mask)[0], np.float64)
    if n is None:
        arms = select(policy, state, key, mask, DRAWS, True)[0]
    else:
        keys = jax.random.split(key, max(DRAWS // padded_size(n), 1))
        arms = jax.vmap(lambda key: select(policy, state, key, mask, padded_size(n))[0])(keys)[:, :n].ravel()
    return np.bincount(_existing(policy, arms), minlength=policy.n_arms).astype(float)


def with_floor(chances: np.ndarray, mask: np.ndarray | None, floor: float) -> np.ndarray:
    """Chances that add up to 1, once each available arm has been given `floor` out of them."""
    floors = floor * (np.ones(len(chances)) if mask is None else mask)
    return floors + max(1 - floors.sum(), 0) * np.asarray(chances, float)


def _uniform(key: Array, count: int) -> np.ndarray:
    return np.random.default_rng(np.asarray(jax.random.key_data(key))).random(count)


def _existing(policy: Any, arms: Array) -> np.ndarray:
    places = np.array(arms, ndmin=1)
    for arm in places[(places < 0) | (places >= policy.n_arms)][:1]:
        raise stray_arm(policy, arm, policy.n_arms)
    return places
