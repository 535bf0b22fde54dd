"""Scenarios by name: the built-in ones, and one that is read from the user's disk."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from rcpd_jax.environments.base import Environment
from rcpd_jax.environments.replay import replay
from rcpd_jax.reading.series import read_series
from rcpd_jax.runtime import checks
from rcpd_jax.runtime.settings import build
from rcpd_jax.scenarios.built_in import BUILT_IN


def routes(folder: str = "rtt", n_arms: int = 4, horizon: int = 6000, jitter: int = 8) -> Environment:
    """A choice of route, replayed from a folder of the WenqinSHAO/rtt study's round-trip-time traces.

    The arms are the traces with the closest medians among those long enough. A reward is minus the
    time, an error code repeats the time before it, and the breakpoints are the traces' labels.
    """
    checks.whole(n_arms=n_arms, horizon=horizon)
    traces = []
    for path in sorted(Path(str(folder)).glob("*.csv")):
        times, labels = (read_series(path, column, time_column="none").values[:horizon] for column in ("rtt", "cp"))
        if len(times) == len(labels) == horizon and np.any(times >= 0):
            latest_valid = np.maximum.accumulate(np.where(times >= 0, np.arange(horizon), np.argmax(times >= 0)))
            traces.append((np.median(times[latest_valid]), times[latest_valid], labels))
    if len(traces) < n_arms:
        raise checks.InputError(
            f"The folder {folder} has {len(traces)} traces of {horizon} rows, and {n_arms} are needed. "
            "Give routes:folder=PATH, with CSV files that have the columns rtt and cp."
        )
    traces.sort(key=lambda trace: trace[0])
    first = min(range(len(traces) - n_arms + 1), key=lambda i: traces[i + n_arms - 1][0] - traces[i][0])
    _, chosen, labelled = zip(*traces[first : first + n_arms], strict=True)
    return replay(-np.transpose(chosen), 1 + np.flatnonzero(np.any(labelled, axis=0)[1:]), jitter)


SCENARIOS: dict[str, Callable[..., Environment]] = BUILT_IN | {"routes": routes}


def make_scenario(name: str, horizon: int | None = None, **settings: Any) -> Environment:
    """Build one of the environments of docs/reference/scenarios.md.

    Args:
      name: one that `rcpd list scenarios` shows.
      horizon: another number of rounds than the scenario's own. The breakpoints stretch with it.
      settings: any that `rcpd list NAME` shows.

    Returns:
      The `Environment`.

    >>> make_scenario("paper-gaussian", horizon=15000).breakpoints[:2].tolist()
    [2140, 4290]
    """
    env = build("scenario", SCENARIOS, name, settings, **({} if horizon is None else {"horizon": horizon}))
    return env if horizon is None else env.with_horizon(horizon)
