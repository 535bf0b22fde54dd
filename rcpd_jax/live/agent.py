"""A policy with its state, for use outside a simulation."""

from typing import Any, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from rcpd_jax.numerics import checks
from rcpd_jax.numerics.checks import InputError
from rcpd_jax.numerics.pytree import as_key, compiled, padded_size
from rcpd_jax.storage.archive import PathLike
from rcpd_jax.storage.states import load_state, save_state


@compiled
def _select(policy: Any, state: Any, key: Array) -> tuple[Array, Array]:
    key, now = jax.random.split(key)
    return policy.select(state, now), key


@compiled
def _update(policy: Any, state: Any, arms: Any, rewards: Any, count: int) -> tuple[Any, Array]:
    def learn(i: Array, carry: tuple[Any, Array]) -> tuple[Any, Array]:
        state, info = policy.update(carry[0], arms[i], rewards[i])
        return state, carry[1] | getattr(info, "alarm", False)

    return lax.fori_loop(0, count, learn, (state, jnp.bool_(False)))


class Agent:
    """Selects arms and takes rewards, which may come late, in any order and in batches. It outlasts the horizon.

    >>> from rcpd_jax import make_policy
    >>> agent = Agent(make_policy("ucb", n_arms=2, horizon=100))
    >>> arms = [agent.select(), agent.select()]
    >>> alarm = agent.update(arms, [0.0, 1.0])
    >>> arms, agent.select()
    ([0, 1], 1)
    """

    def __init__(self, policy: Any, key: Array | int = 0) -> None:
        checks.component("policy", policy, "n_arms", "init", "select", "update")
        self.policy, self.state, self.key = policy, policy.init(), as_key(key)
        self._awaited: dict[int, int] = dict.fromkeys(range(policy.n_arms), 0)  # selections of arms with no reward yet

    def select(self) -> int:
        """The arm to play. While an arm's first reward is awaited, the other untried arms go first."""
        choice, self.key = _select(self.policy, self.state, self.key)
        arm = int(choice)
        if arm in self._awaited:
            arm = min([arm, *self._awaited], key=self._awaited.__getitem__)
            self._awaited[arm] += 1
        return arm

    def update(self, arm: Any, reward: Any) -> bool:
        """Learn from one reward or from sequences of them, and say whether a change was detected.

        If any entry is bad, none is taken.
        """
        last, largest = self.policy.n_arms - 1, float(jnp.finfo(jnp.result_type(float)).max)
        checks.require("arm", arm, lambda a: (a >= 0) & (a <= last) & (a % 1 == 0), f"a whole number from 0 to {last}")
        checks.require(
            "reward",
            jax.tree.map(lambda x: 1.0 * x if np.asarray(x).dtype == bool else x, reward),
            lambda x: np.abs(x) <= largest,
            f"a finite number, at most {largest:.1e} in size",
        )
        arms, rewards = np.array(arm, np.int32, ndmin=1), np.array(reward, float, ndmin=1)
        if arms.shape != rewards.shape or arms.ndim != 1:
            raise InputError(f"There are {arms.size} arms and {rewards.size} rewards. Give one reward for each arm.")
        padding = (0, padded_size(len(arms)) - len(arms))
        self.state, alarm = _update(self.policy, self.state, np.pad(arms, padding), np.pad(rewards, padding), len(arms))
        for rewarded in self._awaited.keys() & set(arms.tolist()):
            del self._awaited[rewarded]
        return bool(alarm)

    def save(self, path: PathLike, *, overwrite: bool = True) -> None:
        """Save the policy, its state and the key. It replaces an earlier save whole or not at all."""
        extras = {"awaited": list(self._awaited.items())}
        save_state(path, self.policy, self.state, self.key, extras=extras, overwrite=overwrite)

    @classmethod
    def load(cls, path: PathLike, like: Any = None) -> Self:
        """The agent that `save` wrote. `like` is as in `load_state`."""
        policy, state, key, extras = load_state(path, like)
        agent = cls(policy, 0 if key is None else key)
        agent.state, agent._awaited = state, dict(extras.get("awaited", ()))
        return agent
