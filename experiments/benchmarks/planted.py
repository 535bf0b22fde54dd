"""Changes planted in stretches of real series, and what is reported in the same stretches left alone.

Every third series is kept out of the design, and the tables are of those.
"""

from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from numpy.random import Generator

import rcpd_jax as rcpd
from experiments.benchmarks import series_peers
from experiments.benchmarks.traces import ours, read_trace
from experiments.study import Study, table
from rcpd_jax.cli.detect_report import Gate

PAGE, TOLERANCE = "detection.md", 2
RUNS, RANGES = 4, 3  # a short shift lasts this many samples, and is this many times the stretch's range
Planted = tuple[np.ndarray, list[int]]  # a series, and its changes


def backgrounds(data: Path, held_out: bool = True) -> dict[str, list[np.ndarray]]:
    def files(*folders: str) -> list[Path]:
        return [path for folder in folders for path in sorted((data / folder).glob("*.csv"))]

    histories = [x.values for path in files("histories") for x in rcpd.read_many(path, "benchmark", "value").values()]
    others = [rcpd.read_series(path).values for path in files("series", "metrics")]
    every = {
        "Benchmark histories": histories,
        "Dashboards and traces": others + [read_trace(x)[0] for x in files("rtt")],
    }
    return {name: [xs for i, xs in enumerate(found) if (i % 3 == 2) == held_out] for name, found in every.items()}


def stretches(series: list[np.ndarray], length: int, count: int, random: Generator) -> Iterator[np.ndarray]:
    """From each series that is long enough in turn."""
    series = [xs for xs in series if len(xs) >= length]
    for number in range(count * bool(series)):
        xs = series[number % len(series)]
        yield xs[(start := random.integers(len(xs) - length + 1)) : start + length]


def shifted(xs: np.ndarray, random: Generator, *spans: tuple[int, int, float]) -> Planted:
    """Each span has a start, a stop and a height in ranges of the stretch. All rise, or all fall."""
    planted, unit = xs.copy(), random.choice([-1, 1]) * (np.ptp(xs) or abs(xs[0]) or 1)
    for start, stop, height in spans:
        planted[start:stop] += height * unit
    return planted, [t for span in spans for t in map(int, span[:2]) if t < len(xs)]


def at_the_end(xs: np.ndarray, random: Generator) -> Planted:
    return shifted(xs, random, (len(xs) - RUNS, len(xs), RANGES))


def in_the_middle(xs: np.ndarray, random: Generator) -> Planted:
    start = int(random.uniform(0.3, 0.6) * len(xs))
    return shifted(xs, random, (start, start + RUNS, RANGES))


def step(xs: np.ndarray, random: Generator) -> Planted:
    return shifted(xs, random, (int(random.uniform(0.3, 0.7) * len(xs)), len(xs), 1))


def plateaus(xs: np.ndarray, random: Generator) -> Planted:
    starts = (len(xs) * (np.array([0.15, 0.45, 0.75]) + random.uniform(-0.05, 0.05, 3))).astype(int)
    return shifted(xs, random, *zip(starts, starts + len(xs) // 12, random.permutation([1.5, 3, 6]), strict=True))


PLANTINGS: dict[str, Callable[[np.ndarray, Generator], Planted]] = {
    "Four samples at the end": at_the_end,
    "Four samples in the middle": in_the_middle,
    "A step of one range": step,
    "Three plateaus": plateaus,
}
LENGTHS = {"Benchmark histories": (14, 30, 60), "Dashboards and traces": (200, 1000)}


def found(method: series_peers.Method, planted: Planted) -> bool:
    reported = np.array(method(planted[0]))
    return all(np.any(np.abs(reported - place) <= TOLERANCE) for place in planted[1])


def search(study: Study, held_out: bool = True) -> None:
    peers = {} if study.quick else series_peers.peers()
    methods = {"Ours, with suspected": ours(suspected=True), "Ours": ours()}
    methods |= {name: peers[name] for name in ("asv", "otava") if name in peers}
    rows = []
    for name, series in backgrounds(study.data, held_out).items():
        for length in LENGTHS[name]:
            random = np.random.default_rng([study.seed, length])
            quiet = list(stretches(series, length, study.size(100 if length < 100 else 30, 3), random))
            for label, plant in PLANTINGS.items() if quiet else ():
                if plant is not plateaus or length >= 60:
                    cases = [plant(xs, random) for xs in quiet]
                    shares = (np.mean([found(method, case) for case in cases]) for method in methods.values())
                    rows.append([length, label, *(f"{share:.0%}" for share in shares)])
            counts = (np.mean([len(method(xs)) for xs in quiet]) for method in methods.values())
            rows += [[length, "*Nothing*", *(f"*{n:.2f}*" for n in counts)]] if quiet else []
    study.publish(PAGE, "planted", table(["Samples", "Planted", *methods], rows))


def fails(xs: np.ndarray, direction: str) -> list[bool]:
    """Whether the recipe for CI in docs/tutorials/ci.md fails, and whether it would without --suspected."""
    changes = rcpd.find_changes(xs, false_alarm=0.01, min_shift="5%", suspected=True)
    recent = [change for change in changes if change.index >= len(xs) - 10]
    return [any(map(Gate(direction, 10, suspected).points_its_way, recent)) for suspected in (True, False)]


def recipe(study: Study, held_out: bool = True) -> None:
    series, rows = backgrounds(study.data, held_out)["Benchmark histories"], []
    for length in LENGTHS["Benchmark histories"]:
        random, outcomes = np.random.default_rng([study.seed, length]), []
        for xs in stretches(series, length, study.size(300, 3), random):
            planted = at_the_end(xs, random)[0]
            direction = "increase" if planted[-1] > xs[-1] else "decrease"
            outcomes.append(fails(planted, direction) + fails(xs, direction))
        rows += [[length, *(f"{share:.0%}" for share in np.mean(outcomes, axis=0))]] if outcomes else []
    headings = [
        "Runs",
        "Fails on the planted shift",
        "On it, without `--suspected`",
        "Fails if left alone",
        "Left alone, without `--suspected`",
    ]
    study.publish(PAGE, "recipe", table(headings, rows))
