"""`rcpd-guarded` as it was saved before its advisor had to earn its trust. It goes on under today's rule."""

from typing import Any

import numpy as np

from rcpd_jax.policies.guard.trust import Earning, Record


def with_records(arrays: dict[str, Any], trust: float) -> dict[str, Any]:
    """The arrays of a state file, with those that each guard in it has gained. Its advisor has no record yet."""
    for prefix in [name.removesuffix(".guard.pulls") for name in arrays if name.endswith(".guard.pulls")]:
        pulls, index = arrays[f"{prefix}.guard.pulls"], f"{prefix}.guard.inner.arms"
        if (tape := arrays.get(f"{index}.rewards.tape.data")) is None:  # the lattice keeps one reward, as its origin
            means, counts = arrays[f"{index}.origin.value"], np.minimum(pulls, 1)
        else:
            counts = arrays[f"{index}.rewards.size"]
            means = tape.sum(axis=-1, where=np.arange(tape.shape[-1]) < counts[..., None]) / np.maximum(counts, 1)
        real, lanes = arrays.get(f"{index}.marks.centre", means).dtype, pulls.shape[:-1]
        gained = {".ledger.means": means.astype(real), ".ledger.counts": counts, ".ledger.pulls": pulls}
        gained |= {".ledger.last_alarm": np.full_like(pulls, -1), ".trust": np.full(lanes, trust * Earning.start, real)}
        gained |= {f".record.{name}": np.full(lanes, x, real) for name, x in Record.empty()._asdict().items()}
        arrays = {prefix + name: x for name, x in (gained | no_silence(pulls)).items()} | arrays
    return arrays


def no_silence(pulls: np.ndarray) -> dict[str, Any]:
    """For a state with these pulls, the arrays that say that every one was answered."""
    return {".silence.unanswered": np.zeros_like(pulls), ".silence.usual": np.zeros(pulls.shape[:-1], pulls.dtype)}
