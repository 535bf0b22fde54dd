"""`rcpd detect`: the changes in a file, or in standard input as they come."""

import dataclasses
import json
import sys
from pathlib import Path
from typing import Any

import click
import numpy as np

from rcpd_jax.cli import common
from rcpd_jax.detectors.table import make_detector
from rcpd_jax.numerics.checks import InputError
from rcpd_jax.reading.series import ReadOptions, Series, naming, read_series
from rcpd_jax.reading.stream import Stream
from rcpd_jax.series.changes import Change, describe_problem, examine
from rcpd_jax.series.monitor import Monitor
from rcpd_jax.series.settings import Search
from rcpd_jax.storage.schedule_file import load_schedule


@click.command()
@click.argument("file", type=click.Path(path_type=Path, allow_dash=True, readable=False))
@click.option("--min-shift", type=float, help="The smallest change to report, in the data's units.")
@click.option("--false-alarm", type=float, help="The chance of any alarm if nothing changes.  [default: 0.05]")
@click.option("--mean-time", type=float, help="Or the mean samples between false alarms.  [for -: 1000000]")
@common.transform_option
@click.option("--v", type=float, help="Use the Catoni detector, with this bound on E|X − mean|^(1 + epsilon).")
@click.option("--epsilon", type=float, help="The order of that moment, less 1.  [default: 1]")
@common.schedule_option
@click.option("--detector", metavar="NAME[:key=value,...]", help="Any detector of `rcpd list`, with its own settings.")
@click.option(
    "--plot", type=click.Path(path_type=Path), help="Draw the series, its levels and the alarms to this file."
)
@common.reading_options
@common.overwrite_option
@common.json_option
def detect(file: Path, detector: str | None, plot: Path | None, overwrite: bool, as_json: bool, **options: Any) -> None:
    """Find where the level of a series changed. FILE is delimited text, or - to follow standard input."""
    reading = {field.name: options.pop(field.name) for field in dataclasses.fields(ReadOptions)}
    if detector is not None:
        name, settings = common.parse_spec(detector)
        options["detector"] = make_detector(name, **common.with_schedule(settings))
    if schedule := options.pop("schedule"):
        options["tuned"] = tuned = load_schedule(schedule)
        options |= {name: getattr(tuned, name) for name in ("v", "epsilon") if options[name] is None}
        common.say(f"Using the Catoni detector with v = {options['v']:g} and epsilon = {options['epsilon']:g}.")
    search = Search(**options)
    if str(file) == "-":
        if plot:
            raise InputError("--plot needs the whole series. Save the stream to a file, and give that.")
        _follow(search, ReadOptions(**reading), as_json)
        return
    if plot:
        from rcpd_jax import plots  # matplotlib is slow to import

        common.refuse_same_file(file, outputs=[plot])
        plots.check_plot_path(plot, overwrite)

    series = read_series(file, **reading)
    with naming(file):
        ((changes, floor, problem),) = examine([series.values], search, series.times)
    common.say_what_was_read(file, series)
    if floor:
        size = f"{np.expm1(floor):.1%}" if search.transform == "log" else f"{floor:.3g}"
        common.say(f"Note: The level wanders, so changes under {size} are left out. --min-shift sets this.")
    warnings = [describe_problem("The series", problem)] if problem else []
    for warning in warnings:
        common.say(f"Warning: {warning}")
    _report(series, changes, warnings, as_json)
    if plot:
        returns = search.transform == "log-return"
        values = search.transformed(series.values) if returns else series.values
        title = f"{file.name}: {'log returns of ' * returns}{series.column}"
        if not np.isfinite(values).any():
            raise InputError("One value has no log return to plot. Give a longer series.")
        figure = plots.plot_changes(values, changes, series.times, title, search.transform == "log")
        plots.save_figure(figure, plot, overwrite=overwrite)


def _plain(change: Change) -> dict[str, Any]:
    """A change as JSON can hold it."""
    time = change.time
    if isinstance(time, np.datetime64):
        time = np.datetime_as_string(time, "us").removesuffix("000").removesuffix(".000")
    elif isinstance(time, np.floating):
        time = int(time) if time.is_integer() else float(time)
    return change._replace(time=time)._asdict()


def _shown(change: Change) -> list[str]:
    """The levels before and after, with enough digits to tell them apart, and the shift."""
    shift, size = change.after - change.before, max(abs(change.before), abs(change.after))
    digits = int(np.clip(np.log10(size / abs(shift)) + 4, 5, 16)) if shift else 5
    return [f"{change.before:.{digits}g}", f"{change.after:.{digits}g}", f"{shift:+.3g}"]


def _report(series: Series, changes: list[Change], warnings: list[str], as_json: bool) -> None:
    if as_json:
        facts = {"column": series.column, "samples": len(series.values), "skipped": series.skipped}
        facts |= {"first": series.values[0], "last": series.values[-1], "changes": [_plain(c) for c in changes]}
        common.print_json(facts | {"notes": series.notes, "warnings": warnings})
    elif not changes:
        click.echo("No change found.")
    else:
        timed = series.times is not None
        rows = [[*[_plain(c)["time"]] * timed, c.index, c.alarm_index, *_shown(c)] for c in changes]
        common.print_table([*["time"] * timed, "index", "alarm", "before", "after", "shift"], rows, left=int(timed))


def _follow(search: Search, reading: ReadOptions, as_json: bool) -> None:
    """Print each change on a line of its own, as soon as its alarm comes."""
    monitor, notes_said = Monitor(search), 0
    with naming("Standard input"):
        stream = Stream(sys.stdin.buffer, reading)
        common.say(f"Following column {stream.table.value.name!r} of standard input.")
        for values, times in stream:
            for note in stream.table.notes[notes_said:]:
                common.say(f"Note: {note}")
                notes_said += 1
            for change in monitor.feed(values, times):
                when = f" ({change.time})" if change.time else ""
                text = "change at {}{}, alarm at {}: {} to {} ({})".format(
                    change.index, when, change.alarm_index, *_shown(change)
                )
                click.echo(json.dumps(_plain(change)) if as_json else text)
        if not stream.samples:
            raise InputError(f"Column {stream.table.value.name!r} holds no numbers. Choose another with --column.")
    common.say(f"End of input: {stream.samples:,} samples, {stream.skipped:,} rows skipped.")
