"""`CatoniSR` beside `CatoniFCS` at the same gamma: its delay, its time, and its false alarms at the limit of v."""

import jax
import numpy as np

import rcpd_jax as rcpd
from experiments.paper import common
from experiments.paper.delays import first_alarms
from experiments.study import Study, geometric_mean, main, seconds, table

NOISES = {
    "Gaussian": (rcpd.Gaussian(), 1.0),
    "Laplace": (rcpd.Laplace(0.5**0.5), 1.0),
    "Student, 3 degrees of freedom": (rcpd.StudentT(3.0, 3**-0.5), 1.0),
    "Pareto, ε = ½": (rcpd.Pareto(1.0, 0.5), 0.5),
}
SHIFTS, KINDS = (0.5, 1, 2, 3, 4), (rcpd.CatoniSR, rcpd.CatoniFCS)
scanned = jax.jit(jax.vmap(lambda d, xs: jax.lax.scan(d.step, d.init(), xs)[1].alarm, (None, 0)))


def delays(study: Study) -> None:
    rows = []
    for gamma, change in study.size(((3e-5, 500), (1e-5, 3000), (1e-8, 3000)), ((1e-3, 50),)):
        length, ratios = change + study.size(3000, 100), []
        for name, (noise, epsilon) in NOISES.items():
            quiet = np.asarray(noise.sample(jax.random.key(study.seed), np.zeros((study.size(400, 4), length))))
            rows.append([f"{gamma:g}", f"{change:,}", name])
            for xs in (quiet + shift * (np.arange(length) >= change) for shift in SHIFTS):
                alarms = np.array([first_alarms(kind(1.0, epsilon, gamma, length), xs) for kind in KINDS])
                lags = np.where(alarms < 0, length, alarms) - change
                summed, largest = lags[:, (lags >= 0).all(axis=0)].mean(axis=1)
                ratios.append(summed / largest)
                rows[-1].append(f"{ratios[-1]:.2f} ({largest:.0f})")
        rows.append(["", "", f"**Geometric mean {geometric_mean(ratios):.2f}**", *[""] * len(SHIFTS)])
    study.publish(common.PAGE, "summed", table(["γ", "Steady", "Noise", *(f"{x:g}σ" for x in SHIFTS)], rows))


def times(study: Study) -> None:
    quiet, rows = np.random.default_rng(study.seed).standard_normal(study.size((256, 4000), (2, 50)), np.float32), []
    summed, largest = (kind(1.0, 1.0, 1e-5, quiet.shape[1]) for kind in KINDS)
    for label, run in (("`vmap(scan(step))`", scanned), ("`vmap(first_alarm)`", first_alarms)):
        streams = quiet, quiet + (np.arange(quiet.shape[1]) >= quiet.shape[1] // 2)
        turns = [[seconds(run, summed, xs) / seconds(run, largest, xs) for _ in range(10)][1:] for xs in streams]
        rows.append([label, *(f"{x:.2f}" for x in np.median(turns, axis=1))])
    study.publish(common.PAGE, "summed time", table(["Time over `CatoniFCS`'s", "No change", "A step of σ"], rows))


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
    delays(study)
    times(study)
    false_alarms(study)


if __name__ == "__main__":
    main(run)
