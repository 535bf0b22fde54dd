"""`CatoniSR` beside `CatoniFCS` at the same gamma: its delay, and its false alarms at the limit of v."""

import jax
import numpy as np

import rcpd_jax as rcpd
from experiments.delays import delays, first_alarms, shifted
from experiments.paper import common
from experiments.study import Study, geometric_mean, table

NOISES = {
    "Gaussian": (rcpd.Gaussian(), 1.0),
    "Laplace": (rcpd.Laplace(0.5**0.5), 1.0),
    "Student, 3 degrees of freedom": (rcpd.StudentT(3.0, 3**-0.5), 1.0),
    "Pareto, ε = ½": (rcpd.Pareto(1.0, 0.5), 0.5),
}
SHIFTS, KINDS = (0.5, 1, 2, 3, 4), (rcpd.CatoniSR, rcpd.CatoniFCS)


def delay_ratios(study: Study) -> None:
    rows = []
    for gamma, change in study.size(((3e-5, 500), (1e-5, 3000), (1e-8, 3000)), ((1e-3, 50),)):
        length, ratios = change + study.size(3000, 100), np.zeros((len(NOISES), len(SHIFTS)))
        for row, (noise, epsilon) in enumerate(NOISES.values()):
            for column, shift in enumerate(SHIFTS):
                xs = shifted(noise, jax.random.key(study.seed), shift, change, (study.size(400, 4), length))
                summed, largest = (np.nanmean(delays(kind(1.0, epsilon, gamma, length), xs, change)) for kind in KINDS)
                ratios[row, column] = summed / largest
        figures = *geometric_mean(ratios), geometric_mean(ratios.ravel()), ratios.max()
        rows.append([f"{gamma:g}", f"{change:,}", *(f"{x:.2f}" for x in figures)])
    study.publish(common.PAGE, "summed", table(["γ", "Steady", *(f"{x:g}σ" for x in SHIFTS), "All", "Worst"], rows))


def false_alarms(study: Study) -> None:
    length, rows = study.size(1000, 50), []
    for chance in (0.5, 0.1, 0.01, 0.001):
        xs = 1.0 * (np.random.default_rng(study.seed).random((study.size(4000, 4), length)) < chance)
        moments = [(chance * (1 - chance) ** (1 + x) + (1 - chance) * chance ** (1 + x), x) for x in (1.0, 0.5)]
        detectors = [rcpd.CatoniSR(v * share, x, 0.2 / length, length) for share in (1, 0.1) for v, x in moments]
        rows.append([chance, *(f"{np.mean(first_alarms(detector, xs) >= 0):.1%}" for detector in detectors)])
    headings = ["The chance of a 1", "ε = 1", "ε = ½", "ε = 1, told v/10", "ε = ½, told v/10"]
    study.publish(common.PAGE, "summed false alarms", table(headings, rows))


def run(study: Study) -> None:
    delay_ratios(study)
    false_alarms(study)
