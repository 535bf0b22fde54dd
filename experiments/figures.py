"""Every table and picture of the docs, as steps that can be resumed.

A finished step leaves a stamp of the code and the options. A later run passes over the steps whose stamps still hold.
"""

import argparse
import concurrent.futures
import hashlib
import importlib
import multiprocessing
import os
import sys
import time
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import jax

from experiments import pages
from experiments.study import ROOT, Study, add_options, study_of


class Step(NamedTuple):
    function: str  # in this package. It takes the study, and the page if there is one
    data: bool = False  # whether it needs other people's data
    timed: bool = False  # whether it needs the machine to itself
    page: Path | None = None

    def __call__(self, study: Study) -> None:
        module, name = self.function.rsplit(".", 1)
        getattr(importlib.import_module(f"experiments.{module}"), name)(study, *filter(None, [self.page]))


STEPS = {
    "paper/certified": Step("paper.certified.regrets"),
    "paper/wrong-v": Step("paper.certified.wrong_v"),
    "paper/theorem": Step("paper.certified.theorem"),
    "paper/summed": Step("paper.summed.run"),
    "paper/fit": Step("paper.crypto.fit", data=True),
    "paper/crypto": Step("paper.crypto.run"),
    "paper/epochs": Step("paper.epochs.run"),
    "paper/delays": Step("paper.delays.run"),
    "paper/sensitivity": Step("paper.sensitivity.run"),
    "paper/stationary": Step("paper.stationary.run"),
    "paper/scaling": Step("paper.scaling.run"),
    "guard/credit": Step("guard.report.credit"),
    "guard/advice": Step("guard.report.advice"),
    "guard/shapes": Step("guard.report.reward_shapes"),
    "guard/trust": Step("guard.report.turncoat"),
    "suite/scores": Step("suite.report.run", data=True),
    "suite/published": Step("suite.regrets.published"),
    "suite/horizon": Step("suite.regrets.wrong_horizon"),
    "suite/incidents": Step("suite.recovery.run"),
    "suite/ablation": Step("suite.ablation.run", data=True),
    "quality/delay": Step("benchmarks.delay.run"),
    "quality/planted": Step("benchmarks.planted.search", data=True),
    "quality/gate": Step("benchmarks.planted.recipe", data=True),
    "quality/kinds": Step("benchmarks.series.kinds"),
    "quality/false-alarms": Step("benchmarks.series.false_alarms"),
    "quality/annotated": Step("benchmarks.series.real_series", data=True),
    "quality/traces": Step("benchmarks.traces.run", data=True),
    "quality/operating": Step("operating.run"),
    "gradients/families": Step("gradients.families.run"),
    "gradients/transfer": Step("gradients.transfer.run"),
    "gradients/wrong-v": Step("gradients.sensitivity.wrong_moments"),
    "gradients/error": Step("gradients.cost.error"),
    "gradients/speed": Step("gradients.cost.speed", timed=True),
    "lattice/delays": Step("lattice.delay_ratios"),
    "lattice/regrets": Step("lattice.regrets"),
    "lattice/long-streams": Step("long_streams.run"),
    "gpu-report": Step("benchmarks.gpu_report.publish"),
    "baselines/standard": Step("baselines.standard"),
    "baselines/drift": Step("baselines.drift"),
    "live/intervals": Step("intervals.run"),
    "live/coverage": Step("benchmarks.batches.coverage"),
    "live/batches": Step("benchmarks.batches.batches", timed=True),
    "bench/detectors": Step("benchmarks.speed.detectors", timed=True),
    "bench/bandits": Step("benchmarks.speed.bandits", timed=True),
    "bench/starts": Step("benchmarks.speed.cold_starts", timed=True),
    "pictures/interval": Step("pictures.interval"),
    "pictures/alarm": Step("pictures.alarm"),
} | {
    f"pictures/{page.relative_to(ROOT).with_suffix('').as_posix()}": Step("pictures.outputs", page=page)
    for page in filter(pages.has_code, pages.PAGES)
}


def stamp(step: Step, study: Study) -> str:
    sources = [
        path.read_bytes() for name in ("rcpd_jax", "experiments") for path in sorted(ROOT.glob(f"{name}/**/*.py"))
    ]
    settings = study, jax.__version__, os.environ.get("BENCH_DEVICE"), step.page and pages.code(step.page)
    return hashlib.sha256(b"".join([*sources, repr(settings).encode()])).hexdigest()


def _work(step: Step, study: Study, folder: Path) -> float:
    if not step.timed:
        jax.config.update("jax_compilation_cache_dir", str(folder / "programs"))
    started = time.perf_counter()
    step(study)
    return time.perf_counter() - started


def run(steps: Mapping[str, Step], study: Study, folder: Path, jobs: int) -> list[str]:
    """Run each step that has no fresh stamp in `folder`, in a process of its own. Returns the names of those undone."""
    undone = [name for name, step in steps.items() if step.data and not study.data.is_dir()]
    for name in undone:
        print(f"{name} is left as it was, since there is no folder {study.data}. See --data.", file=sys.stderr)
    stamps = {name: stamp(step, study) for name, step in steps.items() if name not in undone}
    files = {name: folder / f"{name.replace('/', '.')}.stamp" for name in stamps}
    due = [name for name, file in files.items() if not (file.exists() and file.read_text() == stamps[name])]
    print(f"{len(stamps) - len(due)} of {len(steps)} steps are up to date.", flush=True)
    folder.mkdir(parents=True, exist_ok=True)
    for timed, workers in ((False, jobs), (True, 1)):
        pool = concurrent.futures.ProcessPoolExecutor(
            workers, multiprocessing.get_context("spawn"), max_tasks_per_child=1
        )
        try:
            names = {pool.submit(_work, steps[x], study, folder): x for x in due if steps[x].timed == timed}
            for future in concurrent.futures.as_completed(names):
                name = names[future]
                if error := future.exception():
                    print(f"{name} failed: {error.__cause__ or error}", file=sys.stderr, flush=True)
                    undone.append(name)
                else:
                    files[name].write_text(stamps[name])
                    print(f"{name} took {future.result():.0f} s.", flush=True)
        finally:
            pool.shutdown(cancel_futures=True)
    return undone


def main() -> None:
    parser = argparse.ArgumentParser("python -m experiments", description=__doc__, epilog=f"Steps: {', '.join(STEPS)}")
    parser.add_argument("names", nargs="*", help="steps such as paper/epochs, or groups such as paper; default: all")
    parser.add_argument("--jobs", type=int, default=os.cpu_count(), help="steps at once. The timed ones run alone")
    add_options(parser)
    arguments = parser.parse_args()
    if arguments.jobs < 1:
        parser.error("--jobs must be at least 1.")
    steps = {} if arguments.names else STEPS
    for wanted in arguments.names:
        if not (found := {name: step for name, step in STEPS.items() if f"{name}/".startswith(f"{wanted}/")}):
            parser.error(f"No step or group is named {wanted}. --help lists them.")
        steps |= found
    folder = ROOT / "results" / ("quick" if arguments.quick else "") / "figures"
    if undone := run(steps, study_of(arguments), folder, arguments.jobs):
        sys.exit(f"Not done: {', '.join(undone)}. The same command goes on with those.")
