"""A policy with its state, for use outside a simulation."""

import contextlib
import os
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator
from typing import Any, Self

import numpy as np
from jax import Array

from rcpd_jax.errors import InputError
from rcpd_jax.live import choosing, learning
from rcpd_jax.live.estimates import Estimate, as_table, by_name, trust_in_words
from rcpd_jax.live.learning import LARGEST_BATCH
from rcpd_jax.live.roster import Name, Roster, as_list, as_name, with_rows
from rcpd_jax.policies.table import POLICIES, make_policy
from rcpd_jax.policies.validation import check_single
from rcpd_jax.runtime import checks
from rcpd_jax.runtime.pytree import layout, typed_key
from rcpd_jax.storage.archive import PathLike
from rcpd_jax.storage.states import load_state, save_state

MOST_DEALT = 4096  # slots of a batch that are dealt one by one. The untried arms take the rest in turn
_first_process: list[int] = []  # the one in which an agent first started JAX


def _refuse_a_fork() -> None:
    """JAX's threads don't survive a fork, so a child's first computation would hang."""
    if not _first_process:
        _first_process.append(os.getpid())
    if _first_process[0] != os.getpid():
        raise InputError(
            "This process was forked after an Agent was made, and JAX would hang in it. Make or load agents only "
            'after the fork, or start workers with "spawn", or let one process publish probabilities() for the others.'
        )


def _check_floor(floor: float, n_arms: int) -> None:
    checks.fraction(floor=floor)
    if np.ndim(floor) or floor * n_arms > 1 + 1e-9:
        raise InputError(f"With {n_arms} arms, floor must be one number of at most 1/{n_arms}, not {floor}. Lower it.")


def _check_size(n: int | None, least: int) -> None:
    checks.whole(least, n=1 if n is None else n)
    checks.require("n", n or 0, lambda count: count <= LARGEST_BATCH, f"at most {LARGEST_BATCH:,}")


class Agent:
    """Runs a policy on live traffic. It keeps the state for you, and takes rewards one at a time or in batches.

    It goes on past the policy's horizon. Rewards may come late, as long as their delay doesn't depend on their value.
    Several threads may share an agent, but forked processes may not. See docs/guides/live.md.

    Args:
      policy: any policy, such as one from `make_policy`.
      key: a JAX random key, or an integer seed.
      arms: names to return and take in place of the arms' numbers.
      floor: each available arm's least chance. Give one if you will `evaluate` the agent's log.

    >>> from rcpd_jax import make_policy
    >>> agent = Agent(make_policy("ucb", n_arms=2, horizon=100), arms=["red", "blue"])
    >>> arms = agent.select(2)
    >>> alarm = agent.update(arms, [0.0, 1.0])
    >>> arms, agent.select()
    (['red', 'blue'], 'blue')
    """

    _floor = 0.0

    def __init__(
        self, policy: Any, key: Array | int = 0, arms: Iterable[Name] | None = None, floor: float = 0.0
    ) -> None:
        _refuse_a_fork()
        checks.component("policy", policy, "n_arms", "init", "select", "update")
        check_single("policy", policy)
        self._roster, self._lock = Roster(range(policy.n_arms) if arms is None else arms), threading.RLock()
        if len(self.arms) != policy.n_arms:
            raise InputError(f"There are {len(self.arms)} names for {policy.n_arms} arms. Give one for each.")
        self.floor, self._resolution = floor, learning.Resolution()
        self.policy, self.state, self.key = policy, policy.init(), typed_key(key)
        self._awaited: dict[int, int] = dict.fromkeys(range(policy.n_arms), 0)  # selections of arms with no reward yet

    @property
    def arms(self) -> list[Name]:
        """The arms' names, or their numbers if they have no names."""
        return list(self._roster.names)

    @property
    def floor(self) -> float:
        """Each available arm's least chance. It may be changed at any time."""
        return self._floor

    @floor.setter
    def floor(self, floor: float) -> None:
        _check_floor(floor, len(self.arms))
        self._floor = float(floor)

    @contextlib.contextmanager
    def _alone(self) -> Iterator[None]:
        _refuse_a_fork()
        with self._lock:
            yield

    def select(self, n: int | None = None, available: Any = None) -> Any:
        """Choose arms to play. While an arm's first reward is awaited, the other untried arms go first.

        For `rcpd-guarded` each counts as a pull from now on, whenever its reward comes.

        Args:
          n: how many to choose, as in `Policy.select_batch`.
          available: the arms to choose among. The default is all.

        Returns:
          One arm, or a list of `n` if that is given.
        """
        _check_size(n, least=0)
        with self._alone():
            mask = self._roster.mask(available)
            places, self.key = choosing.draw(self.policy, self.state, self.key, mask, self.floor, n)
            if waiting := self._waiting(mask):
                self._deal(places, waiting)
            self.state = learning.pulled(self.policy, self.state, places)
            names = [self._roster.names[place] for place in places.tolist()]
        return names[0] if n is None else names

    def _deal(self, places: np.ndarray, waiting: list[int]) -> None:
        """Give each slot that holds an arm with no reward yet to the one of those that has been selected least."""
        slots, rest = np.split(np.flatnonzero(np.isin(places, waiting)), [MOST_DEALT])
        for i in slots.tolist():
            places[i] = place = min([int(places[i]), *waiting], key=self._awaited.__getitem__)
            self._awaited[place] += 1
        places[rest] = np.resize(waiting, len(rest))
        for place, count in zip(*np.unique(places[rest], return_counts=True), strict=True):
            self._awaited[int(place)] += int(count)

    def _waiting(self, mask: np.ndarray | None) -> list[int]:
        return [place for place in self._awaited if mask is None or mask[place]]

    def probabilities(self, available: Any = None, n: int | None = None) -> np.ndarray:
        """Each arm's chance in `select`. It is exact for the policy `rcpd`, and otherwise comes from 16,384 draws.

        Args:
          available: the arms to choose among. The default is all.
          n: the size of the batch, if you will call `select(n)`. A forced pull then takes only one slot.

        Returns:
          A NumPy array that adds up to 1, in the order of `arms`.
        """
        _check_size(n, least=1)
        with self._alone():
            mask = self._roster.mask(available)
            chances = choosing.chances(self.policy, self.state, self.key, mask, n)
            if waiting := self._waiting(mask):
                chances[waiting] = chances[waiting].mean()
            return choosing.with_floor(chances / chances.sum(), mask, self.floor)

    def update(self, arm: Any, reward: Any, ordered: bool | None = None) -> bool:
        """Learn from one reward, or from a batch. If any entry is bad, none is taken.

        Args:
          arm: the arm that was played, or a sequence of them.
          reward: what it paid, or a sequence as long. Larger is better.
          ordered: whether the rows are in time order. If not, any order of the same rows gives the same state. The
            default is False for the policy `rcpd`, and True for the others.

        Returns:
          Whether a change was detected.
        """
        rewards = learning.as_rewards(reward)
        with self._alone():
            places = self._roster.places(arm)
            if places.shape != rewards.shape or places.ndim != 1:
                raise InputError(
                    f"There are {places.size} arms and {rewards.size} rewards. Give one reward for each arm."
                )
            ordered = getattr(self.policy, "ordered_batches", True) if ordered is None else ordered
            return self._learn(places, rewards, ordered)

    def update_counts(self, arms: Any, successes: Any, trials: Any) -> bool:
        """Learn from totals, such as each arm's clicks and impressions in an hour.

        Args:
          arms: one arm, or a sequence of them.
          successes: for each, the number of rewards of 1.
          trials: for each, the number of rewards in all. The rest are 0.

        Returns:
          Whether a change was detected. The result is that of `update` on those rewards with `ordered=False`.
        """
        names = as_list(arms)
        rows, rewards = learning.from_counts(names, successes, trials)
        with self._alone():
            return self._learn(self._roster.places(names)[rows], rewards, ordered=False)

    def _learn(self, places: np.ndarray, rewards: np.ndarray, ordered: bool) -> bool:
        if late := int(np.sum(places < 0)):
            checks.warn(f"Ignored {late} late reward{'s' * (late > 1)} for an arm that was removed.")
        places, rewards = places[places >= 0], rewards[places >= 0]
        if not self._resolution.holds(rewards):
            checks.warn(
                f"The rewards are near {rewards[0]:.3g}, where float32 loses the differences between them, so the "
                "policy is blind. Subtract their level, or switch on jax_enable_x64."
            )
        if not ordered:
            places, rewards = learning.shuffled(places, rewards)
        self.state, alarm = learning.learn(self.policy, self.state, places, rewards)
        for rewarded in self._awaited.keys() & set(places.tolist()):
            del self._awaited[rewarded]
        return alarm

    def add_arm(self, name: Name | None = None) -> Name:
        """Add an untried arm.

        Args:
          name: its name. The default is the next unused number.

        Returns:
          Its name.
        """
        with self._alone():
            names, removed = self._roster.names, self._roster.removed
            unused = 1 + max((x for x in names + removed if isinstance(x, int)), default=-1)
            name = unused if name is None else as_name(name)
            _check_floor(self.floor, len(names) + 1)
            self._rearrange(Roster([*names, name], [x for x in removed if x != name]), list(range(len(names) + 1)))
            self._awaited[len(names)] = min(self._awaited.values(), default=0)
        return name

    def remove_arm(self, name: Name) -> None:
        """Retire an arm. Its late rewards are then ignored, with a warning.

        Args:
          name: the arm's name or number.
        """
        with self._alone():
            names, gone = self._roster.names, int(self._roster.places([as_name(name)])[0])
            if gone < 0 or len(names) == 1:
                raise InputError(
                    f"The arm {name!r} is {'already removed' if gone < 0 else 'the last. Add another first'}."
                )
            rows = [place for place in range(len(names)) if place != gone]
            self._rearrange(Roster([names[place] for place in rows], [*self._roster.removed, names[gone]]), rows)

    def _rearrange(self, roster: Roster, rows: list[int]) -> None:
        self._require("add or remove arms", lambda policy: getattr(policy, "resizable", False))
        self.policy, self.state = with_rows(self.policy, self.state, rows)
        self._awaited = {place: self._awaited[old] for place, old in enumerate(rows) if old in self._awaited}
        self._roster = roster

    def _require(self, deed: str, able: Callable[[Any], bool]) -> None:
        if not able(self.policy):
            with warnings.catch_warnings(action="ignore"):  # of a v that is left out
                names = [name for name in POLICIES if able(make_policy(name, 2, 100))]
            raise InputError(f"{type(self.policy).__name__} can't {deed}. These policies can: {', '.join(names)}.")

    def estimates(self) -> dict[Name, Estimate]:
        """What the policy believes of each arm now. Only `rcpd` and `rcpd-guarded` can say.

        Returns:
          For each arm by name, a named tuple of its `mean`, a 95% `interval`, its `pulls`, and the round of its
          `last_change` or None. The interval is infinite while the arm has too few rewards for one to be trusted.
        """
        self._require("give estimates", lambda policy: hasattr(policy, "estimates"))
        with self._alone():
            return by_name(self.arms, self.policy.estimates(self.state))

    def plot(self, path: PathLike | None = None, *, overwrite: bool = False) -> Any:
        """Draw the estimates, with the trust that a guard's advisor has earned.

        Args:
          path: a file to save the plot to, if any.
          overwrite: whether to replace a file that exists.

        Returns:
          A matplotlib figure.
        """
        from rcpd_jax.plots import live, save_figure  # matplotlib is slow to import

        figure = live.plot_estimates(self.estimates(), trust_in_words(self.policy, self.state))
        if path is not None:
            save_figure(figure, path, overwrite=overwrite)
        return figure

    def __str__(self) -> str:
        if not hasattr(self.policy, "estimates"):
            return repr(self)
        with self._alone():
            table = as_table(self.estimates(), self.probabilities())
            return f"{table}\n{trust_in_words(self.policy, self.state)}".rstrip()

    def __repr__(self) -> str:
        return f"Agent({type(self.policy).__name__}, arms={self.arms})"

    def __getstate__(self) -> dict[str, Any]:
        with self._alone():
            return vars(self) | {"_lock": None, "_awaited": dict(self._awaited)}

    def __setstate__(self, saved: dict[str, Any]) -> None:
        vars(self).update(saved, _lock=threading.RLock())

    def save(self, path: PathLike, *, overwrite: bool = True) -> None:
        """Save the policy, its state, the key and the arms. It replaces an earlier save whole or not at all.

        Args:
          path: the .npz file to write.
          overwrite: whether to replace a file that exists.
        """
        with self._alone():
            extras = {"awaited": list(self._awaited.items()), "arms": self.arms, "removed": self._roster.removed}
            extras["floor"] = self.floor
            save_state(path, self.policy, self.state, self.key, extras=extras, overwrite=overwrite)

    @classmethod
    def load(cls, path: PathLike, like: Any = None, *, key: Array | int | None = None) -> Self:
        """The agent that `save` wrote.

        Args:
          path: its file.
          like: as in `load_state`, for a policy of your own.
          key: a key or seed in place of the saved one. Without it, all who load one file draw the same arms.

        Returns:
          The agent.
        """
        _refuse_a_fork()
        policy, state, saved_key, extras = load_state(path, like)
        agent = cls(policy, next(x for x in (key, saved_key, 0) if x is not None), floor=extras.get("floor", 0.0))
        if layout(state) != layout(agent.state):
            raise InputError(f"{path} holds many states, from vmap, and an agent has one. Open it with load_state.")
        agent.state, agent._awaited = state, dict(extras.get("awaited", ()))
        agent._roster = Roster(extras.get("arms", agent.arms), extras.get("removed", ()))
        return agent
