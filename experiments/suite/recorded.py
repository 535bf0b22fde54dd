"""The kinds that replay other people's data."""

from pathlib import Path

import numpy as np
from numpy.random import Generator

from experiments.suite.problem import Problem

SEATTLE_TARGETS = 8


def seattle(random: Generator, data: Path) -> Problem:
    """One device picks among targets that always answer. Regret is against each round's fastest."""
    with np.load(data / "seattle" / "rtt.npz") as archive:
        times = archive["ms"][:, random.integers(archive["ms"].shape[1])]
    targets = random.choice(np.flatnonzero((times > 0).all(axis=0)), SEATTLE_TARGETS, replace=False)
    return Problem(-1.0 * times[:, targets], lambda _, means: means, recorded=True)
