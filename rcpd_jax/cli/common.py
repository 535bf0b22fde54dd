"""What the commands share: parsing NAME:key=value, finding scenarios, and printing."""

import json
from collections.abc import Callable, Collection, Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import click
from rich import box
from rich.console import Console
from rich.table import Table

from rcpd_jax.cli import own_code
from rcpd_jax.environments.base import Environment
from rcpd_jax.environments.noise import NOISES, Noise
from rcpd_jax.policies.table import NameOrBuilder
from rcpd_jax.reading.cells.dates import ORDERS
from rcpd_jax.reading.messages import printable as printable
from rcpd_jax.reading.messages import quoted, shortened
from rcpd_jax.reading.series import Series
from rcpd_jax.runtime import progress
from rcpd_jax.runtime.checks import InputError
from rcpd_jax.runtime.progress import progress_bar as progress_bar
from rcpd_jax.runtime.settings import build
from rcpd_jax.runtime.settings import parse_spec as parse_spec
from rcpd_jax.runtime.settings import parse_value as parse_value
from rcpd_jax.scenarios.table import SCENARIOS, make_scenario
from rcpd_jax.series.settings import TRANSFORMS, schedule_settings
from rcpd_jax.storage.scenario_file import load_scenario
from rcpd_jax.storage.schedule_file import read_schedule_file

POLICY_HELP = "A name from `rcpd list`, or FILE.py:CLASS for your own."
json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON, and nothing else, to standard output.")
overwrite_option = click.option("--overwrite", is_flag=True, help="Replace output that already exists.")
seed_option = click.option("--seed", default=0, type=click.IntRange(0, 2**32 - 1), help="The random seed.")
transform_option = click.option(
    "--transform",
    type=click.Choice(TRANSFORMS),
    default="none",
    help="log for relative changes, log-return for growth.",
)
schedule_option = click.option(
    "--schedule", type=click.Path(path_type=Path), help="A file from `rcpd tune` or `save_schedule`."
)
horizon_option = click.option("--horizon", type=int, help="Rounds in a trial. The breakpoints stretch with it.")


def policies_option(*default: str) -> Callable[[Any], Any]:
    words = f"{POLICY_HELP} Repeatable."
    return click.option("--policy", "specs", multiple=True, default=default, metavar="NAME[:key=value,...]", help=words)


def options(*decorators: Callable[[Any], Any]) -> Callable[[Any], Any]:
    """Several click options as one decorator."""

    def apply(command: Any) -> Any:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


class PolicySpec(NamedTuple):
    name: str  # as typed, without the settings
    builder: NameOrBuilder
    settings: dict[str, Any]


def parse_policy(spec: str) -> PolicySpec:
    """NAME[:key=value,...], or FILE.py:CLASS[:key=value,...] for the user's own. That runs the file."""
    if not (own := own_code.OWN_SPEC.fullmatch(spec.strip())):
        name, settings = parse_spec(spec)
        if own_code.OWN_SPEC.fullmatch(str(settings.get("advisor"))):
            settings["advisor"] = parse_policy(settings["advisor"]).builder
        return PolicySpec(name, name, settings)
    name, settings = parse_spec(f"{own['name'] or ''}:{own['settings'] or ''}")
    return PolicySpec(f"{own['file']}:{name}", own_code.load_builder(own["file"], name), settings)


def format_spec(name: str, settings: dict[str, Any]) -> str:
    """The reverse of `parse_spec`."""
    return f"{name}:" + ",".join(f"{key}={value}" for key, value in settings.items())


def parse_noise(spec: str) -> Noise:
    return build("noise family", NOISES, *parse_spec(spec))


def with_schedule(settings: dict[str, Any], known: Collection[str] = ("capacity",)) -> dict[str, Any]:
    """Settings with the names of schedule files replaced by their content. `known` are the settings that exist."""
    files = {
        name: read_schedule_file(settings[name])
        for name in ("schedule", "index_schedule")
        if isinstance(settings.get(name), str | Path)
    }
    for name, (detector, index) in files.items():
        if name == "index_schedule" or "capacity" not in known:  # what has no capacity has no detector either
            settings = settings | {name: index or detector.schedule}
        else:
            beside = {"index_schedule": index} if index and "index_schedule" in known else {}
            settings = schedule_settings(detector) | beside | settings | {name: detector.schedule}
    return settings


def find_scenario(spec: str, horizon: int | None) -> Environment:
    """A built-in scenario, with any settings, or a scenario file."""
    if spec not in SCENARIOS and (spec.lower().endswith(".toml") or Path(spec).is_file()):
        return load_scenario(spec, horizon)
    name, settings = parse_spec(spec)
    if "horizon" in settings:
        raise InputError("Give the horizon with --horizon.")
    return make_scenario(name, horizon, **settings)


def say(message: str) -> None:
    """Tell the user something that is not the result."""
    click.echo(printable(message), err=True)


def print_json(content: Any) -> None:
    click.echo(json.dumps(content, indent=2, allow_nan=False))


def print_table(headings: Sequence[str], rows: Iterable[Sequence[Any]], left: int = 1) -> None:
    """A table with its first `left` columns aligned left."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for number, heading in enumerate(headings):
        table.add_column(printable(heading), justify="left" if number < left else "right", overflow="fold")
    for row in rows:
        table.add_row(*map(printable, row))
    console = Console(markup=False, emoji=False, highlight=False)
    console.width = console.width if console.is_terminal else 160
    console.print(table)


def track(bar: Any, label: str, total: int) -> Callable[[int], None]:
    """`progress.track`, for a label that may be the user's."""
    return progress.track(bar, printable(label), total)


def with_interval(summary: dict[str, Any], name: str, digits: int) -> str:
    """A mean ± the half-width of its 95% interval."""
    from rcpd_jax.studies.intervals import Estimate, shown  # so that `rcpd detect` starts without the simulator

    mean, half = summary[f"{name}_mean"], summary[f"{name}_ci95"]
    style = f".{digits}f" if mean == 0 or name != "regret" or 1 <= mean < 1e9 else ".3g"
    return shown(Estimate(mean, float("nan") if half is None else half), style=style)


file_options = options(
    click.option("--time-column", metavar="NAME_OR_NUMBER", help="The column of times, or none."),
    click.option("--where", multiple=True, metavar="NAME=VALUE", help="Keep only such rows. Repeatable."),
    click.option(
        "--missing", multiple=True, metavar="CODE", help="A value that means missing, such as -3. Repeatable."
    ),
    click.option("--delimiter", help="One character, or tab, space or none."),
    click.option("--decimal", type=click.Choice([".", ","]), help="The decimal mark."),
    click.option("--date-order", type=click.Choice(ORDERS), help="The order of day, month and year."),
    click.option("--encoding", help="The text encoding, such as cp1252."),
)
reading_options = options(
    click.option("--column", metavar="NAME_OR_NUMBER", help="The column of values. Numbers count from 1."),
    click.option("--by", metavar="none", help="none merges the series that a file interleaves."),
    file_options,
)
many_reading_options = options(
    click.option(
        "--column",
        multiple=True,
        metavar="NAME_OR_NUMBER",
        help="The column of values, or all. Numbers count from 1. Repeatable.",
    ),
    click.option("--by", metavar="NAME", help="One series for each value of this column, or none to merge them."),
    click.option("--label-column", metavar="NAME_OR_NUMBER", help="The column to show beside a change, or none."),
    file_options,
)


def say_what_was_read(source: object, series: Series) -> None:
    column = quoted(series.column) + f" in {shortened(series.unit)}" * bool(series.unit)
    order = f"Times are from column {quoted(series.time_column)}." if series.time_column else "It has the file's order."
    say(f"{source}: column {column}, {len(series.values):,} samples, {series.skipped:,} rows skipped. {order}")
    for note in series.notes:
        say_note(note)


def say_note(note: str) -> None:
    say(note if note.startswith("Warning: ") else f"Note: {note}")


def check_plot(plot: Path | None, overwrite: bool, *others: Path) -> None:
    """Raise now if a plot could not be written, or would replace one of the command's other files."""
    if plot:
        from rcpd_jax import plots  # matplotlib is slow to import

        refuse_same_file(*others, outputs=[plot])
        plots.check_plot_path(plot, overwrite)


def refuse_same_file(*inputs: Path, outputs: Sequence[Path]) -> None:
    """No output may replace an input or another output, even with --overwrite."""
    taken = {path.resolve() for path in inputs}
    for path in outputs:
        if path.resolve() in taken:
            raise InputError(
                f"{printable(path)} would be written over while it is in use. Give the output another name."
            )
        taken.add(path.resolve())
