"""Median delay after a unit shift at 400, with every peer calibrated to 5% false alarms in 1,000 samples."""

import jax
import numpy as np

import rcpd_jax as rcpd
from experiments import delays
from experiments.paper.delays import CHANGE, LENGTH
from experiments.study import Study, table

NOISES = {
    "N(0, 1)": rcpd.Gaussian(),
    "Laplace(1)": rcpd.Laplace(),
    "0.3·t(1.6)": rcpd.StudentT(1.6, 0.3),
    "Pareto(v = 3, ε = ½)": rcpd.Pareto(3.0, 0.5),
}
OURS = "our default, uncalibrated"
WATCHED = 200  # samples from the change on


def measure(study: Study, noise: rcpd.Noise) -> tuple[dict[str, np.ndarray], float]:
    """Each detector's delays, and our share of quiet streams with an alarm."""
    from experiments.benchmarks import delay_peers

    quiet_key, key = jax.random.split(jax.random.key(study.seed))
    quiet = np.asarray(noise.sample(quiet_key, np.zeros((study.size(1000, 100), LENGTH))), float)
    shifted = delays.shifted(noise, key, 1.0, CHANGE, (study.size(600, 10), CHANGE + WATCHED)).astype(float)
    ours = rcpd.SequentialRanks(0.05 / LENGTH)
    alarms = {OURS: delays.first_alarms(ours, shifted), **delay_peers.first_alarms(quiet, shifted, 0.05)}
    alarms["our `self-scaled`"] = delays.first_alarms(rcpd.calibrate(rcpd.SelfScaledFCS(), quiet).detector, shifted)
    alarms["our `self-scaled`, uncalibrated"] = delays.first_alarms(rcpd.SelfScaledFCS(0.05 / LENGTH), shifted)
    found = {name: delays.of_alarms(first, CHANGE, CHANGE + WATCHED) for name, first in alarms.items()}
    return found, float(np.mean(delays.first_alarms(ours, quiet) >= 0))


def run(study: Study) -> None:
    columns, shares = zip(*(measure(study, noise) for noise in NOISES.values()), strict=True)
    rows = [[name, *(delays.median(column[name], WATCHED) for column in columns)] for name in columns[0]]
    best = [min(np.nanmedian(lags) for name, lags in column.items() if "our " not in name) for column in columns]
    ratios = (np.nanmedian(column[OURS]) / least for column, least in zip(columns, best, strict=True))
    rows.append(["**Our default over the best peer**", *(f"**{ratio:.2f}**" for ratio in ratios)])
    rows.append(["Our default's false alarms", *(f"{share:.1%}" for share in shares)])
    study.publish("detection.md", "delay", table(["Median delay", *NOISES], rows))
