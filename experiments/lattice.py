"""What the lattice engine gives up beside the exact one."""

import itertools

import jax
import numpy as np

import rcpd_jax as rcpd
from experiments.delays import delays, shifted
from experiments.study import Study, ratio, table

NOISES = {
    "Gaussian, ε = 1": (rcpd.Gaussian(), 1.0),
    "Gaussian, ε = ½": (rcpd.Gaussian(), 0.5),
    "Pareto, ε = ½": (rcpd.Pareto(1.0, 0.5), 0.5),
}
KINDS, POLICIES = (rcpd.CatoniSR, rcpd.CatoniFCS), ("rcpd-guarded", "rcpd-certified")
SHIFTS, ENGINES = (0.5, 1, 2, 3, 100), ("lattice", "witness")


def delay_ratios(study: Study) -> None:
    shape, key, rows = study.size((128, 1000), (4, 50)), jax.random.key(study.seed), []
    for kind, change in itertools.product(KINDS, study.size((30, 400), (10,))):
        ratios = np.zeros((len(NOISES), len(SHIFTS)))
        for (row, (noise, epsilon)), (column, shift) in itertools.product(
            enumerate(NOISES.values()), enumerate(SHIFTS)
        ):
            xs = shifted(noise, key, shift, change, shape)
            lattice, exact = (delays(kind(1.0, epsilon, 1e-3, shape[1], engine=x), xs, change) for x in ENGINES)
            ratios[row, column] = np.nanmean(lattice) / np.nanmean(exact)
        rows.append([f"`{kind.__name__}`", change, *(f"{x:.2f}" for x in ratios.max(axis=0))])
    study.publish("gpu.md", "delays", table(["Detector", "Steady samples", *(f"{x:g}σ" for x in SHIFTS)], rows))


def regrets(study: Study) -> None:
    rows = []
    for horizon, trials in study.size(((1500, 1024), (15_000, 256), (150_000, 32)), ((60, 4),)):
        env = rcpd.make_scenario("paper-pareto", horizon)
        rows.append([f"{horizon:,}", f"{trials:,}"])
        for name in POLICIES:
            rows[-1].append(ratio(*study.compare(env, [f"{name}:engine={x}" for x in ENGINES], trials).regret[0]))
    study.publish("gpu.md", "regrets", table(["T", "Trials", *(f"`{name}`" for name in POLICIES)], rows))
