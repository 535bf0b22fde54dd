"""The policy protocol."""

import functools
import inspect
from typing import Any, ClassVar, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from rcpd_jax.policies import batches
from rcpd_jax.runtime import checks, loops
from rcpd_jax.runtime.fusion import materialized
from rcpd_jax.runtime.pytree import Frozen, as_arm, as_float, compiled, static
from rcpd_jax.runtime.tape import select_state


class PolicyInfo(NamedTuple):
    """What one update of a policy reports.

    Attributes:
      alarm: whether the policy detected a change.
      skipped: whether the reward was not finite or the arm out of range, so that nothing was learned.
    """

    alarm: Array
    skipped: Array


class Policy(Frozen):
    """Base class of bandit policies. You call `init`, `select` and `update`, or `select_batch` and `update_batch`.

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
          reward: what it paid. One that is not finite is skipped, but `rcpd-guarded` and `rcpd` note that the arm was
            pulled. So if a reward will come late, give the guard NaN at the time of the pull.

        Returns:
          The next state, and a `PolicyInfo`.
        """
        arm, reward = as_arm(arm), lax.stop_gradient(as_float(reward))
        if arm.ndim or reward.ndim:
            raise checks.InputError("update takes one arm and one reward. Use update_batch for more.")
        unanswered = self._pulled(state, self._is(arm))
        arm, reward, skipped = _usable(arm, reward, self.n_arms)
        learned, alarm = self.observe(state, arm, self._scaled(reward))
        return select_state(skipped, unanswered, learned), PolicyInfo(alarm & ~skipped, skipped)

    def select_batch(self, state: Any, key: Array, n: int, available: ArrayLike | None = None) -> Array:
        """Choose `n` arms from one state, such as one for each of `n` environments.

        Forced pulls keep their share, and untried arms share the batch. A policy with the method `probabilities` gives
        each arm its expected number of slots, to within one. Don't use `vmap(select)`: every slot would get the
        same forced pull.

        Args:
          state: from `init`, or from the last update.
          key: a JAX random key.
          n: the size of the batch. It sets a shape, so JAX must not trace it.
          available: a boolean mask of the arms to choose among, for the whole batch.

        Returns:
          An array of `n` arms.
        """
        checks.whole(0, n=n)
        return _select_batch(self, state, key, n, available) if n else jnp.zeros(0, jnp.int32)

    @compiled
    def update_batch(self, state: Any, arms: ArrayLike, rewards: ArrayLike) -> tuple[Any, PolicyInfo]:
        """Learn from many rewards, as `update` would from each in turn.

        Args:
          state: from `init`, or from the last update.
          arms: the arms that were played. A row with the arm -1 is skipped.
          rewards: what each paid. A row with NaN is skipped. Don't sort them: that looks like a change.

        Returns:
          The next state, and a `PolicyInfo` with an entry for each row.
        """
        arms, rewards = as_arm(arms), as_float(rewards)
        if arms.ndim != 1 or arms.shape != rewards.shape:
            raise checks.InputError(f"Give two flat arrays of one length, not shapes {arms.shape} and {rewards.shape}.")
        if not len(arms):
            return state, PolicyInfo(jnp.zeros(0, bool), jnp.zeros(0, bool))

        def learn(state: Any, row: tuple[Array, Array]) -> tuple[Any, PolicyInfo]:
            if type(self).update is Policy.update:
                return self.update(state, *row)
            arm, reward, skipped = _usable(*row, self.n_arms)  # a user's own `update` may not skip such rows
            learned, info = self.update(state, arm, reward)
            return select_state(skipped, state, learned), PolicyInfo(getattr(info, "alarm", False) & ~skipped, skipped)

        return loops.scan(learn, jax.tree.map(jnp.asarray, state), (arms, rewards))

    def _batch(self, state: Any, key: Array, n: int, available: ArrayLike | None) -> Array:
        """`select_batch`, for a policy that forces no pull. The others define their own."""
        mask = arm_mask(available, self.n_arms)
        if (chances := batches.stated_chances(self, state, None if available is None else mask)) is not None:
            return batches.spread(chances, key, n, n)
        keys = jax.random.split(key, n)
        arms = batches.each_slot(lambda key: select_among(self, state, key, available), keys, self.n_arms)
        return batches.dealt(arms, batches.untried(self, state) & mask)

    def _pulled(self, state: Any, counts: Array) -> Any:
        """The state once each arm has been pulled so many times, with no reward yet."""
        return state

    def _scaled(self, reward: Array) -> Array:
        """The reward as `observe` takes it."""
        return reward

    def _is(self, arm: Array) -> Array:
        """A mask of one arm."""
        return jnp.arange(self.n_arms, dtype=jnp.int32) == arm


def _usable(arm: Array, reward: Array, n_arms: int) -> tuple[Array, Array, Array]:
    """An arm in range and a finite reward, and whether they only stand in for a row that is skipped."""
    skipped = materialized(~jnp.isfinite(reward) | (arm < 0) | (arm >= n_arms))
    return *materialized((jnp.where(skipped, 0, arm), jnp.where(skipped, 0.0, reward))), skipped


@functools.partial(jax.jit, static_argnums=3)
def _select_batch(policy: Any, state: Any, key: Array, n: int, available: ArrayLike | None) -> Array:
    return (type(policy) if isinstance(policy, Policy) else Policy)._batch(policy, state, key, n, available)


def batch_among(policy: Any, state: Any, key: Array, n: int, available: ArrayLike | None) -> Array:
    """`policy.select_batch`, for a policy that may not derive from `Policy`."""
    return getattr(type(policy), "select_batch", Policy.select_batch)(policy, state, key, n, available)


def with_forced(forced: Array, chosen: Array, n_arms: int, available: ArrayLike | None) -> Array:
    """The forced arm wherever one is due and available, and otherwise the chosen one. Each may be one or a batch."""
    due = forced < n_arms
    if available is not None:
        due &= arm_mask(available, n_arms)[jnp.minimum(forced, n_arms - 1)]
    return jnp.where(due, forced, chosen).astype(jnp.int32)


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
