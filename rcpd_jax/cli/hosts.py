"""Keeping several hosts in step. Only the first touches the disk, so they need no shared one."""

import json
import zlib
from collections.abc import Callable
from typing import Any

import jax
import numpy as np
from jax.experimental import multihost_utils

from rcpd_jax.runtime.checks import InputError
from rcpd_jax.simulation.driver import POINTS
from rcpd_jax.simulation.result import Totals
from rcpd_jax.simulation.trial import Trial, curve_times


def check_same_run(settings: Any) -> None:
    if jax.process_count() > 1:
        digests = multihost_utils.process_allgather(np.uint32(zlib.crc32(json.dumps(settings).encode())))
        if len(set(digests.tolist())) > 1:
            raise InputError("The hosts were given different settings or have different cores. Start them alike.")


def from_first(number: int) -> int:
    """The first host's value, on every host."""
    return int(multihost_utils.broadcast_one_to_all(np.int32(number))) if jax.process_count() > 1 else number


def data_from_first(data: Any) -> Any:
    """The same for anything that JSON can hold."""
    if jax.process_count() == 1:
        return data
    text = np.frombuffer(json.dumps(data).encode(), np.uint8)
    codes = multihost_utils.broadcast_one_to_all(np.resize(text, from_first(len(text))))
    return json.loads(np.asarray(codes, np.uint8).tobytes())


def on_first(action: Callable[[], Any]) -> Any:
    """Do something on the first host. If its input is bad, every host stops."""
    result, problem = None, None
    if jax.process_index() == 0:
        try:
            result = action()
        except InputError as error:
            problem = error
    if from_first(problem is not None):
        raise problem or InputError("The first host met an error, and its output names it.")
    return result


class SharedStore:
    """The first host's store of batches, as every host sees it."""

    def __init__(self, store: Any, env: Any) -> None:
        self.store, self.env = store, env

    def load(self, first_trial: int) -> Totals | None:
        totals = on_first(lambda: self.store.load(first_trial))
        trials = from_first(0 if totals is None else totals.regret.shape[1])
        if totals is None and trials:  # the other hosts report nothing, so they need only pass over these trials
            curves = np.zeros((1, trials, len(curve_times(self.env.horizon, POINTS))))
            delays, pulls = (np.zeros((1, trials, size)) for size in (self.env.changes, self.env.n_arms))
            return Totals.of(Trial._make([curves, curves, delays, pulls]))
        return totals

    def save(self, first_trial: int, totals: Totals) -> None:
        on_first(lambda: self.store.save(first_trial, totals))
