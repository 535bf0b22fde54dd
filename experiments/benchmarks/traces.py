"""F1 on round-trip-time traces whose changes were labelled by the people of the WenqinSHAO/rtt study."""

import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

import rcpd_jax as rcpd
from experiments.benchmarks import series_peers
from experiments.study import Study, table

MIN_SHIFT, TOLERANCE = 1.0, 5  # milliseconds, and rows


def read_trace(path: Path) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The values that aren't error codes, their rows, and the rows of the labels."""
    series, labels = rcpd.read_series(path, "rtt"), rcpd.read_series(path, "cp")
    return series.values[series.values >= 0], series.rows[series.values >= 0], labels.rows[labels.values == 1]


def hits(found: Sequence[int], labels: Sequence[int]) -> int:
    """Each location may claim the nearest unclaimed label within the tolerance."""
    unclaimed = list(labels)
    for row in found:
        nearest = min(unclaimed, key=lambda label: abs(label - row), default=None)
        if nearest is not None and abs(nearest - row) <= TOLERANCE:
            unclaimed.remove(nearest)
    return len(labels) - len(unclaimed)


def f1(found: Sequence[int], labels: Sequence[int]) -> float:
    return 2 * hits(found, labels) / max(len(found) + len(labels), 1)


def ours(**settings: Any) -> Callable[[np.ndarray], list[int]]:
    return lambda xs: [change.index for change in rcpd.find_changes(xs, **settings)]


def online_peers() -> dict[str, Callable[[np.ndarray], list[int]]]:
    from river import drift

    def online(make: Callable[[], Any]) -> Callable[[np.ndarray], list[int]]:
        def alarms(xs: np.ndarray) -> list[int]:
            detector, found = make(), []
            for t, x in enumerate(xs.tolist()):
                detector.update(x)
                found += [t] * detector.drift_detected
            return found

        return alarms

    return {"river Page-Hinkley": online(drift.PageHinkley), "river ADWIN": online(drift.ADWIN)}


def run(study: Study) -> None:
    traces = [read_trace(path) for path in sorted((study.data / "rtt").glob("*.csv"))[: study.size(None, 2)]]
    warnings.simplefilter("ignore")
    methods = {"`rcpd detect`": ours(), f"`rcpd detect --min-shift {MIN_SHIFT:g}`": ours(min_shift=MIN_SHIFT)}
    rows = []
    for name, method in (methods if study.quick else methods | series_peers.peers() | online_peers()).items():
        scores = [f1(kept[method(xs)].tolist(), labels.tolist()) for xs, kept, labels in traces]
        rows.append([name, f"{np.mean(scores):.3f}", f"{min(scores):.2f}"])
    study.publish("detection.md", "traces", table(["Method", f"Mean F1 over {len(traces)} traces", "Worst"], rows))
