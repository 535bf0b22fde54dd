"""`rcpd` and `rcpd-guarded` as earlier releases had them. What they saved goes on under today's formulas."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from rcpd_jax.policies.guard.trust import Earning, Record
from rcpd_jax.runtime import checks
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


def without_dropped(settings: Mapping[str, Any]) -> dict[str, Any]:
    for name in sorted(settings.keys() & DROPPED):
        checks.warn(f"rcpd no longer has the setting {name}, so it is ignored. Leave it out.")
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


def gained_by_guard(old: dict[str, Any], trust: float) -> dict[str, Any]:
    """The arrays that a guard's state has gained since its advisor must earn its trust. It has no record yet."""
    pulls, index = old[".guard.pulls"], ".guard.inner.arms"
    if (tape := old.get(f"{index}.rewards.tape.data")) is None:  # the lattice keeps one reward, as its origin
        means, counts = old[f"{index}.origin.value"], np.minimum(pulls, 1)
    else:
        counts = old[f"{index}.rewards.size"]
        means = tape.sum(axis=-1, where=np.arange(tape.shape[-1]) < counts[..., None]) / np.maximum(counts, 1)
    real, lanes = old.get(f"{index}.marks.centre", means).dtype, pulls.shape[:-1]
    gained = {".ledger.means": means.astype(real), ".ledger.counts": counts, ".ledger.pulls": pulls}
    gained |= {".ledger.last_alarm": np.full_like(pulls, -1), ".trust": np.full(lanes, trust * Earning.start, real)}
    gained |= {f".record.{name}": np.full(lanes, x, real) for name, x in Record.empty()._asdict().items()}
    return gained | _no_silence(pulls)


def gained_by_rcpd(old: dict[str, Any], version: int) -> dict[str, Any]:
    """The arrays that the state of `rcpd` has gained since a file of some format."""
    gained = (_watch(old) if version < 3 else {}) | _outliers(old) | _no_silence(old[".reports.pulls"])
    return gained | {".frame.dwarfing": np.zeros_like(old[".rounds"])}


def _no_silence(pulls: np.ndarray) -> dict[str, Any]:
    """For a state with these pulls, the arrays that say that every one was answered."""
    return {".silence.unanswered": np.zeros_like(pulls), ".silence.usual": np.zeros(pulls.shape[:-1], pulls.dtype)}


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
