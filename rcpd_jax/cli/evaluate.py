"""`rcpd evaluate`: what policies would have earned on a log."""

from pathlib import Path
from typing import Any

import click

from rcpd_jax.cli import common
from rcpd_jax.live import evaluation
from rcpd_jax.live.log import as_log


@click.command()
@click.argument("log", type=click.Path(path_type=Path, readable=False))
@common.policies_option("rcpd", "uniform")
@click.option("--arm-column", metavar="NAME_OR_NUMBER", help="The column of arms, such as item_id or variant.")
@click.option("--reward-column", metavar="NAME_OR_NUMBER", help="The column of rewards, such as click.")
@click.option("--probability-column", metavar="NAME_OR_NUMBER", help="The chance that each row's arm had, or none.")
@click.option("--plot", type=click.Path(path_type=Path), help="Draw the results to this file.")
@common.seed_option
@common.file_options
@common.overwrite_option
@common.json_option
def evaluate(
    log: Path, specs: tuple[str, ...], plot: Path | None, seed: int, overwrite: bool, as_json: bool, **reading: Any
) -> None:
    """Replay policies on LOG, which has a row for each decision, with its arm, reward and perhaps probability."""
    common.check_plot(plot, overwrite, log)
    read = as_log(log, **reading)
    common.say(
        f"{log}: {len(read.arms):,} rows and {len(read.names)} arms, with a mean reward of {read.rewards.mean():.4g}."
    )
    used = [f"{name!r} as the {role}" for role, name in read.headings.items() if role != "trials"]
    common.say(f"Using {', '.join(used)}.")
    policies = evaluation.policies_for(read, {spec: common.parse_policy(spec)[1:] for spec in specs})
    results = {spec: evaluation.evaluate_log(read, policy, seed) for spec, policy in policies.items()}
    doubts = evaluation.doubts(results)
    for line in [*(f"Note: {note}" for note in read.notes), *(f"Warning: {doubt}" for doubt in doubts)]:
        common.say(line)
    if as_json:
        fields = ("reward_mean", "reward_interval", "rounds")
        found = {spec: {field: getattr(result, field) for field in fields} for spec, result in results.items()}
        common.print_json({"policies": found, "notes": read.notes, "warnings": doubts})
    else:
        rows = [
            [spec, f"{x.reward_mean:.4g}", "{:.4g} to {:.4g}".format(*x.reward_interval), f"{x.rounds:,}"]
            for spec, x in results.items()
        ]
        common.print_table(["policy", "reward a round", "95% interval", "rounds used"], rows)
    if plot:
        from rcpd_jax import plots  # matplotlib is slow to import

        plots.save_figure(plots.plot_evaluation(results), plot, overwrite=overwrite)
