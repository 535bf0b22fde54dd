"""Policies, detectors and environments as plain data, for every file that holds one."""

import dataclasses
import importlib
from collections.abc import Iterator
from typing import Any, cast

import jax
import numpy as np

from rcpd_jax import legacy
from rcpd_jax.errors import InputError
from rcpd_jax.runtime.pytree import Frozen, is_key
from rcpd_jax.runtime.settings import is_ours

_ARRAYS = np.ndarray | np.generic | jax.Array


def describe(value: Any, arrays: dict[str, Any] | None = None) -> Any:
    """A value as data that JSON can hold. A `Frozen` object becomes a dict of its class's name and its fields.

    Arrays and tuples become lists. Given `arrays`, their types are kept: the arrays are put there, and only named here.
    """
    if isinstance(value, Frozen):
        fields = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}  # type: ignore[arg-type]
        return {"class": _class_name(type(value))} | {name: describe(x, arrays) for name, x in fields.items()}
    if isinstance(value, _ARRAYS):
        if arrays is None:
            return np.asarray(jax.random.key_data(cast(Any, value)) if is_key(value) else value).tolist()
        arrays[name := f"setting/{len(arrays)}"] = np.asarray(value)
        return {"array": name}
    if type(value) in (tuple, list):
        items = [describe(item, arrays) for item in value]
        return items if arrays is None else {type(value).__name__: items}
    if value is None or isinstance(value, str | int | float):
        return value
    # Any other object can't be rebuilt, but its numbers tell one run from another.
    leaves = [describe(leaf) for leaf in jax.tree.leaves(value) if isinstance(leaf, _ARRAYS | int | float)]
    return {"foreign": _class_name(type(value))} | ({"numbers": leaves} if arrays is None else {})


def rebuild(description: Any, arrays: dict[str, Any] | None = None, fixed: bool = False) -> Any:
    """The reverse of `describe`. A field that its class has gained since takes its default.

    It builds only subclasses of `Frozen` that are already imported, and never imports what a description names.
    """
    if isinstance(description, list):
        return tuple(description) if fixed else np.array(description)
    if not isinstance(description, dict):
        return description
    if "class" in description or "foreign" in description:
        cls = _class_named(description.get("class") or description["foreign"])
        static = {field.name for field in dataclasses.fields(cls) if field.metadata.get("static")}
        fields = {key: rebuild(x, arrays, key in static) for key, x in description.items() if key != "class"}
        known = fields.keys() == {field.name for field in dataclasses.fields(cls)}
        built = cls(**(fields if known else legacy.corrected_fields(_class_name(cls), fields)))
        default_has_changed = description.get("engine", "") is None and built.engine is not None
        return legacy.with_former_engines(built) if default_has_changed else built
    if "array" in description:
        return (arrays or {})[description["array"]][()]
    kind = tuple if "tuple" in description else list
    return kind(rebuild(item, arrays) for item in description[kind.__name__])


def classes_in(description: Any) -> list[str]:
    """The names of the classes that a described object is made of, its own first."""
    if not isinstance(description, dict) or not {"class", "foreign"} & description.keys():
        return []
    inside = [name for field in description.values() for name in classes_in(field)]
    return [description.get("class") or f"foreign:{description['foreign']}", *inside]


def frozen_classes() -> dict[str, Any]:
    """This package's subclasses of `Frozen`, and the caller's that are imported, by their names in files."""
    for module in ("detectors.table", "scenarios.built_in", "environments.replay", "simulation.game"):
        importlib.import_module(f"rcpd_jax.{module}")
    return {_class_name(cls): cls for cls in _descendants(Frozen)}


def _class_named(name: str) -> Any:
    if name not in frozen_classes() and ":" not in name:
        legacy.import_classes()
    if name not in (classes := frozen_classes()):
        raise InputError(f"The file needs the class {name}. Import it first, or pass the object as `like`.")
    return classes[name]


def _class_name(cls: type) -> str:
    """This package's classes are known by name alone, so that they can move between its modules."""
    return cls.__name__ if is_ours(cls) else f"{cls.__module__}:{cls.__qualname__}"


def _descendants(cls: type) -> Iterator[type]:
    children: list[type] = cls.__subclasses__()
    for child in children:
        yield child
        yield from _descendants(child)
