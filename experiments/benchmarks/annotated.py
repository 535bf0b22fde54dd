"""F1 and cover on series of the Turing Change Point Dataset, labelled by van den Burg and Williams's annotators."""

import itertools
import json
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from experiments.benchmarks.traces import hits

Labels = Sequence[Sequence[int]]  # for each annotator


def read(data: Path) -> dict[str, tuple[np.ndarray, Labels]]:
    series = json.loads((data / "annotated" / "series.json").read_text("utf-8"))
    return {name: (np.array(one["values"], float), one["changes"]) for name, one in series.items()}


def f1(found: Sequence[int], labels: Labels) -> float:
    """Index 0 counts as a change for all. Precision is against the union, and recall the mean over annotators."""
    ours, theirs = [0, *found], [[0, *one] for one in labels]
    precision = hits(ours, sorted(set(itertools.chain(*theirs)))) / len(ours)
    recall = float(np.mean([hits(ours, one) / len(one) for one in theirs]))
    return 2 * precision * recall / (precision + recall)


def cover(found: Sequence[int], labels: Labels, n: int) -> float:
    """The mean, over annotators and samples, of the best Jaccard overlap of their segment with one of ours."""
    starts, stops = np.array([0, *found]), np.array([*found, n])

    def overlap(start: int, stop: int) -> float:
        shared = np.maximum(np.minimum(stops, stop) - np.maximum(starts, start), 0)
        return float(np.max(shared / (stops - starts + stop - start - shared)))

    return sum((b - a) * overlap(a, b) for one in labels for a, b in itertools.pairwise([0, *one, n])) / n / len(labels)
