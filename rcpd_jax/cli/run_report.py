"""What `rcpd run` prints."""

from pathlib import Path
from typing import Any

import click

from rcpd_jax.cli import common
from rcpd_jax.cli.run_folder import PLOT_NAME
from rcpd_jax.environments.base import Environment
from rcpd_jax.environments.drift import Drifting
from rcpd_jax.simulation.result import Result
from rcpd_jax.storage.results import FILE_NAME


def summary_of(env: Environment, results: dict[str, Result], out: Path) -> dict[str, Any]:
    """The figures that are printed."""
    summaries = {label: result.summary() for label, result in results.items()}
    seconds = {part: sum(getattr(x, f"{part}_seconds") for x in results.values()) for part in ("compile", "run")}
    return {"uniform_regret": env.uniform_regret(), "policies": summaries, "seconds": seconds, "out": str(out)}


def print_report(env: Environment, policies: dict[str, Any], facts: dict[str, Any]) -> None:
    summaries, seconds, out = facts["policies"], facts["seconds"], Path(facts["out"])
    sizes = (
        _count(env.n_arms, "arm"),
        _count(env.horizon, "round"),
        "means that drift" if isinstance(env, Drifting) else _count(env.changes, "change"),
    )
    click.echo(f"{facts['scenario']}: {', '.join(sizes)}. ", nl=False)
    click.echo(f"Means ± 95% intervals over {_count(facts['trials'], 'trial')}, seed {facts['seed']}.\n")
    _print_regrets(summaries, facts["uniform_regret"])
    if restarting := [label for label, policy in policies.items() if getattr(policy, "restarts_on_alarm", False)]:
        _print_alarms({label: summaries[label] for label in restarting}, env.changes)
    click.echo(f"\nCompiled in {seconds['compile']:.1f} s and ran in {seconds['run']:.1f} s.")
    click.echo(f"Results: {out / FILE_NAME}\nPlot:    {out / PLOT_NAME}")


def _print_regrets(summaries: dict[str, Any], uniform: float) -> None:
    rows = [
        [
            label,
            common.with_interval(summary, "regret", 1),
            f"{summary['regret_mean'] / uniform:.1%}" if uniform else "-",
        ]
        for label, summary in summaries.items()
    ]
    common.print_table(["policy", "regret", "of uniform play's"], rows)
    amount = common.with_interval({"regret_mean": uniform, "regret_ci95": None}, "regret", 1)
    click.echo("\nRegret is the reward lost against playing the best arm in every round. Lower is better.")
    click.echo(f"Uniform play, which picks arms at random, loses {amount}.")


def _print_alarms(summaries: dict[str, Any], changes: int) -> None:
    rows = [
        [
            label,
            *(common.with_interval(summary, name, 2) for name in ("alarms", "false_alarms", "misses")),
            "-" if summary["delay_median"] is None else f"{summary['delay_median']:g}",
        ]
        for label, summary in summaries.items()
    ]
    headings = ["policy", "alarms", "false alarms", f"changes missed, of {changes}", "median delay"]
    shown = len(headings) if changes else 3
    click.echo("\nPolicies that restart when their detector raises an alarm:\n")
    common.print_table(headings[:shown], [row[:shown] for row in rows])


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
