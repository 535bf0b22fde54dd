"""Schedules as small JSON files, with the detector settings that they were made for."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from rcpd_jax.catoni.detector import CatoniFCS
from rcpd_jax.catoni.schedules import ArraySchedule, Constant, Ladder, PowerLaw, Schedule
from rcpd_jax.catoni.summed import CatoniSR
from rcpd_jax.reading.formats.text import find_encoding, read_bytes
from rcpd_jax.reading.series import naming
from rcpd_jax.runtime import checks
from rcpd_jax.runtime.checks import InputError
from rcpd_jax.runtime.settings import build
from rcpd_jax.storage.archive import PathLike, check_format, write_atomically

FORMAT = 3  # a file is written in the oldest format that can hold it, so that earlier releases open it
MAX_BYTES = 16 * 2**20
SCHEDULES: dict[str, Any] = {"ladder": Ladder, "constant": Constant, "power-law": PowerLaw, "free": ArraySchedule}
_SETTINGS = ("v", "epsilon", "gamma", "horizon", "constant")


def save_schedule(
    path: PathLike, detector: CatoniFCS, *, index_schedule: Schedule | None = None, overwrite: bool = False
) -> None:
    """Write a schedule file.

    Args:
      path: the JSON file to write.
      detector: its schedule is saved, with its v, epsilon, gamma, horizon and constant, and whether it is `CatoniSR`.
      index_schedule: a second schedule, for the index of `rcpd-certified`.
      overwrite: whether to replace a file that exists.
    """
    content: dict[str, Any] = {"kind": "schedule", "format": 1 if index_schedule is None else 2}
    if isinstance(detector, CatoniSR):
        content |= {"format": 3, "summed": True}
    content["detector"] = {name: np.asarray(getattr(detector, name)).tolist() for name in _SETTINGS}
    content["schedule"] = _described(detector.sequence().schedule)
    if index_schedule is not None:
        content["index_schedule"] = _described(index_schedule)
    write_atomically(path, lambda file: file.write(json.dumps(content, indent=1).encode() + b"\n"), overwrite)


def _described(schedule: Schedule) -> dict[str, Any]:
    names = {cls: name for name, cls in SCHEDULES.items()}
    if type(schedule) not in names:
        raise InputError(
            f"A file can't hold a {type(schedule).__name__}, since opening it never runs code. Save its lambdas "
            "instead, as ArraySchedule(schedule.lambdas(horizon, v, epsilon, gamma)[0])."
        )
    return {"family": names[type(schedule)]} | {key: np.asarray(x).tolist() for key, x in vars(schedule).items()}


def load_schedule(path: PathLike) -> CatoniFCS:
    """Read the detector in a schedule file.

    Args:
      path: a file from `save_schedule` or `rcpd tune`.

    Returns:
      The detector. Its `schedule` can be given to any other.
    """
    return read_schedule_file(path)[0]


def load_schedules(path: PathLike) -> dict[str, Schedule]:
    """Read the schedules in a file, for `policy_for(env, "rcpd-certified", **load_schedules(path))`.

    Args:
      path: a file from `save_schedule` or `rcpd tune`.

    Returns:
      The setting `schedule`, and `index_schedule` if the file has one.
    """
    detector, index = read_schedule_file(path)
    return {"schedule": detector.schedule} | ({} if index is None else {"index_schedule": index})


def read_schedule_file(path: PathLike) -> tuple[CatoniFCS, Schedule | None]:
    """A file's detector, and its schedule for the index if it has one."""
    data = read_bytes(Path(path), MAX_BYTES)
    with naming(path):
        text = data.decode(find_encoding(data)[0])
        try:
            content = json.loads(text)
            settings, fields = dict(content["detector"]), dict(content["schedule"])
            index_fields = dict(content["index_schedule"]) if "index_schedule" in content else None
        except (ValueError, KeyError, TypeError, RecursionError):
            raise InputError("It is damaged, or is not a schedule file. `rcpd tune` writes one.") from None
    check_format(path, content, FORMAT)
    with naming(path):
        for key in settings:
            checks.one_of("detector setting", key, _SETTINGS)
        kind = CatoniSR if content.get("summed") else CatoniFCS
        return kind(**settings, schedule=_built(fields)), None if index_fields is None else _built(index_fields)


def _built(fields: dict[str, Any]) -> Schedule:
    return build("schedule family", SCHEDULES, str(fields.pop("family", "")), fields)
