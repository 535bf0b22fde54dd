"""`rcpd calibrate`: a detector's threshold from simulation."""

import math
from pathlib import Path
from typing import Any

import click

from rcpd_jax.cli import common
from rcpd_jax.detectors.table import make_detector
from rcpd_jax.reading.series import naming, read_series
from rcpd_jax.runtime.checks import InputError
from rcpd_jax.series.calibration import SETTINGS, SIZES
from rcpd_jax.series.calibration import calibrate as run_calibration
from rcpd_jax.series.moments import suggest_moment
from rcpd_jax.series.settings import Search

_SEARCHED = {"two-halves": {"threshold": 1.0}, "cusum": {"threshold": 1.0}}  # required, but about to be replaced


@click.command()
@click.argument("file", required=False, type=click.Path(path_type=Path, readable=False))
@click.option("--noise", metavar="NAME[:key=value,...]", help="Simulate this noise, in place of resampling FILE.")
@click.option("--detector", default="self-scaled", metavar="NAME[:key=value,...]", help="The detector to calibrate.")
@click.option("--false-alarm", type=float, help="The chance of an alarm within --length samples.  [default: 0.05]")
@click.option("--mean-time", type=float, help="Or the mean samples between false alarms.")
@click.option("--length", type=int, help="The samples in a series.  [default: those in FILE, or 1000]")
@click.option("--start", type=click.IntRange(0), default=0, help="The index at which the quiet stretch starts.")
@click.option("--stop", type=click.IntRange(1), help="The index before which it stops.")
@click.option("--block", type=int, help="The length of the resampled blocks.  [default: √ of the stretch]")
@click.option("--trials", default=1000, help="Simulated series.")
@click.option("--moment", is_flag=True, help="Suggest v and epsilon from FILE, in place of a threshold.")
@common.transform_option
@common.seed_option
@common.reading_options
@common.json_option
def calibrate(
    file: Path | None,
    noise: str | None,
    detector: str,
    length: int | None,
    start: int,
    stop: int | None,
    moment: bool,
    transform: str,
    seed: int,
    as_json: bool,
    **options: Any,
) -> None:
    """Find the most sensitive setting that meets a false-alarm target on a quiet stretch of FILE, or on --noise."""
    target = {name: options.pop(name) for name in ("false_alarm", "mean_time", "block", "trials")}
    name, settings = common.parse_spec(detector)
    chosen = make_detector(name, **_SEARCHED.get(name, {}) | settings)
    if file is not None and noise is None:
        series = read_series(file, **options)
        common.say_what_was_read(file, series)
        with naming(file):
            quiet: Any = Search(transform=transform).transformed(series.values)[start:stop]
        usual_length = len(series.values)
    elif file is None and noise is not None:
        quiet, usual_length = common.parse_noise(noise), 1000
    else:
        raise InputError("Give either a FILE with a quiet stretch, or --noise.")
    if moment:
        if file is None:
            raise InputError("--moment estimates v and epsilon from data. Give a FILE in place of --noise.")
        _suggest(quiet, transform, as_json)
        return
    if length is None and target["mean_time"] is None:
        length = usual_length
    found = run_calibration(chosen, quiet, length, key=seed, **target)

    # The noise's size is searched only once the level is at its limit.
    levels = [x for x in SETTINGS if found.setting in SIZES and hasattr(chosen, x)]
    changed = {x: getattr(found.detector, x) for x in levels}
    spec = common.format_spec(name, settings | changed | {found.setting: f"{found.value:.4g}"})
    if found.at_limit:
        common.say(f"Note: {found.setting} is at its limit, and the detector still alarms less than allowed.")
    if as_json:
        common.print_json({"detector": spec} | {key: x for key, x in found._asdict().items() if key != "detector"})
    else:
        share = f"{found.false_alarm:.1%} of {target['trials']:,} simulated series alarm"
        click.echo(f"{share if target['mean_time'] is None else 'The mean time is calibrated'}. To use it:")
        click.echo(f"rcpd detect FILE --detector {spec}" + f" --transform {transform}" * (transform != "none"))


def _suggest(quiet: Any, transform: str, as_json: bool) -> None:
    guess = suggest_moment(quiet)
    if guess.tail_index < 1.2:
        common.say("Warning: The tail is so heavy that the mean may not exist, and then no v is true.")
    if as_json:
        common.print_json(guess._asdict() | {"tail_index": None if guess.tail_index == math.inf else guess.tail_index})
        return
    v, epsilon = f"{guess.v:.3g}", f"{guess.epsilon:g}"
    click.echo(
        f"v = {v} and epsilon = {epsilon}. This is an estimate: a rare value that the sample lacks can break it."
    )
    click.echo(f"rcpd detect FILE --v {v} --epsilon {epsilon}" + f" --transform {transform}" * (transform != "none"))
