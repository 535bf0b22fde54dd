"""The environment protocol."""

import functools
from collections.abc import Callable
from typing import Any, Self, cast

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from rcpd_jax.runtime import checks
from rcpd_jax.runtime.pytree import F, Frozen, Scalar, as_float, is_traced, note_stack, static


def members(env: Any) -> list[Any]:
    """The environments of a stack, or a single one in a list."""
    if np.ndim(env.breakpoints) < 2:
        return [env]
    env = env if is_traced(env) else jax.device_get(env)
    return [_member(env, row) for row in range(len(env.breakpoints))]


def _member(stack: Any, index: Any) -> Any:
    taken = jax.tree.map(lambda leaf: (jnp if is_traced((leaf, index)) else np).asarray(leaf)[index], stack)
    return note_stack(taken, taken.breakpoints.ndim > 1)


def over_members(join: Callable[[Any], Any]) -> Callable[[F], F]:
    """Let a method that gives a number serve a stack too. It then gives `join` of an array of the members' numbers."""

    def decorate(method: F) -> F:
        @functools.wraps(method)
        def serve(env: Any, *arguments: Any, **named: Any) -> Any:
            if np.ndim(env.breakpoints) < 2:
                return method(env, *arguments, **named)
            if is_traced(env):
                return join(jax.vmap(lambda member: serve(member, *arguments, **named))(env))
            return join(np.array([serve(member, *arguments, **named) for member in members(env)]))

        return cast(F, serve)

    return decorate


def plain(number: Any, style: str = "") -> Any:
    """A Python float, rounded as `format` would with this style. A number that JAX traces stays as it is."""
    return number if is_traced(number) else float(format(float(number), style))


class Environment(Frozen):
    """Base class of environments: the arms of a bandit problem, with their true means in every round.

    By default the means are constant between breakpoints. A subclass defines `reward` and `moment`. A `stack` of
    environments can be indexed and looped over.

    Attributes:
      means: one row for each epoch, and one column for each arm.
      breakpoints: the first round of each epoch after the first.
      horizon: the number of rounds.
    """

    means: Any
    breakpoints: Any
    horizon: int = static()

    def __post_init__(self) -> None:
        checks.whole(horizon=self.horizon)
        self._set(means=as_table("means", self.means, "epoch"))
        self._set(breakpoints=as_breakpoints(self.breakpoints, self.horizon))
        self._check_rows()

    def _check_rows(self) -> None:
        if len(self.means) != len(self.breakpoints) + 1:
            raise checks.InputError(
                f"{len(self.breakpoints)} breakpoints make {len(self.breakpoints) + 1} epochs, but means has "
                f"{len(self.means)} rows. Give one row for each epoch, with one mean for each arm."
            )

    def __getitem__(self, index: Any) -> Self:
        """One environment of a stack, or a stack of some."""
        if np.ndim(self.breakpoints) < 2:
            raise TypeError("This is one environment, and only a stack can be indexed or looped over.")
        if isinstance(index, int) and not -len(self) <= index < len(self):
            raise IndexError(f"The stack has {len(self)} environments.")
        return _member(self, index)

    def __len__(self) -> int:
        if np.ndim(self.breakpoints) < 2:
            raise TypeError("This is one environment, and only a stack has a length.")
        return len(self.breakpoints)

    def __bool__(self) -> bool:
        return True

    @property
    def n_arms(self) -> int:
        """The number of arms."""
        return self.means.shape[-1]

    @property
    def changes(self) -> int:
        """The number of breakpoints, the paper's Υ."""
        return self.breakpoints.shape[-1]

    @property
    def v(self) -> float:
        """The true bound on the centred moment, at `usual_epsilon()`."""
        return self.moment(self.usual_epsilon())

    def epoch(self, t: Array) -> Array:
        return jnp.sum(t >= self.breakpoints, dtype=jnp.int32)

    def means_at(self, t: Array) -> Array:
        """The arms' true means in one round. It may be traced.

        Args:
          t: the round, from 0.

        Returns:
          A mean for each arm.
        """
        return as_float(self.means)[self.epoch(t)]

    def means_over(self, rounds: Any) -> np.ndarray:
        """The arms' true means in many rounds.

        Args:
          rounds: a sequence of rounds.

        Returns:
          A NumPy table, with a row for each round and a column for each arm.
        """
        return np.asarray(self.means, float)[np.searchsorted(self.breakpoints, rounds, "right")]

    def reward(self, t: Array, arm: Array, key: Array) -> Array:
        """Draw a reward. It depends on nothing but the arguments, so every policy would get the same.

        Args:
          t: the round, from 0.
          arm: the arm, from 0.
          key: a JAX random key.

        Returns:
          One number.
        """
        raise NotImplementedError

    def moment(self, epsilon: Scalar) -> float:
        """The true moment of the noise.

        Args:
          epsilon: the order of the moment, less 1.

        Returns:
          The largest E|X − μ|^(1 + epsilon) over the arms and epochs. It may be infinite.
        """
        raise NotImplementedError

    @over_members(lambda regrets: regrets)
    def uniform_regret(self) -> Any:
        """A yardstick for regret.

        Returns:
          The expected regret of playing arms at random over the whole horizon. A stack gives one for each member.
        """
        xp: Any = jnp if is_traced(self) else np
        means = xp.asarray(self.means, float)
        gaps = (means.max(axis=1, keepdims=True) - means).mean(axis=1)
        return plain(xp.diff(self.breakpoints, prepend=0, append=self.horizon) @ gaps)

    def usual_epsilon(self) -> float:
        """The epsilon that policies are told unless they are given another."""
        return 1.0

    def with_horizon(self, horizon: int) -> Self:
        """Stretch the epochs to another length of run.

        Args:
          horizon: the new number of rounds.

        Returns:
          A new environment.
        """
        checks.whole(horizon=horizon)
        breakpoints = np.round(np.asarray(self.breakpoints, float) * horizon / self.horizon).astype(int)
        if np.any(np.diff([0, *breakpoints, horizon]) < 1):
            raise checks.InputError(f"A horizon of {horizon} leaves an epoch with no rounds. Give a longer one.")
        return self.replace(horizon=horizon, breakpoints=breakpoints)


def pull(env: Any, t: Array, arm: Array, key: Array) -> tuple[Array, Array]:
    """A round's reward and regret. Both are NaN for an arm that doesn't exist, where indexing would take another."""
    means, exists = env.means_at(t), (arm >= 0) & (arm < env.n_arms)
    return jnp.where(exists, env.reward(t, arm, key), jnp.nan), jnp.where(exists, means.max() - means[arm], jnp.nan)


def as_table(name: str, rows: Any, row_name: str) -> Any:
    """A checked table with a column for each arm."""
    if is_traced(rows):
        return as_float(rows)
    if isinstance(rows, list | tuple) and all(isinstance(row, list | tuple | np.ndarray) for row in rows):
        for number, row in enumerate(rows):
            if len(row) != len(rows[0]):
                raise checks.InputError(
                    f"{name} is ragged: row {number} has {len(row)} values and row 0 has {len(rows[0])}. "
                    "Give every row one value for each arm."
                )
    checks.require(name, rows, lambda x: np.abs(x) < 1e30, "a table of finite numbers")
    table = np.asarray(rows, float)
    if table.ndim != 2 or not table.size:
        raise checks.InputError(f"{name} must be a table with a row for each {row_name} and a column for each arm.")
    return table


def as_breakpoints(breakpoints: Any, horizon: int) -> Any:
    if is_traced(breakpoints):
        return jnp.asarray(breakpoints, jnp.int32)
    inside = f"whole numbers from 1 to {horizon - 1}, below the horizon"
    checks.require("breakpoints", breakpoints, lambda t: (t % 1 == 0) & (t >= 1) & (t < horizon), inside)
    rounds = np.asarray(breakpoints).astype(np.int32)
    if rounds.ndim != 1 or np.any(np.diff(rounds) <= 0):
        raise checks.InputError(f"breakpoints must be a sorted list with no repeats, not {rounds.tolist()}.")
    return rounds
