"""`rcpd detect`: the changes in a file, or in standard input as they come."""

import dataclasses
import json
import sys
from pathlib import Path
from typing import Any

import click

from rcpd_jax.cli import common, detect_report
from rcpd_jax.cli.detect_report import Gate
from rcpd_jax.errors import InputError
from rcpd_jax.reading.series import ReadOptions, naming, read_selected
from rcpd_jax.series.change import Change
from rcpd_jax.series.changes import examine
from rcpd_jax.series.kinds import KINDS
from rcpd_jax.series.settings import ASSUMPTIONS, Search
from rcpd_jax.storage.schedule_file import load_schedule


@click.command()
@click.argument("file", type=click.Path(path_type=Path, allow_dash=True, readable=False))
@click.option("--min-shift", metavar="D|D%", help="The smallest change to report, in the data's units or in per cent.")
@click.option("--kind", "kinds", multiple=True, type=click.Choice(KINDS), help="Report only these. Repeatable.")
@click.option("--fail-on", type=click.Choice(detect_report.DIRECTIONS), help="Exit with status 3 on such a change.")
@click.option("--last", type=click.IntRange(1), metavar="N", help="Fail only on changes in the last N samples.")
@click.option("--suspected", is_flag=True, help="Fail on suspected changes too: plain ones that are not yet proved.")
@click.option("--period", metavar="N|none", help="The length of a cycle, in samples.  [default: look for one]")
@click.option("--assume", multiple=True, type=click.Choice(ASSUMPTIONS), help="Just these are ordinary. Repeatable.")
@click.option("--false-alarm", type=float, help="The chance of any alarm if nothing changes.  [default: 0.05]")
@click.option("--mean-time", type=float, help="Or the mean samples between false alarms.  [for -: 1000000]")
@common.transform_option
@click.option("--v", type=float, help="Use the Catoni detector, with this bound on E|X − mean|^(1 + epsilon).")
@click.option("--epsilon", type=float, help="The order of that moment, less 1.  [default: 1]")
@common.schedule_option
@click.option("--detector", metavar="NAME[:key=value,...]", help="Any detector of `rcpd list`, with its own settings.")
@click.option("--plot", type=click.Path(path_type=Path), help="Draw the series and its changes to this file.")
@common.many_reading_options
@common.overwrite_option
@common.json_option
def detect(file: Path, plot: Path | None, overwrite: bool, as_json: bool, **options: Any) -> None:
    """Find changes of level, rate, tail, spread and slope. FILE is a table or a log, or - to follow standard input."""
    reading = {field.name: options.pop(field.name) for field in dataclasses.fields(ReadOptions)}
    columns, gate = reading.pop("column"), Gate(options.pop("fail_on"), options.pop("last"), options.pop("suspected"))
    if gate.last and not gate.direction:
        raise InputError("--last limits the changes on which --fail-on fails. Give --fail-on too.")
    search = _search(**options)
    if str(file) == "-":
        if plot or len(columns) > 1 or search.period or search.assume or reading["by"] not in (None, "none"):
            raise InputError("--plot, --period, --assume and several series need a whole file. Save the stream to one.")
        _follow(search, ReadOptions(*columns, **reading), gate, as_json)
        return
    common.check_plot(plot, overwrite, file)
    read = read_selected(file, columns, **reading)
    many, examined = isinstance(read, dict), {}
    for name, series in read.items() if isinstance(read, dict) else [(read.column, read)]:
        with naming(f"{file}, {name}" if many else file):
            examined[name] = series, examine([series.values], search, series.times)[0]
    detect_report.report(file, examined, many, as_json, gate)
    if plot:
        detect_report.draw(file, examined, search.transform, plot, overwrite)
    gate.check([line for name, (series, found) in examined.items() for line in gate.failures_in(name, series, found)])


def _search(detector: str | None, schedule: Path | None, period: str | None, **options: Any) -> Search:
    if detector is not None and schedule:
        raise InputError(
            "A schedule file names its own detector. Drop --detector, or give it the setting schedule=FILE."
        )
    if detector is not None:
        from rcpd_jax.detectors.table import make_detector

        name, settings = common.parse_spec(detector)
        options["detector"] = make_detector(name, **common.with_schedule(settings))
    if schedule:
        options["tuned"] = tuned = load_schedule(schedule)
        options |= {name: getattr(tuned, name) for name in ("v", "epsilon") if options[name] is None}
        common.say(f"Using {type(tuned).__name__} with v = {options['v']:g} and epsilon = {options['epsilon']:g}.")
    options |= {name: options[name] or None for name in ("kinds", "assume")}
    return Search(period=period and common.parse_value(period), **options)


def _follow(search: Search, reading: ReadOptions, gate: Gate, as_json: bool) -> None:
    """Print each change on a line of its own, as soon as its alarm comes."""
    from rcpd_jax.reading.stream import Stream
    from rcpd_jax.series.monitor import Monitor

    monitor, notes_said, failing = Monitor(search), 0, list[Change]()
    with naming("Standard input"):
        stream = Stream(sys.stdin.buffer, reading)
        common.say(f"Following column {stream.table.value.name!r} of standard input.")
        for values, times in stream:
            for note in stream.table.notes[notes_said:]:
                common.say_note(note)
                notes_said += 1
            for change in monitor.feed(values, times):
                when = f" ({change.time})" if change.time else ""
                text = f"change at {change.index}{when}, alarm at {change.alarm_index}: {change.description}"
                click.echo(json.dumps(detect_report.plain(change)) if as_json else common.printable(text))
                failing = [change] if gate.points_its_way(change) else failing
        if not stream.samples:
            raise InputError(f"Column {stream.table.value.name!r} holds no numbers. Choose another with --column.")
    common.say(f"End of input: {stream.samples:,} samples, {stream.skipped:,} rows skipped.")
    name = stream.table.value.name
    for warning in gate.doubts(name, "", stream.remark):
        common.say(f"Warning: {warning}")
    gate.check(gate.failures(name, failing, stream.samples) + gate.unchecked(name, stream.broken, stream.unread))
