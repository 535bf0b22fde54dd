"""Writes rcpd_jax/detectors/rank_thresholds.py, from streams of uniform noise."""

import jax
import jax.numpy as jnp
import numpy as np

from experiments.study import ROOT
from rcpd_jax.detectors.sequential_ranks import SequentialRanks, weigh

MEAN_TIMES = (100, 1000, 20_000, 200_000)
LENGTHS = (250, 1000, 4000, 16_000)
STREAMS, BATCHES = 1024, 6
MARGIN = 0.88  # of the promised rate, for the error of this table


@jax.jit
def largest_evidence(key: jax.Array) -> jax.Array:
    """One stream's, by each of the lengths."""
    evidence = jax.lax.scan(weigh, SequentialRanks().init(), jax.random.uniform(key, LENGTHS[-1:]))[1]
    return jnp.stack([evidence[:length].max() for length in LENGTHS])


def write() -> None:
    keys = jax.random.split(jax.random.key(0), (BATCHES, STREAMS))
    largest = np.concatenate([jax.vmap(largest_evidence)(batch) for batch in keys]).T
    thresholds = []
    for mean_time in MEAN_TIMES:
        chances = -np.expm1(-MARGIN * np.array(LENGTHS) / mean_time)
        measurable = [(row, chance) for row, chance in zip(largest, chances, strict=True) if 0.03 < chance < 0.98]
        thresholds.append(float(f"{max(np.quantile(row, 1 - chance) for row, chance in measurable):.3g}"))
    (ROOT / "rcpd_jax" / "detectors" / "rank_thresholds.py").write_text(
        '"""The thresholds at which SequentialRanks has these mean times to a false alarm. From `make tables`."""\n\n'
        f"MEAN_TIMES = {MEAN_TIMES}\nTHRESHOLDS = {tuple(thresholds)}\n",
        "utf-8",
    )


if __name__ == "__main__":
    write()
