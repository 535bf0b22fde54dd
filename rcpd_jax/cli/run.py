"""`rcpd run`: compare policies on scenarios."""

from pathlib import Path
from typing import Any

import click
import jax

from rcpd_jax.cli import common, hosts, machine
from rcpd_jax.cli.run_folder import make_folder, stem_of
from rcpd_jax.cli.run_report import print_report
from rcpd_jax.cli.scenario_run import ScenarioRun
from rcpd_jax.policies.table import resolve
from rcpd_jax.runtime import checks
from rcpd_jax.runtime.batching import PATHS, execution_path
from rcpd_jax.runtime.checks import InputError
from rcpd_jax.runtime.settings import settings_of
from rcpd_jax.storage.archive import refuse_to_replace, write_atomically
from rcpd_jax.storage.results import FILE_NAME
from rcpd_jax.studies.comparison import Comparison, facts_of

TABLES = {".csv": "csv", ".md": "markdown", ".tex": "latex", ".txt": "text"}
STUDY_NAME = "comparison.npz"


@click.command()
@click.argument("scenarios", nargs=-1, metavar="[SCENARIO]...")
@common.policies_option("rcpd")
@click.option("--trials", default=1000, help="Independent trials of each policy.")
@common.schedule_option
@common.horizon_option
@common.seed_option
@click.option("--out", type=click.Path(path_type=Path), help="The output folder.  [default: a new one in results/]")
@click.option("--plot", type=click.Path(path_type=Path), help="Draw the regret to this file too, such as a PDF.")
@click.option("--table", type=click.Path(path_type=Path), help="Write the regrets to a .csv, .md, .tex or .txt file.")
@click.option("--resume", is_flag=True, help="Go on from the batches that an earlier run saved in --out.")
@common.overwrite_option
@click.option("--memory", type=float, metavar="MIB", help="The budget for the trials in flight.  [default: 1024]")
@click.option("--batch-size", type=int, help="The most trials in flight.")
@click.option("--path", type=click.Choice(PATHS), default="auto", help="Shape the program for a CPU or an accelerator.")
@click.option("--distributed", is_flag=True, help="Run on every task of a SLURM or Open MPI job.")
@click.option("--coordinator", metavar="HOST:PORT", help="Or join other hosts by hand: the address of process 0.")
@click.option("--processes", type=int, help="The number of processes that join.")
@click.option("--process-id", type=int, help="This one's number, from 0.")
@common.json_option
def run(scenarios: tuple[str, ...], out: Path | None, table: Path | None, as_json: bool, **options: Any) -> None:
    """Run policies on each SCENARIO, a name or a TOML file, and save the results and a regret plot.

    The default is paper-gaussian. Several scenarios meet independent rewards, and each gets a folder inside --out.
    """
    scenarios, overwrite = scenarios or ("paper-gaussian",), options["overwrite"]
    several = len(scenarios) > 1
    if options["resume"] and (overwrite or out is None):
        raise InputError("--resume needs the --out folder of the earlier run, and no --overwrite.")
    if len(set(scenarios)) < len(scenarios):
        raise InputError("A scenario comes twice. Give each once.")
    machine.start(*(options[name] for name in ("distributed", "coordinator", "processes", "process_id")))
    inputs = *map(Path, scenarios), *filter(None, [options["schedule"]])
    common.refuse_same_file(*inputs, outputs=[*filter(None, (options["plot"], table))])
    hosts.on_first(lambda: _check_outputs(options["plot"], table, overwrite, several))
    requests = _requests(options["specs"], options["schedule"])
    with execution_path(options["path"]):
        runs = [ScenarioRun(scenario, stream, requests, options) for stream, scenario in enumerate(scenarios)]
        folders = [out]
        if several:
            names = [f"{number}-{stem_of(x)}" for number, x in enumerate(scenarios, 1)]
            out = hosts.on_first(lambda: _study_folder(out, names, overwrite, options["resume"])) or out
            folders = [out and out / name for name in names]
        finished = [each.finish(folder, out) for each, folder in zip(runs, folders, strict=True)]
    if jax.process_index():
        return
    rows, envs = [list(results.values()) for results, _ in finished], [each.env for each in runs]
    study = Comparison(list(scenarios), list(requests), rows, {}, facts_of(envs))
    if table:
        text = study.table(TABLES[table.suffix.lower()]) + "\n"
        write_atomically(table, lambda file: file.write(text.encode()), overwrite)
    summaries = [summary for _, summary in finished]
    if several and out:
        study.save(out / STUDY_NAME, overwrite=True)
    if as_json:
        common.print_json({"scenarios": summaries, "out": str(out)} if several else summaries[0])
    elif several:
        click.echo(f"Mean regrets ± 95% intervals over {options['trials']:,} trials, seed {options['seed']}.\n")
        click.echo(f"{study}\n\nResults and plots: {out}")
    else:
        print_report(envs[0], runs[0].policies, summaries[0])


def _check_outputs(plot: Path | None, table: Path | None, overwrite: bool, several: bool) -> None:
    if table:
        checks.one_of("ending of a table's file", table.suffix.lower(), TABLES)
        refuse_to_replace(table, overwrite)
    if plot and several:
        raise InputError("--plot draws one scenario. Leave it out: each scenario's folder gets a plot.")
    common.check_plot(plot, overwrite)


def _study_folder(out: Path | None, names: list[str], overwrite: bool, resume: bool) -> Path:
    """A finished study may be resumed only if it is made of these runs, each of which then checks its own settings."""
    path = (out := make_folder(out, "comparison")) / STUDY_NAME
    if resume and path.exists():
        same = len(Comparison.load(path).environments) == len(names)
        if not same or not all((out / name / FILE_NAME).exists() for name in names):
            raise InputError(f"{out} holds another study, which is finished. Give another --out, or --overwrite.")
    refuse_to_replace(path, overwrite or resume)
    return out


def _requests(specs: tuple[str, ...], schedule: Path | None) -> dict[str, common.PolicySpec]:
    """Each policy's request, under its name, or under its whole spec if the name comes twice."""
    parsed = {spec: common.parse_policy(spec) for spec in specs}
    names = [request.name for request in parsed.values()]
    known = {spec: settings_of(resolve(x.builder, x.settings)[1]) for spec, x in parsed.items()}
    if schedule:
        takers = [x for spec, x in parsed.items() if "schedule" in known[spec]]
        if not takers:
            raise InputError("None of these policies has a schedule. Add --policy rcpd-guarded or --policy rcpd-paper.")
        for request in takers:
            request.settings.setdefault("schedule", schedule)
    return {
        x.name if names.count(x.name) == 1 else spec: x._replace(settings=common.with_schedule(x.settings, known[spec]))
        for spec, x in parsed.items()
    }
