"""What `rcpd detect` prints, draws and exits with."""

import re
import sys
from pathlib import Path
from typing import Any, NamedTuple

import click
import numpy as np

from rcpd_jax.cli import common
from rcpd_jax.errors import InputError
from rcpd_jax.reading.cells.units import named_by, worse_way
from rcpd_jax.reading.messages import shortened
from rcpd_jax.reading.series import Series
from rcpd_jax.series.change import Change, Findings
from rcpd_jax.series.changes import describe_problem
from rcpd_jax.series.kinds import way_of

DIRECTIONS = ("increase", "decrease", "any")
FAILED = 3  # the exit status. Bad input has 2
HASH, SHORT_HASH = re.compile("[0-9a-f]{40}|[0-9a-f]{64}"), 8
BETTER = re.compile(
    r"(?:(?P<more>bigger|higher|larger|greater|more)|smaller|lower|less)[ _-]?(?:is)?[ _-]?better"
    r"(?P<not>=(?:false|no|0))?",
    re.IGNORECASE,
)
FORGOTTEN = 10  # runs, after which a series that has ended no longer fails the gate, unless --last says otherwise
Examined = dict[str, tuple[Series, Findings]]


class Gate(NamedTuple):
    """--fail-on, --last and --suspected."""

    direction: str | None
    last: int | None
    suspected: bool = False

    def points_its_way(self, change: Change) -> bool:
        before, after = change.measured
        counts = self.suspected or not change.suspected
        return counts and self.direction in ("any", "increase" if after > before else "decrease")

    def doubts(self, column: str, unit: str, remark: str) -> list[str]:
        """A warning if it would fail on an improvement, and pass a regression. What the file says outranks its unit."""
        units = re.findall(r"(?im)^\w*units?=(.+)", remark)
        unit = unit or next(iter(units), named_by(column))
        worse, why = worse_way(unit), f"The values are in {shortened(unit)}, where"
        if said := BETTER.search(f"{column}\n{remark}"):
            more = bool(said["more"]) != bool(said["not"])
            worse = "decrease" if more else "increase"
            why = f"The file says that {'bigger' if more else 'smaller'} is better, so"
        if worse is None or self.direction in (None, "any", worse):
            return []
        return [f"{why} a regression is any {worse}. Did you mean --fail-on {worse}?"]

    def failures_in(self, name: str, series: Series, found: Findings) -> list[str]:
        """`failures`, for a series of a file. A change of slope counts only if the values then move the gate's way."""
        stops = [*(change.index for change in found.changes[1:]), None]
        changes = [
            change
            for change, stop in zip(found.changes, stops, strict=False)
            if self.points_its_way(change)
            and (change.kind != "slope" or self.direction in ("any", way_of(found.examined[change.index : stop])))
        ]
        failures = self.failures(name, changes, len(series.values) + series.missed)
        if len(failures) < len(self.failures(name, changes, len(series.values))):
            common.say(f"Note: {name} ended {series.missed:,} runs before the file does, and --last counts those too.")
        unread = series.unread
        if 0 < series.absent < (window := self.last or FORGOTTEN):
            runs = f"{series.absent:,} runs" if series.absent > 1 else "run"
            unread = f"it is missing from the newest {runs}, which fails until {window:,} runs have gone without it"
        empty = [line for other in series.empty for line in self.unchecked(other, 0, "it holds no number")]
        return failures + self.unchecked(name, series.broken, unread) + empty

    def failures(self, name: str, changes: list[Change], length: int) -> list[str]:
        """A line for each of the changes that is recent enough."""
        recent = [change for change in changes if change.index >= length - (self.last or length)]
        return [f"Failed: {name}, at sample {x.index}: {x.description}{_aside(x)}." for x in recent]

    def unchecked(self, name: str, broken: int, unread: str) -> list[str]:
        """A line if the newest row of a series was not analysed, since that row may hold the regression."""
        if not self.direction or not (broken or unread):
            return []
        if broken:
            return [f"Failed: the latest values of {name} are NaN or infinite."]
        return [f"Failed: {name} can't be checked: {unread}. Mend the file, or measure it again."]

    def check(self, failures: list[str]) -> None:
        if failures:
            common.say("\n".join(dict.fromkeys(failures)))
            sys.exit(FAILED)


def _percent(change: Change) -> str | None:
    if (percent := change.percent) is None:
        return None
    return f"{percent:+,.0f}%" if 100 <= abs(percent) <= 1e6 else f"{percent:+.3g}%"


def _aside(change: Change) -> str:
    words = [*filter(None, [_percent(change)]), *["suspected"] * change.suspected]
    return f" ({', '.join(words)})" if words else ""


def plain(change: Change, labels: np.ndarray | None = None) -> dict[str, Any]:
    """A change as JSON can hold it."""
    time = change.time
    if isinstance(time, np.datetime64):
        time = np.datetime_as_string(time, "us").removesuffix("000").removesuffix(".000")
    elif isinstance(time, np.floating | np.integer):
        time = int(time) if time % 1 == 0 else float(time)
    extras = {"kind": change.kind, "measured": list(change.measured), "p_value": change.p_value}
    extras |= {"percent": change.percent} | ({"samples_needed": change.samples_needed} if change.suspected else {})
    return change._replace(time=time)._asdict() | extras | ({} if labels is None else {"label": labels[change.index]})


def report(file: Path, examined: Examined, many: bool, as_json: bool, gate: Gate) -> None:
    records = []
    for name, (series, found) in examined.items():
        common.say_what_was_read(f"{file}, {name}" if many else file, series)
        warnings = [describe_problem("The series", found.problem)] if found.problem else []
        warnings += gate.doubts(series.column, series.unit, series.remark)
        for line in [*(f"Note: {note}" for note in found.notes), *(f"Warning: {warning}" for warning in warnings)]:
            common.say(line)
        facts = {"column": series.column, "samples": len(series.values), "skipped": series.skipped}
        facts["time_column"] = series.time_column or None
        facts |= {"first": series.values[0], "last": series.values[-1]} | ({"unit": series.unit} if series.unit else {})
        for key, suspected in (("changes", False), ("suspected", True)):
            facts[key] = [plain(change, series.labels) for change in found.changes if change.suspected == suspected]
        records.append({"name": name} | facts | {"notes": [*series.notes, *found.notes], "warnings": warnings})
    each = f"The false-alarm rate is for each of the {len(examined)} series, not for all together."
    if as_json:
        common.print_json({"series": records} if many else {k: x for k, x in records[0].items() if k != "name"})
        if len(examined) > 1:
            common.say(f"Note: {each}")
        return
    _print_changes(examined, many)
    if len(examined) > 1:
        quiet = [name for name, (_, found) in examined.items() if not found.changes]
        click.echo(common.printable(f"No change in: {', '.join(quiet)}.\n" * (0 < len(quiet) < len(examined)) + each))


def _print_changes(examined: Examined, many: bool) -> None:
    proved, suspected = (
        [
            _row(name if many else None, series, change)
            for name, (series, found) in examined.items()
            for change in found.changes
            if change.suspected == wanted
        ]
        for wanted in (False, True)
    )
    if not proved:
        click.echo("No change is proved." if suspected else "No change found.")
    _print_rows(proved)
    if suspected:
        click.echo("\nSuspected changes, which are plain to see but have too few samples to prove them:")
        _print_rows(suspected)


def _row(name: str | None, series: Series, change: Change) -> dict[str, Any]:
    facts, p_value = plain(change, series.labels), change.p_value
    label = facts.get("label")
    label = label[:SHORT_HASH] if label and HASH.fullmatch(str(label)) else label
    row = {"series": name, "time": facts["time"], "label": label}
    row |= {"index": change.index, "alarm": None if change.suspected else change.alarm_index, "kind": change.kind}
    row["p"] = None if p_value is None else "<1e-9" if p_value < 1e-9 else f"{p_value:.{1 + change.suspected}g}"
    if change.suspected:
        row["to settle it"] = f"about {change.samples_needed} more samples" if change.samples_needed else "can't say"
    return row | {"by": _percent(change), "what changed": change.description}


def _print_rows(rows: list[dict[str, Any]]) -> None:
    if rows:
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
