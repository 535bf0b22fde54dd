"""How an `Agent` takes rewards in: checked, put in an order, and fed to `update_batch`."""

import zlib
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from rcpd_jax.errors import InputError
from rcpd_jax.numerics.estimators import is_coarse
from rcpd_jax.policies.base import Policy
from rcpd_jax.policies.guarded import Guarded
from rcpd_jax.runtime import checks
from rcpd_jax.runtime.compiler import quickly_compiled
from rcpd_jax.runtime.pytree import padded_size

LARGEST_BATCH = 10**7
JUDGED = 32  # rewards, by which `Resolution` goes
MOST_ROWS = 256  # in one call. A larger batch takes several, so few sizes are compiled and little is padding


def as_rewards(reward: Any) -> np.ndarray:
    """One reward or several, as checked numbers. True and False count as 1 and 0."""
    largest = float(jnp.finfo(jnp.result_type(float)).max)
    if hasattr(reward, "dtype") and reward.dtype == bool:
        reward = 1.0 * reward
    elif isinstance(reward, bool | list | tuple):
        reward = jax.tree.map(
            lambda x: float(x) if isinstance(x, bool | np.bool_) or np.asarray(x).dtype == bool else x, reward
        )
    checks.require("reward", reward, lambda x: np.abs(x) <= largest, f"a finite number, at most {largest:.1e} in size")
    return np.array(reward, float, ndmin=1)


class Resolution:
    """Whether JAX's floats keep the differences between an agent's rewards, as judged by the first of them."""

    def __init__(self) -> None:
        self.first: list[float] = []

    def holds(self, rewards: np.ndarray) -> bool:
        """It is False at most once."""
        wanted = JUDGED - len(self.first)
        self.first += rewards[:wanted].tolist()
        return not (0 < wanted <= len(rewards) and is_coarse(np.array(self.first)))


def from_counts(names: list[Any], successes: Any, trials: Any) -> tuple[np.ndarray, np.ndarray]:
    """For each reward that some totals stand for, the position of its arm in `names`, and its value."""
    for label, counts in {"successes": successes, "trials": trials}.items():
        checks.require(label, counts, lambda n: (n >= 0) & (n % 1 == 0), "whole numbers, 0 or above")
        if np.array(counts, ndmin=1).shape != (len(names),):
            raise InputError(f"There are {len(names)} arms and {np.size(counts)} {label}. Give one for each arm.")
    wins, totals = np.array(successes, float, ndmin=1), np.array(trials, float, ndmin=1)
    for row in np.flatnonzero(wins > totals)[:1]:
        raise InputError(
            f"The arm {names[row]!r} has {wins[row]:.0f} successes in {totals[row]:.0f} trials. "
            "Give the successes first, and then the trials."
        )
    if totals.sum() > LARGEST_BATCH:
        raise InputError(f"There are over {LARGEST_BATCH:,} trials. Give them in several calls, oldest first.")
    repeats = np.concatenate([wins, totals - wins]).astype(int)
    return np.tile(np.arange(len(names)), 2).repeat(repeats), np.repeat([1.0, 0.0], len(names)).repeat(repeats)


def shuffled(arms: np.ndarray, rewards: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rows in an order that looks random, and depends only on which rows there are."""
    order = np.lexsort((rewards, arms))
    seed = zlib.crc32(arms[order].tobytes() + (rewards[order] + 0.0).tobytes())  # adding 0 makes −0 into 0
    order = np.random.default_rng(seed).permutation(order)
    return arms[order], rewards[order]


def pulled(policy: Any, state: Any, places: np.ndarray) -> Any:
    """The state once some arms have been selected. Only the guard takes note of that."""
    if not isinstance(policy, Guarded):
        return state
    counts = np.bincount(places, minlength=policy.n_arms).astype(np.int32)
    # The guard's and the advisor's states are large, and stay as they are.
    light = _noted(policy, state._replace(guard=None, advisor=None), counts)
    return light._replace(guard=state.guard, advisor=state.advisor)


@quickly_compiled
def _noted(policy: Guarded, state: Any, counts: Any) -> Any:
    return policy._pulled(state, counts)


@quickly_compiled
def update(policy: Any, state: Any, arms: Array, rewards: Array) -> tuple[Any, Array]:
    state, infos = getattr(type(policy), "update_batch", Policy.update_batch)(policy, state, arms, rewards)
    return state, infos.alarm.any()


def learn(policy: Any, state: Any, places: np.ndarray, rewards: np.ndarray) -> tuple[Any, bool]:
    """The state after some rows, and whether any raised an alarm."""
    size, alarms = min(padded_size(len(places)), MOST_ROWS), []
    padded = (np.pad(x, (0, -len(x) % size), constant_values=-1).reshape(-1, size) for x in (places, rewards))
    for rows in zip(*padded, strict=True):
        state, alarm = update(policy, state, *rows)
        alarms.append(alarm)
    return state, any(alarms)
