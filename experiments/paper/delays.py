"""Detection delays of the Catoni and the empirical-Bernstein detector: a unit shift at 400 of 1,000 samples."""

from typing import Any

import jax
import numpy as np

import rcpd_jax as rcpd
from experiments.delays import delays, median, shifted
from experiments.paper import common
from experiments.study import Study, panels, surely_less

LENGTH, CHANGE = 1000, 400
WATCHED = LENGTH - CHANGE
NOISES = {"Gaussian": rcpd.Gaussian(), "Laplace": rcpd.Laplace()}


def detector(name: str, variance: float, shrink: float, gamma: float) -> Any:
    """Bernstein clips to four standard deviations about the two means. `shrink` understates the noise."""
    if name == "Catoni":
        return rcpd.CatoniFCS(variance * shrink**2, 1.0, gamma, LENGTH, "paper")
    reach = shrink * (0.5 + 4 * variance**0.5)
    return rcpd.make_detector("bernstein", low=0.5 - reach, high=0.5 + reach, gamma=gamma, capacity=LENGTH)


def measure(study: Study, noise: Any) -> dict[tuple[str, bool], np.ndarray]:
    """Delays by detector and tuning. Tuning takes the least delay that keeps false alarms under 2%."""
    variance = float(noise.moment(1.0))
    tuning_key, key = jax.random.split(jax.random.key(study.seed))
    tuning = shifted(noise, tuning_key, 1.0, CHANGE, (study.size(100, 4), LENGTH))
    streams = shifted(noise, key, 1.0, CHANGE, (study.size(500, 4), LENGTH))
    found = {}
    for name in ("Catoni", "Bernstein"):
        found[name, False] = delays(detector(name, variance, 1.0, 2 / LENGTH**3), streams, CHANGE)
        grid = [
            detector(name, variance, shrink, gamma) for shrink in (1, 0.7, 0.5, 0.35) for gamma in (1e-4, 0.01, 0.5)
        ]
        tried = [delays(candidate, tuning, CHANGE) for candidate in grid[: study.size(None, 2)]]
        best = np.argmin([np.nanmedian(lags) if np.isnan(lags).mean() < 0.02 else np.inf for lags in tried])
        found[name, True] = delays(grid[best], streams, CHANGE)
    return found


def run(study: Study) -> None:
    figure, axes = panels(1, 2)
    rows = []
    for ax, (label, noise) in zip(axes, NOISES.items(), strict=True):
        found = measure(study, noise)

        def faster(tuned: bool, found: Any = found) -> tuple[bool, str]:
            ours, theirs = found["Catoni", tuned], found["Bernstein", tuned]
            fair = ~np.isnan(ours + theirs)
            figure = f"median {median(ours, WATCHED)} against {median(theirs, WATCHED)}"
            return surely_less(ours[fair], theirs[fair]), figure

        def quiet(tuned: bool, found: Any = found) -> tuple[bool, str]:
            counts = [np.isnan(found[name, tuned]).sum() for name in ("Catoni", "Bernstein")]
            return not any(counts), f"{counts[0]} and {counts[1]} in {len(found['Catoni', tuned])} trials"

        rows += [common.claim(f"Catoni is faster than Bernstein on {label} samples", faster)]
        rows += [common.claim(f"Neither raises a false alarm on {label} samples", quiet)]
        for (name, tuned), lags in found.items():
            legend = f"{name}, {'tuned' if tuned else 'printed'} ({np.mean(lags > WATCHED):.0%} missed)"
            ax.hist(lags[lags <= WATCHED], np.arange(0, 601, 10), alpha=0.55, label=legend)
        ax.set(title=label, xlabel="delay in samples", ylabel="trials")
        ax.legend(frameon=False, fontsize="small")
    common.publish_claims(study, "delays", rows)
    study.save_plot("delays", figure)
