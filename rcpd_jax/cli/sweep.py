"""`rcpd sweep`: tune a policy over a grid."""

import math
from pathlib import Path
from typing import Any

import click

from rcpd_jax.cli import common, machine, reward_range
from rcpd_jax.cli.run_folder import held, make_folder
from rcpd_jax.runtime.checks import InputError
from rcpd_jax.simulation.game import policy_for
from rcpd_jax.simulation.sweep import sweep as run_sweep
from rcpd_jax.storage.archive import refuse_to_replace
from rcpd_jax.storage.checkpoint import Checkpoint
from rcpd_jax.storage.description import describe
from rcpd_jax.storage.results import FILE_NAME, save_results


@click.command()
@click.argument("scenario", default="paper-gaussian")
@click.option(
    "--policy",
    "spec",
    required=True,
    metavar="NAME[:key=value,...]",
    help=f"{common.POLICY_HELP} Its settings stay fixed.",
)
@click.option("--grid", "axes", multiple=True, required=True, metavar="KEY=A,B,...", help="Values to try. Repeatable.")
@click.option("--tuning-trials", default=100, help="Trials at each point of the grid.")
@click.option("--trials", default=1000, help="Fresh trials of the best point.")
@common.horizon_option
@common.seed_option
@click.option("--out", type=click.Path(path_type=Path), help="A folder to save the results in.")
@common.overwrite_option
@common.json_option
def sweep(
    scenario: str,
    spec: str,
    axes: tuple[str, ...],
    tuning_trials: int,
    trials: int,
    horizon: int | None,
    seed: int,
    out: Path | None,
    overwrite: bool,
    as_json: bool,
) -> None:
    """Tune a policy on SCENARIO, and report the best settings on seeds that the tuning never saw."""
    machine.start()
    env, (name, builder, settings) = common.find_scenario(scenario, horizon), common.parse_policy(spec)
    grid: dict[str, list[object]] = {}
    for axis in axes:
        key, _, values = axis.partition("=")
        key = key.strip().replace("-", "_")
        if not values or key in grid or key in settings:
            raise InputError(f"Can't use --grid {axis}. Write KEY=A,B,... and give each key once.")
        grid[key] = [common.parse_value(value) for value in values.split(",")]
    if out:
        refuse_to_replace(out / FILE_NAME, overwrite)
        click.get_current_context().with_resource(held(make_folder(out, scenario)))
        if Checkpoint.exists_in(out):  # which would replace these results when it is resumed
            raise InputError(
                f"{out} holds an unfinished run. Finish it with `rcpd run --resume`, or give another --out."
            )
    fixed = {key: [value] for key, value in settings.items()}
    with common.progress_bar() as bar:
        progress = common.track(bar, name, tuning_trials * math.prod(map(len, grid.values())))
        found = run_sweep(env, builder, fixed | grid, seed, trials, tuning_trials, progress=progress)
    reward_range.warn_about_ranges(env, {name: policy_for(env, builder, **found.best)})
    for key, tried in grid.items():
        if _at_an_end(found.best[key], tried):
            common.say(f"Note: the best {key}, {found.best[key]}, is at an end of its grid. Try values beyond it.")

    labels = [common.format_spec(name, point) for point in found.settings]
    best = labels[found.settings.index(found.best)]
    if out:
        facts = {"scenario": scenario, "environment": describe(env), "seed": seed, "best": best}
        results = dict(zip(labels, found.tuning, strict=True)) | {"report": found.report}
        save_results(out / FILE_NAME, results, facts, overwrite=overwrite)
    points: list[dict[str, Any]] = [
        {"settings": point} | result.summary() for point, result in zip(found.settings, found.tuning, strict=True)
    ]
    if as_json:
        common.print_json({"tuning": points, "best": found.best, "report": found.report.summary()})
        return
    ranked = sorted(points, key=lambda point: point["regret_mean"])
    rows = [[*(point["settings"][key] for key in grid), common.with_interval(point, "regret", 1)] for point in ranked]
    common.print_table([*grid, "tuning regret"], rows, left=0)
    click.echo(f"\nBest: {best}")
    click.echo(f"Regret on {trials:,} fresh trials: {common.with_interval(found.report.summary(), 'regret', 1)}")


def _at_an_end(best: Any, tried: list[Any]) -> bool:
    """Whether a number is the least or the greatest of three or more. Of two, one always is."""
    return len(tried) > 2 and all(isinstance(x, int | float) for x in tried) and best in (min(tried), max(tried))
