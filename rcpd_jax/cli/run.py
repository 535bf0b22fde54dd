"""`rcpd run`: compare policies on a scenario."""

import itertools
import re
from pathlib import Path
from typing import Any

import click

from rcpd_jax.cli import common
from rcpd_jax.files.archive import refuse_to_replace
from rcpd_jax.files.results import FILE_NAME, describe, save_results
from rcpd_jax.numerics.checks import InputError
from rcpd_jax.numerics.settings import settings_of
from rcpd_jax.policies.table import POLICIES
from rcpd_jax.simulation.game import policy_for
from rcpd_jax.simulation.result import Result
from rcpd_jax.simulation.runner import check_fits, simulate

PLOT_NAME = "regret.png"


@click.command()
@click.argument("scenario", default="paper-gaussian")
@click.option("--policy", "specs", multiple=True, default=["rcpd"], metavar="NAME[:key=value,...]", help="Repeatable.")
@click.option("--trials", default=1000, help="Independent trials of each policy.")
@common.schedule_option
@common.horizon_option
@common.seed_option
@click.option("--out", type=click.Path(path_type=Path), help="The output folder.  [default: a new one in results/]")
@common.overwrite_option
@common.json_option
def run(
    scenario: str,
    specs: tuple[str, ...],
    trials: int,
    schedule: Path | None,
    horizon: int | None,
    seed: int,
    out: Path | None,
    overwrite: bool,
    as_json: bool,
) -> None:
    """Run policies on SCENARIO, a name or a TOML file, and save the results and a regret plot."""
    env = common.find_scenario(scenario, horizon)
    policies = _policies(env, specs, schedule)
    for policy in policies.values():
        check_fits(env, policy, trials)
    settings = {"scenario": scenario, "trials": trials, "seed": seed, "environment": describe(env)}
    settings["policies"] = {label: describe(policy) for label, policy in policies.items()}
    out = _prepare_folder(out, scenario, overwrite)

    results = {}
    with common.progress_bar() as bar:
        for label, policy in policies.items():
            progress = common.track(bar, label, trials)
            results[label] = simulate(env, policy, seed, trials, progress=progress)

    from rcpd_jax.files import plots  # matplotlib is slow to import

    save_results(out / FILE_NAME, results, settings, overwrite=overwrite)
    plots.save_figure(
        plots.plot_regret(results, env.breakpoints, f"{scenario}, {trials:,} trials"),
        out / PLOT_NAME,
        overwrite=overwrite,
    )
    _report(results, {"scenario": scenario, "horizon": env.horizon, "trials": trials, "seed": seed}, out, as_json)


def _policies(env: Any, specs: tuple[str, ...], schedule: Path | None) -> dict[str, Any]:
    """Each policy under its name, or under its whole spec if the name comes twice."""
    parsed = {spec: common.parse_spec(spec) for spec in specs}
    names = [name for name, _ in parsed.values()]
    if schedule:
        takers = [
            settings
            for name, settings in parsed.values()
            if name in POLICIES and "schedule" in settings_of(POLICIES[name])
        ]
        if not takers:
            raise InputError(
                "None of these policies has a schedule. Add --policy rcpd-certified or --policy rcpd-paper."
            )
        for settings in takers:
            settings.setdefault("schedule", schedule)
    return {
        name if names.count(name) == 1 else spec: policy_for(env, name, **common.with_schedule(settings))
        for spec, (name, settings) in parsed.items()
    }


def _prepare_folder(out: Path | None, scenario: str, overwrite: bool) -> Path:
    stem = re.sub(r"[^\w-]+", "-", Path(scenario.partition(":")[0]).stem)
    for number in itertools.count(1):
        folder = out or Path("results") / f"{stem}-{number}"
        try:
            folder.mkdir(parents=True, exist_ok=out is not None)
            break
        except OSError as error:
            if out or not folder.exists():
                raise InputError(f"Can't make the folder {folder}: {error.strerror}. Give another --out.") from None
    for name in (FILE_NAME, PLOT_NAME):
        refuse_to_replace(folder / name, overwrite)
    return folder


def _report(results: dict[str, Result], facts: dict[str, Any], out: Path, as_json: bool) -> None:
    summaries = {label: result.summary() for label, result in results.items()}
    seconds = {
        part: sum(getattr(result, f"{part}_seconds") for result in results.values()) for part in ("compile", "run")
    }
    if as_json:
        common.print_json(facts | {"policies": summaries, "seconds": seconds, "out": str(out)})
        return
    click.echo(
        "{scenario}: {horizon:,} rounds, {trials:,} trials, seed {seed}. Means ± 95% intervals.\n".format(**facts)
    )
    rows = [
        [
            label,
            common.with_interval(summary, "regret", 1),
            *(common.with_interval(summary, name, 2) for name in ("alarms", "false_alarms", "misses")),
            "-" if summary["delay_median"] is None else f"{summary['delay_median']:g}",
        ]
        for label, summary in summaries.items()
    ]
    common.print_table(["policy", "regret", "alarms", "false alarms", "misses", "median delay"], rows)
    click.echo(f"\nCompiled in {seconds['compile']:.1f} s and ran in {seconds['run']:.1f} s.")
    click.echo(f"Results: {out / FILE_NAME}\nPlot:    {out / PLOT_NAME}")
