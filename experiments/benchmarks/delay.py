"""Median delay after a unit shift at 400, with every peer calibrated to 5% false alarms in 1,000 samples."""

import jax
import numpy as np

import rcpd_jax as rcpd
from experiments.paper.delays import CHANGE, LENGTH, delays, first_alarms
from experiments.study import Study, main, median_interval, table

NOISES = {
    "N(0, 1)": rcpd.Gaussian(),
    "Laplace(1)": rcpd.Laplace(),
    "0.3·t(1.6)": rcpd.StudentT(1.6, 0.3),
    "Pareto(v = 3, ε = ½)": rcpd.Pareto(3.0, 0.5),
}
OURS = "our default, uncalibrated"
WATCHED = 600  # samples of each shifted stream; a later alarm counts as none


def measure(study: Study, noise: rcpd.Noise) -> tuple[dict[str, np.ndarray], float]:
    """Each detector's delays, on the shifted streams with no false alarm, and our share of quiet ones with an alarm."""
    from experiments.benchmarks import delay_peers

    quiet_key, key = jax.random.split(jax.random.key(study.seed))
    quiet = np.asarray(noise.sample(quiet_key, np.zeros((study.size(1000, 100), LENGTH))), float)
    shifted = np.asarray(
        noise.sample(key, np.tile(1.0 * (np.arange(WATCHED) >= CHANGE), (study.size(600, 10), 1))), float
    )
    ours = rcpd.SequentialRanks(0.05 / LENGTH)
    found = {OURS: delays(ours, shifted)}
    for name, alarms in delay_peers.first_alarms(quiet, shifted, 0.05).items():
        found[name] = np.where(alarms < 0, np.inf, alarms - CHANGE)
    found["our `self-scaled`"] = delays(rcpd.calibrate(rcpd.SelfScaledFCS(), quiet).detector, shifted)
    found["our `self-scaled`, uncalibrated"] = delays(rcpd.SelfScaledFCS(0.05 / LENGTH), shifted)
    return {name: lags[lags >= 0] for name, lags in found.items()}, float(np.mean(first_alarms(ours, quiet) >= 0))


def run(study: Study) -> None:
    columns, shares = zip(*(measure(study, noise) for noise in NOISES.values()), strict=True)
    rows = [[name, *(median_interval(column[name]) for column in columns)] for name in columns[0]]
    best = [min(np.median(lags) for name, lags in column.items() if "our " not in name) for column in columns]
    ratios = (np.median(column[OURS]) / least for column, least in zip(columns, best, strict=True))
    rows.append(["**Our default over the best peer**", *(f"**{ratio:.2f}**" for ratio in ratios)])
    rows.append(["Our default's false alarms", *(f"{share:.1%}" for share in shares)])
    study.publish("detection.md", "delay", table(["Median delay", *NOISES], rows))


if __name__ == "__main__":
    main(run)
