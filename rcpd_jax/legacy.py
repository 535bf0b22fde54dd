"""The one door to `compat/`, which holds all that exists only for earlier releases.

Call these only on meeting a name, a setting or a file that today's code can't serve, since each call imports that
folder. The package works without it, and then knows nothing of the past.
"""

import importlib
import importlib.util
from collections.abc import Callable, Mapping
from typing import Any

from rcpd_jax.errors import InputError

Request = tuple[str, Callable[..., Any], dict[str, Any]]  # a name, its builder, and the settings to call that with


def _compat(module: str) -> Any:
    return importlib.util.find_spec("rcpd_jax.compat") and importlib.import_module(f"rcpd_jax.compat.{module}")


def import_classes() -> None:
    """Make the retired classes known to the loaders."""
    _compat("names")


def retired(kind: str) -> dict[str, Callable[..., Any]]:
    """The builders of the retired "policies" or "detectors", by name."""
    return compat.RETIRED.get(kind, {}) if (compat := _compat("names")) else {}


def former_request(name: str, settings: Mapping[str, Any]) -> Request | None:
    """What an earlier release built for this policy's name and settings, if today's table doesn't take them."""
    return (compat := _compat("names")) and compat.former_request(name, settings)


def migrated_state(header: dict[str, Any], arrays: dict[str, Any], like: Any) -> tuple[Any, Any, Any]:
    """The header and the arrays of an earlier state file as they would be today, and `like` as it was built then."""
    if not (compat := _compat("migrations")):
        raise InputError("This file is from an earlier release, and this copy of rcpd_jax lacks compat/. Reinstall it.")
    return compat.migrated_state(header, arrays, like)


def is_superseded(header: Mapping[str, Any], like: Any) -> bool:
    """Whether `like` is what a name means now, and a state file holds the other policy that the name once meant."""
    return bool((compat := _compat("migrations")) and compat.is_superseded(header, like))


def began_as(policy: Any, env: Any, name: str, settings: Mapping[str, Any]) -> bool:
    """Whether this name and these settings gave `policy` in a release whose runs kept no record of them."""
    return bool((compat := _compat("migrations")) and compat.began_as(policy, env, name, settings))


def with_former_engines(component: Any) -> Any:
    """A policy or a detector, with the engines that `engine=None` gave it in earlier releases."""
    return compat.with_former_engines(component) if (compat := _compat("migrations")) else component


def corrected_fields(name: str, fields: dict[str, Any]) -> dict[str, Any]:
    """The saved fields of a class that has since gained or dropped some, as the class takes them today."""
    return compat.corrected_fields(name, fields) if (compat := _compat("corrections")) else fields


def is_corrected(description: Any) -> bool:
    """Whether a described policy's formula has been corrected since."""
    return bool((compat := _compat("corrections")) and compat.is_corrected(description))
