"""The Catoni detectors past their horizon, beside ones that keep every sample."""

import itertools

import jax
import numpy as np

from experiments.delays import delays, shifted
from experiments.lattice import KINDS, NOISES
from experiments.study import Study, table

SHIFTS, CHANGES = (0.7, 1, 1.5, 3), (2, 10, 50)  # the latter in horizons


def run(study: Study) -> None:
    horizon, key, rows = study.size(200, 20), jax.random.key(study.seed), []
    shape = study.size(100, 2), 55 * horizon
    for kind, (name, (noise, epsilon)) in itertools.product(KINDS, NOISES.items()):
        short = kind(1.0, epsilon, 1e-6, horizon)
        rows.append([f"`{kind.__name__}`", name])
        for shift in SHIFTS:
            ratios = []
            for change in horizon * np.array(CHANGES):
                xs = shifted(noise, key, shift, change, shape)
                ours, exact = (np.nanmean(delays(x, xs, change)) for x in (short, short.replace(capacity=shape[1])))
                ratios += [ours / exact] if exact <= horizon else []
            rows[-1].append(f"{max(ratios):.2f}" if ratios else "not suited")
    study.publish("gpu.md", "long streams", table(["Detector", "Noise", *(f"{x:g}σ" for x in SHIFTS)], rows))
