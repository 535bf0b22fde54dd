"""Finding the columns of a log, in a file or in a mapping."""

import os
import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from rcpd_jax.errors import InputError
from rcpd_jax.reading.series import column_names, naming, read_series

# A column with the role's own name comes first. Open Bandit has item_id, click and propensity_score.
USUAL_NAMES = {
    "arm": "action, item id, variant, variation, treatment, group, test group, version, article id, ad id, chosen arm",
    "reward": "click, clicks, clicked, conversion, conversions, converted, success, successes, revenue, outcome",
    "probability": "propensity, propensity score, pscore, prob, action prob, action probability",
    "time": "timestamp, datetime, date, day",
    "trials": "impressions, views, visits, visitors, users, sessions, sends, exposures, pulls, count, n",
}
NEEDED, MOST_SHOWN = ("arm", "reward"), 12
Columns = tuple[dict[str, np.ndarray], dict[str, Any], list[str]]


def read_columns(source: Any, given: Mapping[str, Any], reading: dict[str, Any]) -> Columns:
    """Each role's values in order of time, its column's name, and any notes. `given` has the user's names, or None."""
    if isinstance(source, str | os.PathLike):
        there = column_names(source, **reading)
        with naming(source):
            names = _choose(there, given, numbered=True)
        return _from_file(source, names, reading | {"by": "none", "time_column": given["time"] or names.get("time")})
    if not hasattr(source, "keys"):
        raise InputError(
            "The log must be a path, or have the columns arm and reward, and perhaps probability and time."
        )
    names = _choose(source.keys(), given, numbered=False)
    values = {role: np.asarray(source[name]) for role, name in names.items()}
    if len({column.shape for column in values.values()}) > 1 or values["arm"].ndim != 1:
        raise InputError("The log's columns must be flat, and of one length.")
    order = np.argsort(values["time"], kind="stable") if "time" in values else slice(None)
    return {role: column[order] for role, column in values.items()}, names, []


def _plain(name: Any) -> str:
    return re.sub(r"[\s_.-]", "", str(name)).casefold()


def _choose(columns: Iterable[Any], given: Mapping[str, Any], numbered: bool) -> dict[str, Any]:
    columns, names = list(columns), dict[str, Any]()
    taken = {_plain(name) for name in given.values() if name is not None}
    listing = ", ".join(repr(str(name)[:40]) for name in columns[:MOST_SHOWN]) + ", …" * (len(columns) > MOST_SHOWN)
    for role, usual in USUAL_NAMES.items():
        wanted, fix = given.get(role), f"--{role}-column ({role}_column= in Python)"
        if wanted == "none" and role not in NEEDED:
            continue
        tiers = [[wanted]] if wanted is not None else [[role], usual.split(",")]
        free = [name for name in columns if wanted is not None or _plain(name) not in taken]
        found = next(filter(None, ([x for x in free if _plain(x) in map(_plain, tier)] for tier in tiers)), [])
        if not found and numbered and str(wanted).isdecimal():
            found = columns[int(str(wanted)) - 1 :][: int(str(wanted)) > 0]
        if len(found) > 1 and role not in ("time", "trials"):
            raise InputError(f"Both {found[0]!r} and {found[1]!r} could be the {role}. Choose one with {fix}.")
        if not found and (wanted is not None or role in NEEDED):
            raise InputError(
                f"There is no column {wanted or role!r}. Name the {role} with {fix}. The columns are {listing}."
            )
        if found:
            names[role] = found[0]
    return names


def _from_file(path: Any, names: dict[str, Any], options: dict[str, Any]) -> Columns:
    def read(role: str, label_column: Any) -> Any:
        try:
            return read_series(path, names[role], label_column=label_column, **options)
        except InputError as error:  # the reader knows of one column of values, and a log has several
            raise InputError(str(error).replace("--column", f"--{role}-column")) from None

    series = read("reward", names["arm"])
    values, notes = {"arm": np.asarray(series.labels), "reward": series.values}, list(series.notes)
    if series.skipped:
        notes.append(f"Skipped {series.skipped:,} rows with no reward. If an empty cell means 0, write the 0.")
    if "time" in names and series.times is not None:
        values["time"] = np.asarray(series.times)
    for role in names.keys() & {"probability", "trials"}:
        try:
            other = read(role, "none")
        except InputError:
            if role == "trials":  # it holds no numbers, and so no totals
                continue
            raise
        by_row = np.full(max(series.rows.max(), other.rows.max()) + 1, np.nan)
        by_row[other.rows] = other.values / (100 if other.unit == "%" else 1)
        values[role] = by_row[series.rows]
    return values, names, notes
