"""`rcpd` as it was before it could unlearn an incident. What it saved goes on under today's formula."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from rcpd_jax.errors import SettingsWarning
from rcpd_jax.storage.description import classes_in

DROPPED = {"foresight": 3.4, "largest_step": 1000.0, "outlier_reach": 0.99, "outlier_width": 0.88}
FORMER_DEFAULTS = DROPPED | {
    "first_changes": 3.5,
    "thinning": 0.39,
    "patience": 0.43,
    "contagion": 0.11,
    "memory": 0.55,
    "jump": 0.48,
    "least_spread": 1.5,
    "common_prior": 3.5,
    "outlier_prior": 0.43,
    "first_outliers": 0.021,
    "pooling": 37.0,
    "noise_memory": 290.0,
    "width": 0.76,
    "vigilance": 0.21,
    "suspicion": 0.18,
    "ambition": 0.77,
    "gap_reach": 1.2,
    "eagerness": 8.0,
}
ABANDONED = 0.99  # the share of other rewards at which a common value is taken for the trace of an incident


def without_dropped(settings: Mapping[str, Any], stacklevel: int = 2) -> dict[str, Any]:
    for name in sorted(settings.keys() & DROPPED):
        message = f"rcpd no longer has the setting {name}, so it is ignored. Leave it out."
        warnings.warn(message, SettingsWarning, stacklevel=stacklevel)
    return {name: value for name, value in settings.items() if name not in DROPPED}


def corrected_fields(name: str, fields: dict[str, Any]) -> dict[str, Any]:
    """See `legacy.corrected_fields`. A constant that the user had left alone takes today's value."""
    if name != "RCPD":
        return fields
    former = {key for key, value in FORMER_DEFAULTS.items() if key in fields and np.allclose(fields[key], value)}
    return without_dropped({key: value for key, value in fields.items() if key not in former})


def is_corrected(description: Any) -> bool:
    """See `legacy.is_corrected`."""
    if not classes_in(description):
        return False
    unearned = description.get("class") == "Guarded" and "earning" not in description
    return unearned or "foresight" in description or any(map(is_corrected, description.values()))


def corrected_state(arrays: dict[str, Any]) -> dict[str, Any]:
    """The arrays of a state file, with those that each `rcpd` in it has gained."""
    for prefix in [name.removesuffix(".frame.elsewhere") for name in arrays if name.endswith(".frame.elsewhere")]:
        own = {name.removeprefix(prefix): x for name, x in arrays.items() if name.startswith(prefix)}
        arrays = {prefix + name: x for name, x in _gained(own).items()} | arrays
    return arrays


def _gained(old: dict[str, Any]) -> dict[str, Any]:
    """The watch starts from the outliers that were learned, so an agent that an incident has harmed recovers too."""
    unit, rounds, arms = old[".frame.unit"], old[".rounds"], ".beliefs.arms"
    counts, excess = (
        np.stack([old[f"{arms}.noise.{x}.{side}"] for side in ("high", "low")]) for x in ("outliers", "excess")
    )
    peak = np.max(excess / np.maximum(counts, 1))
    if old[".frame.at_origin"] > 1 and old[f"{arms}.share"].max() > ABANDONED:
        peak = max(peak, np.abs(old[f"{arms}.level"]).min())
    span = rounds * min(1, 4 / max(counts.sum(), 1))  # so that it waits for twice their usual interval
    noise = np.exp(np.average(old[f"{arms}.noise.log_scale"], weights=old[f"{arms}.noise.gaps"] + 1e-9))
    floats = {".watch.latest": old[".frame.origin"] + unit * old[f"{arms}.last"], ".watch.peak": unit * peak}
    whole = {".frame.rounds": rounds, ".watch.span": span, ".watch.calm": 0, ".watch.restarts": 0}
    gained = {name: np.asarray(x, unit.dtype) for name, x in (floats | {".beliefs.noisiness": noise}).items()}
    return gained | {name: np.asarray(x, np.int32) for name, x in whole.items()} | {".watch.varied": np.asarray(False)}
