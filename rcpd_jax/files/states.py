"""Saving a policy or a detector with its state and random key."""

import dataclasses
from collections.abc import Iterator
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from rcpd_jax.files.archive import PathLike, damaged, load_archive, save_archive
from rcpd_jax.numerics.checks import InputError
from rcpd_jax.numerics.pytree import Frozen, as_key
from rcpd_jax.policies.frozen.learned import LearnedRCPD

FORMAT = 2
SINCE_2 = ("state/.joint.", "state/.records.arms.alarmed")  # in LearnedRCPD. A network from before doesn't read them


class SavedState(NamedTuple):
    component: Any  # the policy or the detector
    state: Any
    key: Any
    extras: dict[str, Any]


def _class_name(cls: type) -> str:
    """This package's classes are known by name alone, so that they can move between its modules."""
    return cls.__name__ if cls.__module__.startswith("rcpd_jax.") else f"{cls.__module__}:{cls.__qualname__}"


def _descendants(cls: type) -> Iterator[type]:
    children: list[type] = cls.__subclasses__()
    for child in children:
        yield child
        yield from _descendants(child)


def _encode(value: Any, arrays: dict[str, Any]) -> Any:
    if isinstance(value, Frozen):
        fields = {field.name: _encode(getattr(value, field.name), arrays) for field in dataclasses.fields(value)}  # type: ignore[arg-type]
        return {"class": _class_name(type(value)), "fields": fields}
    if isinstance(value, np.ndarray | np.generic | jax.Array):
        arrays[name := f"setting/{len(arrays)}"] = np.asarray(value)
        return {"array": name}
    if type(value) in (tuple, list):
        return {type(value).__name__: [_encode(item, arrays) for item in value]}
    if value is None or isinstance(value, str | int | float):
        return value
    return {"foreign": _class_name(type(value))}


def _decode(value: Any, arrays: dict[str, Any]) -> Any:
    """The reverse of `_encode`. It imports nothing, and builds only subclasses of `Frozen`."""
    if not isinstance(value, dict):
        return value
    if "array" in value:
        return arrays[value["array"]][()]
    for kind in (tuple, list):
        if kind.__name__ in value:
            return kind(_decode(item, arrays) for item in value[kind.__name__])
    classes = {_class_name(cls): cls for cls in _descendants(Frozen)}
    if value.get("class") not in classes:
        name = value.get("class") or value["foreign"]
        raise InputError(f"The file needs the class {name}. Import it first, or pass the object as `like`.")
    return classes[value["class"]](**{name: _decode(field, arrays) for name, field in value["fields"].items()})


def _is_key(leaf: Any) -> bool:
    return jnp.issubdtype(jnp.result_type(leaf) if np.isscalar(leaf) else leaf.dtype, jax.dtypes.prng_key)


def _by_path(state: Any) -> dict[str, Any]:
    leaves = jax.tree.leaves_with_path(state)
    return {f"state/{jax.tree_util.keystr(path)}": jax.random.key_data(x) if _is_key(x) else x for path, x in leaves}


def save_state(
    path: PathLike, component: Any, state: Any, key: Any = None, *, extras: Any = None, overwrite: bool = False
) -> None:
    """Save a policy or a detector, its state, a random key, and any `extras` that JSON can hold.

    The file is replaced whole or not at all.
    """
    arrays: dict[str, Any] = {}
    header = {"component": _encode(component, arrays), "extras": extras or {}}
    arrays |= {name: np.asarray(leaf) for name, leaf in _by_path(state).items()}
    if key is not None:
        header["key_kind"] = str(jax.random.key_impl(as_key(key)))
        arrays["key"] = np.asarray(jax.random.key_data(as_key(key)))
    save_archive(path, "state", FORMAT, header, arrays, overwrite)


def load_state(path: PathLike, like: Any = None) -> SavedState:
    """What `save_state` saved. `like` stands in for the policy or detector, if it doesn't derive from `Frozen`."""
    header, arrays = load_archive(path, "state", FORMAT)
    try:
        # The name `rcpd` has stood for other policies than today's, and a state needs the one that made it.
        kind, old = header["component"].get("class"), header["format"] < 2
        outdated = isinstance(like, LearnedRCPD) and (kind == "AdaptiveRCPD" or (old and kind == "LearnedRCPD"))
        component = _decode(header["component"], arrays) if like is None or outdated else like
        key = jax.random.wrap_key_data(jnp.asarray(arrays["key"]), impl=header["key_kind"]) if "key" in arrays else None
        fresh, extras = component.init(), header["extras"]
    except (KeyError, TypeError, AttributeError):
        raise damaged(path, "state") from None

    def restore(name: str, wanted: Any, leaf: Any) -> Any:
        saved, wanted = arrays.get(name), jnp.asarray(wanted)
        if saved is None and old and kind == "LearnedRCPD" and name.startswith(SINCE_2):
            return leaf
        if saved is None or saved.shape != wanted.shape:
            raise InputError(
                f"{path} doesn't fit {type(component).__name__} at {name}. Check that it is the right file."
            )
        if saved.dtype.itemsize > wanted.dtype.itemsize:
            raise InputError(f"{path} was saved with jax_enable_x64 on, and would lose precision. Switch that on.")
        restored = jnp.asarray(saved, wanted.dtype)
        return jax.random.wrap_key_data(restored, impl=jax.random.key_impl(leaf)) if _is_key(leaf) else restored

    leaves = [restore(*item, leaf) for item, leaf in zip(_by_path(fresh).items(), jax.tree.leaves(fresh), strict=True)]
    return SavedState(component, jax.tree.unflatten(jax.tree.structure(fresh), leaves), key, extras)
