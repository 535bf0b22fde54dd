"""What `rcpd detect` prints, draws and exits with."""

import sys
from pathlib import Path
from typing import Any, NamedTuple

import click
import numpy as np

from rcpd_jax.cli import common
from rcpd_jax.errors import InputError
from rcpd_jax.reading.series import Series
from rcpd_jax.series.change import Change, Findings
from rcpd_jax.series.changes import describe_problem

DIRECTIONS = ("increase", "decrease", "any")
FAILED = 3  # the exit status. Bad input has 2
Examined = dict[str, tuple[Series, Findings]]


class Gate(NamedTuple):
    """--fail-on and --last."""

    direction: str | None
    last: int | None

    def points_its_way(self, change: Change) -> bool:
        before, after = change.measured
        return self.direction in ("any", "increase" if after > before else "decrease")

    def check(self, found: dict[str, tuple[list[Change], int]]) -> None:
        """Exit if any series, given with its changes and its length, has a change of the sort."""
        failures = [
            f"Failed: {name}, at sample {change.index}: {change.description}."
            for name, (changes, length) in found.items()
            for change in changes
            if self.points_its_way(change) and change.index >= length - (self.last or length)
        ]
        if failures:
            common.say("\n".join(failures))
            sys.exit(FAILED)


def plain(change: Change, labels: np.ndarray | None = None) -> dict[str, Any]:
    """A change as JSON can hold it."""
    time = change.time
    if isinstance(time, np.datetime64):
        time = np.datetime_as_string(time, "us").removesuffix("000").removesuffix(".000")
    elif isinstance(time, np.floating | np.integer):
        time = int(time) if time % 1 == 0 else float(time)
    extras = {"kind": change.kind, "measured": list(change.measured), "p_value": change.p_value}
    return change._replace(time=time)._asdict() | extras | ({} if labels is None else {"label": labels[change.index]})


def report(file: Path, examined: Examined, many: bool, as_json: bool) -> None:
    records = []
    for name, (series, found) in examined.items():
        common.say_what_was_read(f"{file}, {name}" if many else file, series)
        warnings = [describe_problem("The series", found.problem)] if found.problem else []
        for line in [*(f"Note: {note}" for note in found.notes), *(f"Warning: {warning}" for warning in warnings)]:
            common.say(line)
        facts = {"column": series.column, "samples": len(series.values), "skipped": series.skipped}
        facts |= {"first": series.values[0], "last": series.values[-1]}
        facts |= {"changes": [plain(change, series.labels) for change in found.changes]}
        records.append({"name": name} | facts | {"notes": [*series.notes, *found.notes], "warnings": warnings})
    each = f"The false-alarm rate is for each of the {len(examined)} series, not for all together."
    if as_json:
        common.print_json({"series": records} if many else {k: x for k, x in records[0].items() if k != "name"})
        if many:
            common.say(f"Note: {each}")
        return
    _print_changes(examined, many)
    if many:
        quiet = [name for name, (_, found) in examined.items() if not found.changes]
        click.echo(common.printable(f"No change in: {', '.join(quiet)}.\n" * (0 < len(quiet) < len(examined)) + each))


def _print_changes(examined: Examined, many: bool) -> None:
    rows = []
    for name, (series, found) in examined.items():
        for change in found.changes:
            facts, p_value = plain(change, series.labels), change.p_value
            row = {"series": name if many else None, "time": facts["time"], "label": facts.get("label")}
            row |= {"index": change.index, "alarm": change.alarm_index, "kind": change.kind}
            shown = None if p_value is None else "<1e-9" if p_value < 1e-9 else f"{p_value:.1g}"
            rows.append(row | {"p": shown, "what changed": change.description})
    if not rows:
        click.echo("No change found.")
        return
    headings = [heading for heading in rows[0] if any(row[heading] is not None for row in rows)]
    cells = [["" if row[heading] is None else row[heading] for heading in headings] for row in rows]
    common.print_table(headings, cells, left=len(headings))


def draw(file: Path, examined: Examined, transform: str, path: Path, overwrite: bool) -> None:
    from rcpd_jax.plots import changes, save_figure

    panels = {}
    for name, (series, found) in examined.items():
        values = series.values if transform == "log" else found.examined
        if not np.isfinite(values).any():
            raise InputError("One value has no log return to plot. Give a longer series.")
        derived = np.isnan(values[0]) and ("log returns of " if transform == "log-return" else "increments of ")
        title = f"{file.name}: " * (len(examined) == 1) + (derived or "") + name
        panels[title] = values, found.changes, series.times
    save_figure(changes.plot_many(panels, transform == "log"), path, overwrite=overwrite)
