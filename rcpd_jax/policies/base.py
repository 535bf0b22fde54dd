"""The policy protocol."""

from typing import Any, ClassVar, NamedTuple

import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from rcpd_jax.numerics import checks
from rcpd_jax.numerics.pytree import Frozen, as_float, compiled, static
from rcpd_jax.numerics.tape import revert


class PolicyInfo(NamedTuple):
    """What one update reports."""

    alarm: Array
    skipped: Array  # the reward was not finite or the arm doesn't exist, and the state is as it was


class Policy(Frozen):
    """Base class of policies. Subclasses define `init`, `select` and `observe`."""

    n_arms: int = static()
    # Whether each leaf of the state has one row for each arm, so that one arm can be forgotten alone.
    per_arm_state: ClassVar[bool] = False

    def __post_init__(self) -> None:
        checks.whole(n_arms=self.n_arms)

    def init(self) -> Any:
        """The state before any reward."""
        raise NotImplementedError

    def select(self, state: Any, key: Array) -> Array:
        """The arm to play next."""
        raise NotImplementedError

    def observe(self, state: Any, arm: Array, reward: Array) -> tuple[Any, Array | bool]:
        """The state after a finite reward of an existing arm, and whether it raised an alarm."""
        raise NotImplementedError

    @compiled
    def update(self, state: Any, arm: ArrayLike, reward: ArrayLike) -> tuple[Any, PolicyInfo]:
        """Learn from a reward of any arm, selected or not."""
        arm, reward = jnp.asarray(arm, jnp.int32), lax.stop_gradient(as_float(reward))
        if arm.ndim or reward.ndim:
            raise checks.InputError("update takes one arm and one reward. Use lax.scan or jax.vmap for more.")
        skipped = ~jnp.isfinite(reward) | (arm < 0) | (arm >= self.n_arms)
        learned, alarm = self.observe(state, jnp.where(skipped, 0, arm), jnp.where(skipped, 0.0, reward))
        return revert(skipped, state, learned), PolicyInfo(alarm & ~skipped, skipped)

    def _is(self, arm: Array) -> Array:
        """A mask of one arm."""
        return jnp.arange(self.n_arms, dtype=jnp.int32) == arm


def best_arm(indices: Array, pulls: Array) -> Array:
    """The first arm without pulls, or else the first with the largest index."""
    return jnp.argmax(jnp.where(pulls > 0, indices, jnp.inf)).astype(jnp.int32)


def at_least_one(pulls: Array) -> Array:
    """Counts as floats that are safe to divide by."""
    return as_float(jnp.maximum(pulls, 1))


def log_round(pulls: Array) -> Array:
    """ln t for the coming round, counted from 1."""
    return jnp.log(as_float(pulls.sum() + 1))
