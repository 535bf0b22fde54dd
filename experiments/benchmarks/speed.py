"""Speed, memory and scaling beside the peers. Each measurement is a fresh process, pinned to its cores (Linux).

BENCH_DEVICE=gpu runs ours on the GPU, and SMPYBANDITS_PYTHON names that peer's interpreter.
"""

import functools
import json
import os
import platform
import subprocess
import sys
import time
from importlib import metadata
from pathlib import Path
from typing import Any

import rcpd_jax as rcpd
from experiments.study import ROOT, Study, main, table

GPU = os.environ.get("BENCH_DEVICE") == "gpu"
PAGE = "speed-gpu.md" if GPU else "speed.md"
PEERS = {  # each policy's peer in SMPyBandits, and the scenario
    "rcpd": ("glr", "paper-gaussian"),
    "rcpd-certified": ("glr", "paper-gaussian"),
    "rcpd-paper": ("glr", "paper-gaussian"),
    "glr-klucb": ("glr-klucb", "standard-1"),
    "sw-ucb": ("sw-ucb", "paper-gaussian"),
}
GROWING = ("rcpd", "rcpd-certified")
TRIVIAL = "import jax; jax.jit(lambda x: x + 1)(1.0)"  # the unit of cold starts
Figures = dict[str, float]


def execute(command: list[str], cores: int) -> str:
    allowed = ",".join(map(str, sorted(os.sched_getaffinity(0))[:cores]))
    settings = {"JAX_PLATFORMS": "cuda" if GPU else "cpu", "RCPD_CACHE": "off", "JAX_ENABLE_COMPILATION_CACHE": "0"}
    done = subprocess.run(
        ["taskset", "-c", allowed, *command], env=os.environ | settings, cwd=ROOT, capture_output=True, text=True
    )
    if done.returncode:
        sys.exit(f"{' '.join(command)} failed:\n{done.stderr[-2000:]}")
    return done.stdout


def launch(command: list[str], cores: int) -> Figures:
    return json.loads(execute(command, cores).splitlines()[-1])


@functools.cache
def job(job: str, cores: int = 1, **arguments: Any) -> Figures:
    return launch([sys.executable, "-m", "experiments.benchmarks.jobs", job, json.dumps(arguments)], cores)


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
        "numba": "Numba loop",
        "stream": "`vmap(scan(step))`",
        "numba-first": "Numba loop, to the first alarm",
        "first": "`vmap(first_alarm)`",
    }
    for epsilon in study.size((1.0, 0.5), (1.0,)):
        found = {
            kind: job("detector", kind=kind, epsilon=epsilon, count=count, length=1500, repeats=5) for kind in labels
        }
        for kind, label in labels.items():
            rows.append(
                [
                    f"{label}, ε = {epsilon:g}",
                    *cells(found[kind], count),
                    f"{found[kind]['run'] / found['numba']['run']:.2f}",
                ]
            )
    for kind, label in {"self-scaled": "`SelfScaledFCS`", "ranks": "`SequentialRanks`"}.items():
        rows.append(
            [f"{label}, streaming", *cells(job("detector", kind=kind, epsilon=1, count=count, length=1500), count), ""]
        )
    rows += [
        [f"river {name}", *cells(job("river", name=name, count=64, length=1500), 64), ""]
        for name in ("ADWIN", "PageHinkley")
    ]
    headings = ["Detector", "ms a stream", "Compile, s", "Peak MiB", "Mean first alarm", "Time over Numba's"]
    study.publish(PAGE, "detectors", table(headings, rows))


@functools.cache
def peer(name: str, scenario: str) -> Figures | None:
    """SMPyBandits' figures for one trial, if it is installed."""
    if not (python := os.environ.get("SMPYBANDITS_PYTHON")):
        return None
    env, trials = rcpd.make_scenario(scenario), 30_000 // rcpd.make_scenario(scenario).horizon
    problem = {"means": env.means.tolist(), "breakpoints": env.breakpoints.tolist(), "horizon": env.horizon}
    arguments = json.dumps(problem | {"name": name, "trials": trials})
    found = launch([python, "-m", "experiments.benchmarks.smpybandits_job", arguments], 1)
    return found | {"run": found["run"] / trials}


def bandits(study: Study) -> None:
    rows = [
        [f"SMPyBandits {name}", *cells(found, 1), "", ""]
        for name, on in dict(PEERS.values()).items()
        if (found := peer(name, on))
    ]
    for name, (peer_name, scenario) in PEERS.items():
        horizon = rcpd.make_scenario(scenario).horizon
        trials = study.size(2048 if horizon < 5000 else 1024, 16)
        one, two = (
            job("bandit", cores, name=name, horizon=horizon, trials=trials, repeats=3, scenario=scenario)
            for cores in (1, 2)
        )
        theirs = peer(peer_name, scenario)
        faster = f"{theirs['run'] / (one['run'] / trials):.0f}" if theirs else "peer not installed"
        rows.append([f"`{name}`", *cells(one, trials), faster, f"{one['run'] / two['run']:.2f}"])
    headings = [
        "Policy",
        "ms a trial",
        "Compile, s",
        "Peak MiB",
        "Regret",
        "Times the peer's speed",
        "Two cores over one",
    ]
    study.publish(PAGE, "bandits", table(headings, rows))


def growth(study: Study) -> None:
    trials, short, rows = study.size(128, 16), study.size(15_000, 100), []

    def row(label: str, small: Figures, large: Figures) -> None:
        rows.append(
            [
                label,
                f"{small['run']:.2f}",
                f"{large['run']:.2f}",
                f"{large['run'] / small['run']:.1f}",
                f"{large['memory']:.0f}",
            ]
        )

    stream = functools.partial(job, "detector", kind="stream", epsilon=1.0, count=study.size(1024, 16))
    row("`vmap(scan(step))`, T 1,500 → 15,000", stream(length=1500, repeats=5), stream(length=15_000, repeats=1))
    for name in GROWING:
        row(
            f"`{name}`, T {short:,} → {10 * short:,}",
            *(job("bandit", 2, name=name, horizon=t, trials=trials) for t in (short, 10 * short)),
        )
    for name in GROWING:
        row(
            f"`{name}`, K 3 → 30",
            *(job("bandit", 2, name=name, horizon=1500, trials=4 * trials, n_arms=k) for k in (3, 30)),
        )
    few = job("bandit", 2, name="rcpd", horizon=1500, trials=study.size(2048, 16))
    row(
        "`rcpd`, 2,048 → 20,480 trials", few, job("bandit", 2, name="rcpd", horizon=1500, trials=study.size(20_480, 32))
    )
    study.publish(PAGE, "growth", table(["Growth", "Seconds before", "After", "Ratio", "Peak MiB after"], rows))


def cold_starts(study: Study) -> None:
    def seconds(*arguments: str) -> float:
        times = []
        for _ in range(study.size(3, 1)):
            start = time.perf_counter()
            execute([sys.executable, *arguments], 2)
            times.append(time.perf_counter() - start)
        return min(times)

    agent = "import rcpd_jax as r; a = r.Agent(r.make_policy('rcpd', 3, 1500)); a.update(a.select(), 1.0)"
    found = {
        "Import JAX and make one jitted call": seconds("-c", TRIVIAL),
        "`rcpd --help`": seconds("-m", "rcpd_jax", "--help"),
        "`Agent`: import, first select and first update": seconds("-c", agent),
        "Compile `simulate` for `rcpd`": job("bandit", 2, name="rcpd", horizon=1500, trials=study.size(2048, 16))[
            "compile"
        ],
    }
    unit = next(iter(found.values()))
    rows = [[label, f"{time:.2f}", f"{time / unit:.1f}"] for label, time in found.items()]
    study.publish(PAGE, "cold starts", table(["With no cache", "Seconds", "Over the first"], rows))


if __name__ == "__main__":
    main(machine, detectors, bandits, growth, cold_starts)
