"""Speed and memory beside the peers. Each measurement is a fresh process, pinned to its cores (Linux).

BENCH_DEVICE=gpu runs ours on the GPU, and SMPYBANDITS_PYTHON names that peer's interpreter.
"""

import functools
import json
import os
import platform
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from importlib import metadata
from pathlib import Path
from typing import Any

import rcpd_jax as rcpd
from experiments.study import ROOT, Study, table

GPU = os.environ.get("BENCH_DEVICE") == "gpu"
PAGE = "speed-gpu.md" if GPU else "speed.md"
PEERS = {  # each policy's peer in SMPyBandits, the scenario and the trials
    "rcpd-guarded": ("glr", "paper-gaussian", 2048),
    "rcpd-guarded:engine=lattice": ("glr", "paper-gaussian", 2048 if GPU else 256),
    "rcpd": ("glr", "paper-gaussian", 2048),
    "glr-klucb": ("glr-klucb", "standard-1", 1024),
    "sw-ucb": ("sw-ucb", "paper-gaussian", 2048),
}
TRIVIAL = "import jax; jax.jit(lambda x: x + 1)(1.0)"  # the unit of cold starts
RIVER = ("ADWIN", "PageHinkley")
TURNS = 3
Figures = dict[str, float]


def execute(command: list[str], cores: int) -> str:
    allowed = ",".join(map(str, sorted(os.sched_getaffinity(0))[:cores]))
    settings = {"JAX_PLATFORMS": "cuda" if GPU else "cpu", "RCPD_CACHE": "off", "JAX_ENABLE_COMPILATION_CACHE": "0"}
    settings["MPLBACKEND"] = "agg"  # a notebook names a back end that the peer's environment lacks
    settings["PYTHONDONTWRITEBYTECODE"] = ""  # reading JAX from its source would more than double the cold starts' unit
    done = subprocess.run(
        ["taskset", "-c", allowed, *command], env=os.environ | settings, cwd=ROOT, capture_output=True, text=True
    )
    if done.returncode:
        sys.exit(f"{' '.join(command)} failed:\n{done.stderr[-2000:]}")
    return done.stdout


def launch(command: list[str], cores: int) -> Figures:
    return json.loads(execute(command, cores).splitlines()[-1])


def job(job: str, cores: int = 1, **arguments: Any) -> Figures:
    return launch([sys.executable, "-m", "experiments.benchmarks.jobs", job, json.dumps(arguments)], cores)


def in_turns(study: Study, *measurements: Callable[[], Figures]) -> list[list[Figures]]:
    """Each measurement's figures from each turn. They alternate, so that a slow spell of the machine meets all."""
    turns = [[measure() for measure in measurements] for _ in range(study.size(TURNS, 1))]
    return [list(figures) for figures in zip(*turns, strict=True)]


def typical(turns: list[Figures]) -> Figures:
    return {name: statistics.median(figures[name] for figures in turns) for name in turns[0]}


def ratio(above: list[Figures], below: list[Figures], digits: int, factor: float = 1) -> str:
    """The median over the turns of the ratio of two times, and its range."""
    ratios = [factor * a["run"] / b["run"] for a, b in zip(above, below, strict=True)]
    return f"{statistics.median(ratios):.{digits}f} ({min(ratios):.{digits}f} to {max(ratios):.{digits}f})"


def cells(figures: Figures, units: int) -> list[str]:
    check = f"{figures['check']:.1f}" if "check" in figures else ""
    return [f"{1000 * figures['run'] / units:.3g}", f"{figures['compile']:.1f}", f"{figures['memory']:.0f}", check]


def machine(study: Study) -> None:
    models = [
        line.split(":")[1].strip() for line in Path("/proc/cpuinfo").read_text().splitlines() if "model name" in line
    ]
    versions = ", ".join(f"{name} {metadata.version(name)}" for name in ("jax", "numba", "river"))
    hardware = f"{len(os.sched_getaffinity(0))} cores of {(models or [platform.machine()])[0]}" + " and a GPU" * GPU
    study.publish(PAGE, "machine", f"Measured on {hardware}, with Python {platform.python_version()}, {versions}.")


def detectors(study: Study) -> None:
    count, rows = study.size(1024, 16), []
    labels = {
        "numba": "The Numba loop",
        "stream": "`CatoniFCS`",
        "summed": "`CatoniSR`",
        "self-scaled": "`SelfScaledFCS`",
        "ranks": "`SequentialRanks`",
    }
    jobs = [functools.partial(job, "detector", kind=kind, epsilon=1.0, count=count, length=1500) for kind in labels]
    jobs += [functools.partial(job, "river", name=name, count=count, length=1500) for name in RIVER]
    found = in_turns(study, *jobs)
    for label, turns in zip([*labels.values(), *(f"river {name}" for name in RIVER)], found, strict=True):
        rows.append([label, *cells(typical(turns), count), "" if turns is found[0] else ratio(turns, found[0], 2)])
    headings = ["Detector", "ms a stream", "Compile, s", "Peak MiB", "Mean first alarm", "Time over Numba's"]
    study.publish(PAGE, "detectors", table(headings, rows))
    machine(study)


def peer(name: str, scenario: str) -> Figures:
    """SMPyBandits' figures for one trial, if it is installed."""
    if not (python := os.environ.get("SMPYBANDITS_PYTHON")):
        return {}
    env, trials = rcpd.make_scenario(scenario), 30_000 // rcpd.make_scenario(scenario).horizon
    problem = {"means": env.means.tolist(), "breakpoints": env.breakpoints.tolist(), "horizon": env.horizon}
    arguments = json.dumps(problem | {"name": name, "trials": trials})
    found = launch([python, "-m", "experiments.benchmarks.smpybandits_job", arguments], 1)
    return found | {"run": found["run"] / trials}


def bandits(study: Study) -> None:
    jobs = {name: functools.partial(peer, name, scenario) for name, scenario, _ in PEERS.values()}
    counts = {name: study.size(trials, 16) for name, (_, _, trials) in PEERS.items()}
    ours = [
        functools.partial(job, "bandit", name=name, trials=counts[name], repeats=2, scenario=scenario, horizon=None)
        for name, (_, scenario, _) in PEERS.items()
    ]
    found = in_turns(study, *jobs.values(), *ours)
    theirs = dict(zip(jobs, found, strict=False))
    rows = [[f"SMPyBandits {name}", *cells(typical(turns), 1), ""] for name, turns in theirs.items() if turns[0]]
    for (name, (peer_name, *_)), turns in zip(PEERS.items(), found[len(jobs) :], strict=True):
        faster = ratio(theirs[peer_name], turns, 0, counts[name]) if theirs[peer_name][0] else "peer not installed"
        rows.append([f"`{name}`", *cells(typical(turns), counts[name]), faster])
    headings = ["Policy", "ms a trial", "Compile, s", "Peak MiB", "Regret", "Times the peer's speed"]
    study.publish(PAGE, "bandits", table(headings, rows))


def cold_starts(study: Study) -> None:
    def process(*arguments: str) -> Figures:
        start = time.perf_counter()
        execute([sys.executable, *arguments], 2)
        return {"run": time.perf_counter() - start}

    def compilation() -> Figures:
        return {"run": job("bandit", 2, name="rcpd", horizon=1500, trials=study.size(2048, 16))["compile"]}

    agent = "import rcpd_jax as r; a = r.Agent(r.make_policy('rcpd', 3, 1500)); a.update(a.select(), 1.0)"
    starts: dict[str, Callable[[], Figures]] = {
        "Import JAX and make one jitted call": lambda: process("-c", TRIVIAL),
        "`rcpd --help`": lambda: process("-m", "rcpd_jax", "--help"),
        "`Agent`: import, first select and first update": lambda: process("-c", agent),
        "Compile `simulate` for `rcpd`": compilation,
    }
    process("-c", agent)  # writes the bytecode that an installed package has
    found = in_turns(study, *starts.values())
    rows = [
        [label, f"{typical(turns)['run']:.2f}", "" if turns is found[0] else ratio(turns, found[0], 2)]
        for label, turns in zip(starts, found, strict=True)
    ]
    study.publish(PAGE, "cold starts", table(["With no cache", "Seconds", "Divided by the first row"], rows))
