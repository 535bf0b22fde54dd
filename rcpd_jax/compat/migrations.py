"""Opening what earlier releases saved."""

import contextlib
import functools
from collections.abc import Callable, Mapping
from typing import Any

import jax
import numpy as np

from rcpd_jax.catoni.detector import CatoniFCS
from rcpd_jax.catoni.engines.long_windows import LongWindows
from rcpd_jax.compat.corrections import gained_by_guard, gained_by_rcpd
from rcpd_jax.compat.names import FORMER
from rcpd_jax.compat.policies.learned import LearnedRCPD
from rcpd_jax.compat.policies.network import ArmScorer
from rcpd_jax.detectors.long_memory import LongMemory
from rcpd_jax.errors import InputError
from rcpd_jax.policies.guard.trust import TRUST
from rcpd_jax.policies.guarded import Guarded
from rcpd_jax.policies.table import POLICIES
from rcpd_jax.runtime.settings import build
from rcpd_jax.simulation.game import build_for
from rcpd_jax.storage.description import classes_in, describe, rebuild
from rcpd_jax.storage.states import leaves_by_path

# What LearnedRCPD's state gained in format 2. A network from before doesn't read these.
SINCE_2 = ("state/.joint.", "state/.records.arms.alarmed")


def migrated_state(header: dict[str, Any], arrays: dict[str, Any], like: Any) -> tuple[Any, Any, Any]:
    """See `legacy.migrated_state`. The header keeps the number of its format."""
    if header["format"] < 3:
        header = header | {"component": _unnested(header["component"])}
    if _has_first_network(header):
        fresh = leaves_by_path(rebuild(header["component"], arrays).init())
        arrays = {name: leaf for name, leaf in fresh.items() if name.startswith(SINCE_2)} | arrays
    trust = rebuild(header["component"].get("trust", TRUST), arrays)
    arrays = _extended(arrays, ".frame.elsewhere", functools.partial(gained_by_rcpd, version=header["format"]))
    arrays = _extended(arrays, ".search.up", _long_windows)
    arrays = _extended(arrays, ".reference.data", _long_memory)
    arrays = _extended(arrays, ".guard.pulls", functools.partial(gained_by_guard, trust=trust))
    # A guard had `CatoniFCS` on the other engines, and for a schedule that ages.
    if isinstance(like, Guarded) and "CatoniFCS" in classes_in(header["component"].get("guard")):
        like = like.replace(guard=like.guard.replace(detector=CatoniFCS(**vars(like.detector))))
    return header, arrays, like


def _extended(arrays: dict[str, Any], field: str, gained: Callable[[Any], dict[str, Any]]) -> dict[str, Any]:
    """Give each part of a state that has this field the arrays that it lacks. `gained` makes them from its own."""
    for prefix in [name.removesuffix(field) for name in arrays if name.endswith(field)]:
        own = {name.removeprefix(prefix): x for name, x in arrays.items() if name.startswith(prefix)}
        arrays = {prefix + name: x for name, x in gained(own).items()} | arrays
    return arrays


def _long_memory(old: dict[str, Any]) -> dict[str, Any]:
    """Before format 5 `SequentialRanks` had none. It starts empty."""
    if (ratios := old.get(".ratios")) is None:  # which has the axes of any stack of states
        return {}
    empty = LongMemory.empty(ratios.shape[-1])._asdict()
    return {f".memory.{field}": np.broadcast_to(x, ratios.shape[:-1] + x.shape) for field, x in empty.items()}


def _long_windows(old: dict[str, Any]) -> dict[str, Any]:
    """Before format 4 the witness engine had none. They start empty, and catch up when the buffer is full."""
    witness = old[".search.witness"]  # which has the axes of any stack of states
    empty = {key: np.asarray(x, witness.dtype if x.ndim else bool) for key, x in LongWindows.start()._asdict().items()}
    return {f".long.{field}": np.broadcast_to(x, witness.shape + x.shape) for field, x in empty.items()}


def _unnested(value: Any) -> Any:
    """Formats 1 and 2 kept an object's fields under the key "fields", and not beside its class."""
    if isinstance(value, list):
        return list(map(_unnested, value))
    if not isinstance(value, dict):
        return value
    items = {"class": value["class"], **value["fields"]} if "class" in value else value
    return {key: _unnested(item) for key, item in items.items()}


def _has_first_network(header: Mapping[str, Any]) -> bool:
    return header["format"] < 2 and header["component"].get("class") == LearnedRCPD.__name__


def is_superseded(header: Mapping[str, Any], like: Any) -> bool:
    """See `legacy.is_superseded`."""
    saved, given = classes_in(header["component"]), classes_in(describe(like, {}))
    if not saved or not given or any(":" in name for name in saved + given):  # only the user's own have a colon
        return False
    if saved == given:
        return _has_first_network(header)  # which has other inputs than the one in `like`
    if saved[0] == given[0] and header["component"].get("n_arms") != getattr(like, "n_arms", None):
        return False  # the wrong file, which `load_state` reports

    def kind(builder: Any) -> str:
        return type(build("policy", {"": builder}, "", {}, n_arms=2, horizon=100, v=1.0)).__name__

    return any(given[0] == kind(POLICIES[name]) and saved[0] in map(kind, former) for name, former in FORMER.items())


def began_as(policy: Any, env: Any, name: str, settings: Mapping[str, Any]) -> bool:
    """See `legacy.began_as`."""
    for builder in (*FORMER.get(name, ()), *filter(None, [POLICIES.get(name)])):
        with contextlib.suppress(InputError):
            built = with_former_engines(build_for(env, name, builder, settings))
            if _without_weights(built) == _without_weights(policy):
                return True
    return False


def _without_weights(policy: Any) -> dict[str, Any]:
    """A network's weights came with each release, and were never a setting."""
    return {name: describe(part) for name, part in vars(policy).items() if not isinstance(part, ArmScorer)}


def with_former_engines(component: Any) -> Any:
    """See `legacy.with_former_engines`. Only the bisection engine took a schedule that depends on age."""

    def former(part: Any) -> Any:
        aging = isinstance(part, CatoniFCS) and not part.sequence().schedule.ageless
        return part.replace(engine="bisection") if aging else part

    return jax.tree.map(former, component, is_leaf=lambda part: isinstance(part, CatoniFCS))
