"""`rcpd tune`: lambda schedules by gradient descent."""

from pathlib import Path
from typing import Any, NamedTuple

import click
import jax
from click.core import ParameterSource

from rcpd_jax import plots
from rcpd_jax.catoni.detector import CatoniFCS
from rcpd_jax.catoni.influence import CONSTANTS
from rcpd_jax.catoni.summed import CatoniSR
from rcpd_jax.cli import common, machine
from rcpd_jax.gradients import regret_tuning
from rcpd_jax.gradients.families import FAMILIES
from rcpd_jax.gradients.tuning import OBJECTIVES, tune_schedule
from rcpd_jax.plots.schedules import plot_tuning
from rcpd_jax.runtime import checks
from rcpd_jax.runtime.pytree import as_key
from rcpd_jax.simulation.game import policy_for
from rcpd_jax.simulation.result import half_width
from rcpd_jax.simulation.runner import simulate
from rcpd_jax.storage.archive import refuse_to_replace
from rcpd_jax.storage.schedule_file import save_schedule

LEAST_GAIN = 0.01
KINDS = {"catoni": CatoniFCS, "catoni-sr": CatoniSR}
FOR_STREAMS, FOR_REGRET = ("kind", "specs", "shifts", "gamma", "constant", "change"), ("scenarios", "more", "trials")


class Outcome(NamedTuple):
    detectors: dict[str, CatoniFCS]  # "before" and "after"
    indices: dict[str, CatoniFCS]  # the same for the index's schedule, if it was tuned
    diverged: bool
    report: dict[str, Any]
    warnings: list[str]


@click.command()
@click.argument("more", nargs=-1, metavar="[MORE_SCENARIOS]...")
@click.option(
    "--family", type=click.Choice(list(FAMILIES)), default="ladder", help="Only a ladder runs in linear time."
)
@click.option("--objective", type=click.Choice([*OBJECTIVES, "regret"]), default="delay", help="What to minimise.")
@click.option("--detector", "kind", type=click.Choice(list(KINDS)), default="catoni", help="We recommend catoni-sr.")
@click.option(
    "--scenario",
    "scenarios",
    multiple=True,
    metavar="NAME...",
    help="For regret: names or files of scenarios.  [default: paper-gaussian]",
)
@click.option(
    "--noise", "specs", multiple=True, default=["gaussian"], metavar="NAME[:key=value,...]", help="Repeatable."
)
@click.option("--shift", "shifts", multiple=True, type=float, default=[1.0], help="A size of change. Repeatable.")
@click.option("--v", type=float, help="The moment bound.  [default: the largest of the noises']")
@click.option("--epsilon", type=float, help="The order of that moment, less 1.  [default: one that suits the noises]")
@click.option("--gamma", default=1e-3, help="The level of each sequence.")
@click.option("--constant", type=click.Choice(CONSTANTS), default="tight", help="The C of the influence function.")
@click.option(
    "--horizon", type=int, help="The samples in a stream.  [default: the scenario's, or 500 for a ladder, else 200]"
)
@click.option("--change", type=int, help="The index of the shift.  [default: 0.6 of the horizon]")
@click.option("--steps", type=int, help=f"Steps of Adam.  [default: 40, or {regret_tuning.STEPS} for regret]")
@click.option(
    "--batch", type=int, help=f"Streams in a step.  [default: 4, or {regret_tuning.TRIALS} trials for regret]"
)
@click.option("--trials", default=2048, help="For regret: fresh trials of each scenario, for the report.")
@click.option("--learning-rate", type=float, help="A constant rate.  [default: one that falls to 0.03]")
@common.seed_option
@click.option("--out", default="schedule.json", type=click.Path(path_type=Path), help="The schedule file.")
@click.option(
    "--plot",
    type=click.Path(path_type=Path),
    help="The schedules before and after.  [default for regret: beside --out]",
)
@common.overwrite_option
@common.json_option
def tune(out: Path, plot: Path | None, overwrite: bool, as_json: bool, **options: Any) -> None:
    """Tune the Catoni detector's schedule for its delay or width, or both schedules of rcpd-certified for its regret.

    To tune on several scenarios, list them all after --scenario.
    `rcpd detect --schedule` and `rcpd run --schedule` take the file.
    """
    import optax  # slow to import

    for_regret = options["objective"] == "regret"
    _drop(options, FOR_STREAMS if for_regret else FOR_REGRET)
    refuse_to_replace(out, overwrite)
    plot = plot or (out.with_suffix(".png") if for_regret and out.name else None)
    common.check_plot(plot, overwrite, out, *map(Path, options.get("scenarios", ())))
    rate = options.pop("learning_rate")
    checks.positive(learning_rate=1 if rate is None else rate)
    given = {name: value for name, value in options.items() if value is not None}
    outcome = (_for_regret if for_regret else _for_streams)(optimizer=rate and optax.adam(rate), **given)

    index = outcome.indices["after"].schedule if outcome.indices else None
    save_schedule(out, outcome.detectors["after"], index_schedule=index, overwrite=overwrite)
    if plot:
        plots.save_figure(plot_tuning(outcome.detectors, outcome.indices), plot, overwrite=overwrite)
    if outcome.diverged:
        kept = "last valid" if for_regret else "best"
        common.say(
            f"Warning: The tuning diverged and stopped, and its {kept} schedule was kept. Try a lower --learning-rate."
        )
    for warning in outcome.warnings:
        common.say(f"Warning: {warning}")
    report = {"objective": options["objective"], **outcome.report, "diverged": outcome.diverged, "out": str(out)}
    if as_json:
        common.print_json(report | ({"plot": str(plot)} if plot else {}))
        return
    if for_regret:
        _print_regrets(report["scenarios"], options["trials"])
    else:
        click.echo("The held-out {objective} went from {start:.4g} to {best:.4g}.".format(**report))
        if (report["objective"], report["detector"]) == ("delay", "catoni"):
            click.echo("That is for the paper's detector. --detector catoni-sr is often quicker even before tuning.")
    click.echo(f"Schedule: {out}" + (f"\nPlot: {plot}" if plot else ""))


def _drop(options: dict[str, Any], names: tuple[str, ...]) -> None:
    """Remove the options of the other objectives, and refuse any that was given."""
    context = click.get_current_context()
    for option in context.command.params:
        if option.name not in names:
            continue
        value = options.pop(option.name)
        if value != () and context.get_parameter_source(option.name) != ParameterSource.DEFAULT:
            word = repr(value[0]) if option.name == "more" else option.opts[0]
            fix = "Give --objective regret." if names == FOR_REGRET else "The scenario and the policy settle that."
            raise checks.InputError(f"{word} doesn't go with --objective {options['objective']}. {fix}")


def _for_streams(
    kind: str,
    specs: tuple[str, ...],
    gamma: float,
    constant: str,
    seed: int,
    steps: int = 40,
    v: float | None = None,
    epsilon: float | None = None,
    horizon: int | None = None,
    **options: Any,
) -> Outcome:
    noises = [common.parse_noise(spec) for spec in specs]
    epsilon = round(min(float(noise.usual_epsilon()) for noise in noises), 6) if epsilon is None else epsilon
    checks.moment_order(epsilon)
    v = float(f"{max(float(noise.moment(epsilon)) for noise in noises):.6g}") if v is None else v
    horizon = (500 if options["family"] == "ladder" else 200) if horizon is None else horizon
    default = KINDS[kind](v, epsilon, gamma, horizon, constant)
    with common.progress_bar() as bar:
        progress = common.track(bar, "tuning", steps)
        tuned = tune_schedule(default, noises, steps=steps, key=seed, progress=progress, **options)
    start, schedule_of = FAMILIES[options["family"]](default)
    detectors = {"before": default.replace(schedule=schedule_of(start)), "after": tuned.detector}
    first, best, warnings = tuned.losses[0], min(tuned.losses), []
    if best > (1 - LEAST_GAIN) * first:
        warnings.append(f"The tuning gained nothing, or under {LEAST_GAIN:.0%}. The untuned schedule is as good.")
    return Outcome(detectors, {}, tuned.diverged, {"detector": kind, "start": first, "best": best}, warnings)


def _for_regret(
    scenarios: tuple[str, ...],
    more: tuple[str, ...],
    objective: str,
    family: str,
    optimizer: Any,
    seed: int,
    trials: int,
    steps: int = regret_tuning.STEPS,
    batch: int = regret_tuning.TRIALS,
    horizon: int | None = None,
    **moment: float,
) -> Outcome:
    machine.start()
    checks.whole(trials=trials)
    envs = {name: common.find_scenario(name, horizon) for name in (*scenarios, *more) or ("paper-gaussian",)}
    tuning_key, report_key = jax.random.split(as_key(seed))
    with common.progress_bar() as bar:
        found = regret_tuning.tune_for_regret(
            list(envs.values()),
            family=family,
            steps=steps,
            trials=batch,
            optimizer=optimizer,
            key=tuning_key,
            progress=common.track(bar, "tuning", steps),
            settings=moment,
        )
        stages, report = {"before": found.start, "after": found.tuned}, {name: dict[str, Any]() for name in envs}
        warnings = []
        for name, env in envs.items():
            regrets = {}
            for stage, schedules in stages.items():
                policy = policy_for(env, regret_tuning.POLICY, **moment, **schedules)
                progress = common.track(bar, f"{name}, {stage}", trials)
                result = simulate(env, policy, report_key, trials, progress=progress)
                report[name][stage], regrets[stage] = result.summary(), result.regret.astype(float)
            rise = regrets["after"] - regrets["before"]
            if rise.mean() > (error := half_width(rise) or 0):
                warnings.append(
                    f"The tuning made {name} worse, by {rise.mean():.3g} ± {error:.2g}. Don't use it there."
                )
            elif rise.mean() >= -error:
                warnings.append(f"The tuning gained nothing on {name} that {trials:,} trials can show.")
    as_index = regret_tuning.as_index(found.detector)
    detectors = {stage: found.detector.replace(schedule=x["schedule"]) for stage, x in stages.items()}
    indices = {stage: as_index.replace(schedule=x["index_schedule"]) for stage, x in stages.items()}
    return Outcome(detectors, indices, found.diverged, {"scenarios": report}, warnings)


def _print_regrets(scenarios: dict[str, Any], trials: int) -> None:
    click.echo(f"The regret of {regret_tuning.POLICY}, over {trials:,} trials on seeds that the tuning didn't use:")
    rows = [[name, *(common.with_interval(x, "regret", 1) for x in both.values())] for name, both in scenarios.items()]
    common.print_table(["Scenario", "Before", "After"], rows)
