"""Speed, memory and scaling beside the peers. Each measurement is a fresh process, pinned to its cores (Linux).

BENCH_DEVICE=gpu runs ours on the GPU, and SMPYBANDITS_PYTHON names that peer's interpreter.
"""

import functools
import json
import os
import platform
import subprocess
import sys
import tempfile
from importlib import metadata
from pathlib import Path
from typing import Any

import rcpd_jax as rcpd
from experiments.study import ROOT, Study, main, table

GPU = os.environ.get("BENCH_DEVICE") == "gpu"
PAGE = "speed-gpu.md" if GPU else "speed.md"
PRESETS = ("rcpd", "rcpd-index", "rcpd-certified", "rcpd-paper")
Figures = dict[str, float]


def launch(command: list[str], cores: int) -> Figures:
    allowed = ",".join(map(str, sorted(os.sched_getaffinity(0))[:cores]))
    settings = {"JAX_PLATFORMS": "cuda" if GPU else "cpu", "RCPD_CACHE": "off", "JAX_ENABLE_COMPILATION_CACHE": "0"}
    done = subprocess.run(
        ["taskset", "-c", allowed, *command], env=os.environ | settings, cwd=ROOT, capture_output=True, text=True
    )
    if done.returncode:
        sys.exit(f"{' '.join(command)} failed:\n{done.stderr[-2000:]}")
    return json.loads(done.stdout.splitlines()[-1])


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
    rows.append(
        [
            "`SelfScaledFCS`, streaming",
            *cells(job("detector", kind="self-scaled", epsilon=1, count=count, length=1500), count),
            "",
        ]
    )
    rows += [
        [f"river {name}", *cells(job("river", name=name, count=64, length=1500), 64), ""]
        for name in ("ADWIN", "PageHinkley")
    ]
    headings = ["Detector", "ms a stream", "Compile, s", "Peak MiB", "Mean first alarm", "Time over Numba's"]
    study.publish(PAGE, "detectors", table(headings, rows))


def bandits(study: Study) -> None:
    trials, rows, peers = study.size(4096, 16), [], {}
    env = rcpd.make_scenario("paper-gaussian")
    if python := os.environ.get("SMPYBANDITS_PYTHON"):
        for name, label in {"glr": "GLR", "sw-ucb": "SW-UCB"}.items():
            arguments = {
                "name": name,
                "means": env.means.tolist(),
                "breakpoints": env.breakpoints.tolist(),
                "horizon": 1500,
                "trials": 40,
            }
            peers[name] = launch([python, "-m", "experiments.benchmarks.smpybandits_job", json.dumps(arguments)], 1)
            rows.append([f"SMPyBandits {label}", *cells(peers[name], 40), "", ""])
    for name in (*PRESETS, "sw-ucb"):
        one, two = (job("bandit", cores, name=name, horizon=1500, trials=trials, repeats=3) for cores in (1, 2))
        peer = peers.get("sw-ucb" if name == "sw-ucb" else "glr")
        faster = f"{peer['run'] / 40 / (one['run'] / trials):.0f}" if peer else "peer not installed"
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
    for name in PRESETS:
        row(
            f"`{name}`, T {short:,} → {10 * short:,}",
            *(job("bandit", 2, name=name, horizon=t, trials=trials) for t in (short, 10 * short)),
        )
    for name in PRESETS[:3]:
        row(
            f"`{name}`, K 3 → 30",
            *(job("bandit", 2, name=name, horizon=1500, trials=4 * trials, n_arms=k) for k in (3, 30)),
        )
    few = job("bandit", 2, name="rcpd-certified", horizon=1500, trials=study.size(4096, 16), repeats=3)
    row(
        "`rcpd-certified`, 4,096 → 100,000 trials",
        few,
        job("bandit", 2, name="rcpd-certified", horizon=1500, trials=study.size(100_000, 32)),
    )
    with tempfile.TemporaryDirectory() as folder:
        paths = {f"{folder}/{rows}.csv": rows for rows in study.size((10**5, 10**6), (10**3, 10**4))}
        for path, count in paths.items():
            job("write_rows", path=path, rows=count)
        row("`rcpd detect`, 10⁵ → 10⁶ rows, start-up included", *(job("detect", 2, path=path) for path in paths))
    study.publish(PAGE, "growth", table(["Growth", "Seconds before", "After", "Ratio", "Peak MiB after"], rows))


if __name__ == "__main__":
    main(machine, detectors, bandits, growth)
