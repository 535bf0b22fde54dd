"""The arms of an agent: their names, and how they come and go."""

import numbers
from collections.abc import Iterable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from rcpd_jax.errors import InputError
from rcpd_jax.runtime import checks

Name = str | int


def as_name(name: Any) -> Name:
    if isinstance(name, str):
        return str(name)
    if isinstance(name, numbers.Integral) and not isinstance(name, bool):
        return int(name)
    raise InputError(f"An arm's name must be text or a whole number, not {name!r:.80}.")


def as_list(items: Any) -> list[Any]:
    """One item or several, from any container."""
    items = items.tolist() if hasattr(items, "tolist") else items
    return list(items) if isinstance(items, Iterable) and not isinstance(items, str) else [items]


class Roster:
    """Arms that were given no names are named by their first numbers, and keep those when others go."""

    def __init__(self, names: Iterable[Any], removed: Iterable[Name] = ()) -> None:
        self.names, self.removed = tuple(map(as_name, as_list(names))), tuple(removed)
        self._places = dict.fromkeys(self.removed, -1) | {name: place for place, name in enumerate(self.names)}
        for name in (name for place, name in enumerate(self.names) if self._places[name] != place):
            raise InputError(f"There is already an arm {name!r}. Give each arm its own name.")

    def places(self, arms: Any) -> np.ndarray:
        """Where the arms are in the policy, with -1 for one that was removed."""
        if not self.removed and self.names == tuple(range(len(self.names))):
            last = len(self.names) - 1
            checks.require(
                "arm", arms, lambda a: (a >= 0) & (a <= last) & (a % 1 == 0), f"a whole number from 0 to {last}"
            )
            return np.array(arms, np.int32, ndmin=1)
        arms = as_list(arms)
        try:
            return np.array([self._places[arm] for arm in arms], np.int32)
        except (KeyError, TypeError):
            stray = next(arm for arm in arms if not isinstance(arm, str | numbers.Real) or arm not in self._places)
            known = ", ".join(map(repr, self.names[:10])) + ", …" * (len(self.names) > 10)
            raise InputError(f"There is no arm {stray!r:.80}. The arms are {known}.") from None

    def mask(self, available: Any) -> np.ndarray | None:
        """A mask from the names of some arms, or from True or False for each."""
        if available is None:
            return None
        items = as_list(available)
        if items and all(isinstance(item, bool | np.bool_) for item in items):
            mask = np.array(items)
        else:
            mask = np.isin(np.arange(len(self.names)), self.places(items))
        if len(mask) != len(self.names) or not mask.any():
            raise InputError(
                f"available must name at least one arm, or hold True or False for each of the {len(self.names)}."
            )
        return mask


def with_rows(policy: Any, state: Any, rows: list[int]) -> tuple[Any, Any]:
    """The policy and its state with other arms: arm i was `rows[i]`, or is new if that is the old number of arms."""
    resized = policy.replace(n_arms=len(rows))

    def carried(old: Array, fresh: Array) -> Array:
        return old if old.shape == fresh.shape else jnp.asarray(np.concatenate([old, np.asarray(fresh)[:1]])[rows])

    return resized, jax.tree.map(carried, state, resized.init())
