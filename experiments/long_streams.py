"""The default detector past its horizon, beside one that keeps every sample."""

import numpy as np

import rcpd_jax as rcpd
from experiments.lattice import NOISES
from experiments.paper.delays import first_alarms
from experiments.study import Study, main, table
from rcpd_jax.runtime.pytree import as_key

SHIFTS = (0.5, 0.7, 1, 1.5, 3)


def delays(study: Study) -> None:
    rows = []
    for horizon in study.size((200, 1000), (20,)):
        for name, (noise, epsilon) in NOISES.items():
            detector, steps = rcpd.CatoniFCS(1.0, epsilon, 1e-6, horizon), np.arange(55 * horizon)
            quiet = np.asarray(noise.sample(as_key(study.seed), np.zeros((study.size(100, 2), len(steps)))))
            for change in horizon * np.array([2, 10, 50]):
                row = []
                for shift in SHIFTS:
                    xs = quiet + shift * (steps >= change)
                    exact = first_alarms(detector.replace(capacity=len(steps)), xs) - change
                    if (exact < 0).any() or exact.mean() > horizon:
                        row.append("not suited")
                    elif missed := np.sum((ours := first_alarms(detector, xs) - change) < 0):
                        row.append(f"missed {missed}")
                    else:
                        row.append(f"{ours.mean() / exact.mean():.2f} ({exact.mean():.0f})")
                rows.append([f"{horizon:,}", name, f"{change:,}", *row])
    study.publish("gpu.md", "long streams", table(["Horizon", "Noise", "Change", *(f"{x:g}σ" for x in SHIFTS)], rows))


if __name__ == "__main__":
    main(delays)
