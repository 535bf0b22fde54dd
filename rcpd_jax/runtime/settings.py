"""Building things by name from a table of builders, with checked settings."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import jax
import numpy as np

from rcpd_jax.runtime import checks
from rcpd_jax.runtime.pytree import Frozen, is_traced, known_stack, note_stack

T = TypeVar("T")
REQUIRED = inspect.Parameter.empty


def settings_of(builder: Callable[..., Any]) -> dict[str, Any]:
    """A builder's settings with their defaults, or `REQUIRED`. The settings of a part are named part.setting."""
    found = {x.name: x.default for x in _parameters(builder) if x.kind not in (x.VAR_POSITIONAL, x.VAR_KEYWORD)}
    parts = {name: part for name, part in found.items() if isinstance(part, Frozen)}
    return found | {f"{name}.{key}": value for name, part in parts.items() for key, value in vars(part).items()}


def _parameters(builder: Callable[..., Any]) -> list[inspect.Parameter]:
    return list(inspect.signature(builder).parameters.values())


def is_ours(thing: Any) -> bool:
    """Whether a class, a function or an object's class belongs to this package, and not to its user."""
    return str(getattr(thing, "__module__", "")).startswith("rcpd_jax.")


def build(
    kind: str, table: Mapping[str, Callable[..., T]], name: str, settings: Mapping[str, Any], **offered: Any
) -> T:
    """Call `table[name]` with `settings`, and with those of `offered` that it takes and `settings` lacks."""
    checks.one_of(kind, name, table)
    known = settings_of(table[name])
    takes_any = any(x.kind == x.VAR_KEYWORD for x in _parameters(table[name]))
    for key in settings:
        if "." in key or not takes_any:
            checks.one_of(f"{name} setting", key, known)
    arguments = {key: value for key, value in offered.items() if key in known} | dict(settings)
    for key in [key for key in arguments if "." in key]:
        part, _, field = key.partition(".")
        arguments[part] = arguments.get(part, known[part]).replace(**{field: arguments.pop(key)})
    for key, default in known.items():
        if isinstance(default, Frozen) and isinstance(arguments.get(key), str | int | float):
            raise checks.InputError(
                f"{key} is a part of {name}. Set its numbers as {key}.SETTING; `rcpd list {name}` has them."
            )
        if default is REQUIRED and key not in arguments:
            raise checks.InputError(f"The {kind} {name!r} needs the setting {key!r}.")
    built = table[name](**arguments)
    return note_stack(jax.tree.map(_on_host, built), known_stack(built))


def _on_host(leaf: Any) -> Any:
    """A number that JAX worked out belongs to the mesh of the moment, and `shard_map` can't close over it."""
    return np.asarray(leaf)[()] if isinstance(leaf, jax.Array) and not leaf.ndim and not is_traced(leaf) else leaf


def parse_value(text: str) -> Any:
    for kind in (int, float):
        try:
            return kind(text) if kind is float or abs(int(text)) < 2**31 else float(text)
        except ValueError:
            continue
    return {"true": True, "false": False}.get(text.strip().lower(), text.strip())


def parse_spec(spec: str) -> tuple[str, dict[str, Any]]:
    """NAME[:key=value,...] as a name and settings."""
    name, _, rest = spec.partition(":")
    settings: dict[str, Any] = {}
    for item in filter(None, rest.split(",")):
        key, equals, value = item.partition("=")
        key = key.strip().replace("-", "_")
        if not equals or key in settings:
            raise checks.InputError(
                f"Can't read {item!r} in {spec!r}. Write NAME:key=value,key=value with each key once."
            )
        settings[key] = parse_value(value)
    return name.strip(), settings
