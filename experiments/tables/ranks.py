"""Writes rcpd_jax/series/whole/rank_table.py, by shuffling distinct values."""

import numpy as np

from experiments.study import ROOT
from rcpd_jax.series.whole import ranks

CHANCES = (0.9, 0.5, 0.2, 0.1, 0.04, 0.01, 0.003)
LENGTHS = (32, 48, 64, 100, 200, 500, 1000, 3000, 10_000, 30_000)


def quantiles(n: int) -> list[float]:
    random, scores = np.random.default_rng(n), ranks.scores_of(np.arange(n, dtype=float))
    shuffles, batch = int(np.clip(10**7 // n, 2000, 10_000)), max(50_000 // n, 1)
    orders = (random.permuted(np.tile(np.arange(n), (batch, 1)), axis=1) for _ in range(shuffles // batch))
    statistics = np.concatenate([ranks.scan(scores, some)[0] for some in orders])
    return np.quantile(statistics, 1 - np.array(CHANCES)).round(2).tolist()


def write() -> None:
    rows = "".join(f"    {n}: {tuple(quantiles(n))},\n" for n in LENGTHS)
    (ROOT / "rcpd_jax" / "series" / "whole" / "rank_table.py").write_text(
        '"""For each length, the values that the rank statistic exceeds with these chances. From `make tables`."""\n\n'
        f"CHANCES = {CHANCES}\nQUANTILES = {{\n{rows}}}\n",
        "utf-8",
    )


if __name__ == "__main__":
    write()
