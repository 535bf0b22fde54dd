"""The policy protocol."""

import inspect
from typing import Any, ClassVar, NamedTuple

import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from rcpd_jax.runtime import checks
from rcpd_jax.runtime.fusion import materialized
from rcpd_jax.runtime.pytree import Frozen, as_arm, as_float, compiled, static
from rcpd_jax.runtime.tape import select_state


class PolicyInfo(NamedTuple):
    """What one update of a policy reports.

    Attributes:
      alarm: whether the policy detected a change.
      skipped: whether the reward was not finite or the arm out of range, which leaves the state as it was.
    """

    alarm: Array
    skipped: Array  # the reward was not finite or the arm doesn't exist, and the state is as it was


class Policy(Frozen):
    """Base class of bandit policies. You call `init`, `select` and `update`.

    A subclass defines `init`, `select` and `observe`. Its annotated fields are its settings, as in a dataclass.

    Attributes:
      n_arms: the number of arms.

    >>> import jax
    >>> from rcpd_jax import make_policy
    >>> policy = make_policy("ucb", n_arms=2, horizon=100)
    >>> state, info = policy.update(policy.init(), arm=0, reward=1.0)
    >>> print(policy.select(state, jax.random.key(0)))  # the arm that it hasn't tried
    1
    """

    n_arms: int = static()
    # Whether each leaf of the state has one row for each arm, so that one arm can be forgotten alone.
    per_arm_state: ClassVar[bool] = False
    # Whether it follows changes by restarting at its alarms, so that alarms and misses say how well it does.
    restarts_on_alarm: ClassVar[bool] = False
    # Whether `Agent` takes a batch's rows in their order unless it is told otherwise.
    ordered_batches: ClassVar[bool] = True

    @property
    def resizable(self) -> bool:
        """Whether arms can come and go: the leaves whose shape depends on `n_arms` have a row for each."""
        return self.per_arm_state

    def __post_init__(self) -> None:
        checks.whole(n_arms=self.n_arms)

    def init(self) -> Any:
        """Start a run.

        Returns:
          The state before any reward, as a pytree.
        """
        raise NotImplementedError

    def select(self, state: Any, key: Array) -> Array:
        """Choose an arm. The built-in policies also take `available`, a boolean mask of the arms to choose among.

        Args:
          state: from `init`, or from the last update.
          key: a JAX random key.

        Returns:
          The arm's number, from 0.
        """
        raise NotImplementedError

    def observe(self, state: Any, arm: Array, reward: Array) -> tuple[Any, Array | bool]:
        """The part of `update` that a subclass defines.

        Args:
          state: the state before the reward.
          arm: the arm that was played. It is always in range.
          reward: what it paid. It is always finite.

        Returns:
          The next state, and whether the reward raised an alarm. A policy with no detector gives False.
        """
        raise NotImplementedError

    @compiled
    def update(self, state: Any, arm: ArrayLike, reward: ArrayLike) -> tuple[Any, PolicyInfo]:
        """Learn from a reward of any arm, selected or not.

        `jax.grad` in the reward gives 0, with no warning. For the effect of a setting, use `regret_gradient`.

        Args:
          state: from `init`, or from the last update.
          arm: the arm that was played, from 0.
          reward: what it paid. One that is not finite is skipped.

        Returns:
          The next state, and a `PolicyInfo`.
        """
        arm, reward = as_arm(arm), lax.stop_gradient(as_float(reward))
        if arm.ndim or reward.ndim:
            raise checks.InputError("update takes one arm and one reward. Use lax.scan or jax.vmap for more.")
        skipped = materialized(~jnp.isfinite(reward) | (arm < 0) | (arm >= self.n_arms))
        arm, reward = materialized((jnp.where(skipped, 0, arm), jnp.where(skipped, 0.0, reward)))
        learned, alarm = self.observe(state, arm, self._scaled(reward))
        return select_state(skipped, state, learned), PolicyInfo(alarm & ~skipped, skipped)

    def _scaled(self, reward: Array) -> Array:
        """The reward as `observe` takes it."""
        return reward

    def _is(self, arm: Array) -> Array:
        """A mask of one arm."""
        return jnp.arange(self.n_arms, dtype=jnp.int32) == arm


def arm_mask(available: ArrayLike | None, n_arms: int) -> Array:
    """`available` as a checked mask. Traced code can't raise, so a mask of no arm stands for all, as None does."""
    if available is None:
        return jnp.ones(n_arms, bool)
    mask = jnp.asarray(available)
    if mask.shape != (n_arms,) or mask.dtype != bool:
        raise checks.InputError(
            f"available must hold True or False for each of the {n_arms} arms, "
            f"but has the shape {mask.shape} and the type {mask.dtype}."
        )
    return mask | ~mask.any()


def select_among(policy: Any, state: Any, key: Array, available: ArrayLike | None) -> Array:
    """`policy.select`, for a policy that may be the user's own, and so need not take `available`."""
    if available is None:
        return policy.select(state, key)
    try:
        inspect.signature(policy.select).bind(state, key, available=available)
    except TypeError:
        raise checks.InputError(
            f"{type(policy).__name__} can't choose among the available arms. "
            "Define its select(state, key, available=None), or give no mask."
        ) from None
    mask = jnp.asarray(available)
    return policy.select(state, key, available=arm_mask(mask, getattr(policy, "n_arms", mask.size)))


def best_arm(indices: Array, pulls: Array, available: ArrayLike | None = None) -> Array:
    """Of the available arms, the first without pulls, or else the first with the largest index."""
    indices = jnp.where(pulls > 0, indices, jnp.inf)
    if available is not None:
        lowest = jnp.finfo(indices.dtype).min
        indices = jnp.where(arm_mask(available, len(indices)), jnp.maximum(indices, lowest), -jnp.inf)
    return jnp.argmax(indices).astype(jnp.int32)


def at_least_one(pulls: Array) -> Array:
    """Counts as floats that are safe to divide by."""
    return as_float(jnp.maximum(pulls, 1))


def log_round(pulls: Array) -> Array:
    """ln t for the coming round, counted from 1."""
    return jnp.log(as_float(pulls.sum() + 1))
