"""`rcpd` as earlier releases had it. What it saved goes on under today's formula."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from rcpd_jax.compat.guard_state import no_silence
from rcpd_jax.errors import SettingsWarning
from rcpd_jax.storage.description import classes_in

DROPPED = {"foresight": 3.4, "largest_step": 1000.0, "outlier_reach": 0.99, "outlier_width": 0.88}
# Each constant's default before release 0.3.0, and then in that one and 0.4.0.
FORMER_DEFAULTS = {name: (value, np.nan) for name, value in DROPPED.items()} | {
    "first_changes": (3.5, 3.9),
    "thinning": (0.39, 0.42),
    "patience": (0.43, 0.44),
    "contagion": (0.11, 0.11),
    "memory": (0.55, 0.53),
    "jump": (0.48, 0.57),
    "least_spread": (1.5, 1.7),
    "hope": (np.nan, 0.17),
    "common_prior": (3.5, 2.0),
    "outlier_prior": (0.43, 0.44),
    "first_outliers": (0.021, 0.023),
    "pooling": (37.0, 34.0),
    "noise_memory": (290.0, 270.0),
    "width": (0.76, 0.67),
    "vigilance": (0.21, 0.18),
    "suspicion": (0.18, 0.23),
    "clarity": (np.nan, 0.32),
    "ambition": (0.77, 0.83),
    "gap_reach": (1.2, 1.5),
    "eagerness": (8.0, 5.4),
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
    release = 0 if "foresight" in fields else 1
    former = {key for key in fields.keys() & FORMER_DEFAULTS if np.allclose(fields[key], FORMER_DEFAULTS[key][release])}
    return without_dropped({key: value for key, value in fields.items() if key not in former})


def is_corrected(description: Any) -> bool:
    """See `legacy.is_corrected`."""
    if not classes_in(description):
        return False
    gained = {"Guarded": "earning", "RCPD": "curiosity"}.get(description.get("class"))  # with the last correction
    return (gained is not None and gained not in description) or any(map(is_corrected, description.values()))


def corrected_state(arrays: dict[str, Any], version: int) -> dict[str, Any]:
    """The arrays of a state file of some format, with those that each `rcpd` in it has gained since."""
    for prefix in [name.removesuffix(".frame.elsewhere") for name in arrays if name.endswith(".frame.elsewhere")]:
        own = {name.removeprefix(prefix): x for name, x in arrays.items() if name.startswith(prefix)}
        gained = (_watch(own) if version < 3 else {}) | _outliers(own) | no_silence(own[".reports.pulls"])
        gained[".frame.dwarfing"] = np.zeros_like(own[".rounds"])
        arrays = {prefix + name: x for name, x in gained.items()} | arrays
    return arrays


def _outliers(old: dict[str, Any]) -> dict[str, Any]:
    """Each candidate's outliers are taken to have had their arm's mean size. So are the extremes of its rewards."""
    arm = {name.removeprefix(".beliefs.arms."): x for name, x in old.items()}
    level, sides = arm["level"], {"high": 1, "low": -1}
    sizes = {
        x: sign * arm[f"noise.excess.{x}"] / np.maximum(arm[f"noise.outliers.{x}"], 1) for x, sign in sides.items()
    }
    outlying = sum(arm[f"candidates.{x}"] * (level + size)[..., None] for x, size in sizes.items())
    squares = sum(arm[f"candidates.{x}"] * size[..., None] ** 2 for x, size in sizes.items())
    known = [level + size * (arm[f"noise.outliers.{x}"] > 0.5) for x, size in sizes.items()]
    known = [np.where(arm["noise.seen"] > 0, x, 0) for x in known] + [arm["last"] * (arm["noise.seen"] == arm["pulls"])]
    paid = old[".frame.origin"][..., None] + old[".frame.unit"][..., None] * np.stack([*known, arm["last"]])
    gained = {".beliefs.arms.candidates.outlying": outlying, ".beliefs.arms.candidates.squares": squares}
    gained |= {".reports.lowest": paid.min(axis=0), ".reports.highest": paid.max(axis=0)}
    return {name: np.asarray(x, level.dtype) for name, x in gained.items()}


def _watch(old: dict[str, Any]) -> dict[str, Any]:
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
