"""Building things by name from a table of builders, with checked settings."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from rcpd_jax.numerics import checks

T = TypeVar("T")
REQUIRED = inspect.Parameter.empty


def settings_of(builder: Callable[..., Any]) -> dict[str, Any]:
    """A builder's settings with their defaults, or `REQUIRED`."""
    return {name: parameter.default for name, parameter in inspect.signature(builder).parameters.items()}


def build(
    kind: str, table: Mapping[str, Callable[..., T]], name: str, settings: Mapping[str, Any], **offered: Any
) -> T:
    """Call `table[name]` with `settings`, and with those of `offered` that it takes and `settings` lacks."""
    checks.one_of(kind, name, table)
    known = settings_of(table[name])
    for key in settings:
        checks.one_of(f"{name} setting", key, known)
    arguments = {key: value for key, value in offered.items() if key in known} | dict(settings)
    for key, default in known.items():
        if default is REQUIRED and key not in arguments:
            raise checks.InputError(f"The {kind} {name!r} needs the setting {key!r}.")
    return table[name](**arguments)
