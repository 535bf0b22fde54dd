"""A log of arms and rewards, and the checks that replay needs it to pass."""

import contextlib
import os
from typing import Any, NamedTuple

import numpy as np
from scipy.special import chdtrc

from rcpd_jax.errors import InputError
from rcpd_jax.live.log_columns import read_columns
from rcpd_jax.reading.series import naming
from rcpd_jax.runtime import checks

MOST_ARMS = 1000
HOPELESS = 10  # usable rounds, under which some replays would have next to none
PLAINLY = 1e-6  # a log is refused if chance is this unlikely to explain it,
UNEVEN = 0.05  # and the shares are this far off


class Log(NamedTuple):
    names: list[str]
    arms: np.ndarray
    rewards: np.ndarray
    probabilities: np.ndarray  # with which each row's arm was chosen
    notes: list[str]
    headings: dict[str, Any]  # the name of the column that each role came from


def as_log(
    source: Any,
    arm_column: str | int | None = None,
    reward_column: str | int | None = None,
    probability_column: str | int | None = None,
    time_column: str | int | None = None,
    **reading: Any,
) -> Log:
    """From a file, a mapping or a DataFrame. A column that isn't named is looked for under the usual names."""
    given = {"arm": arm_column, "reward": reward_column, "probability": probability_column, "time": time_column}
    found = read_columns(source, given, reading)
    with naming(source) if isinstance(source, str | os.PathLike) else contextlib.nullcontext():
        return _checked(*found)


def _checked(columns: dict[str, np.ndarray], headings: dict[str, Any], notes: list[str]) -> Log:
    rewards = 1.0 * columns["reward"] if columns["reward"].dtype == bool else columns["reward"]
    checks.require("Each reward", rewards, lambda x: np.abs(x) < 1e30, "a finite number")
    names, arms = np.unique(columns["arm"].astype(str), return_inverse=True)
    if not 2 <= len(names) <= MOST_ARMS:
        raise InputError(
            f"The log has {len(names):,} different arms, and needs 2 to {MOST_ARMS:,}. Check the arm column."
        )
    if set(names) & {"", "None", "nan"}:
        raise InputError("Some rows have a reward and no arm. Remove them, or name their arms.")
    chances = columns.get("probability", np.full(len(arms), 1 / len(names)))
    checks.require("Each probability", chances, lambda p: (p > 0) & (p <= 1), "above 0 and at most 1")
    log = Log(names.tolist(), arms, rewards.astype(float), chances.astype(float), notes, headings)
    if reason := _totals(log, columns):
        raise InputError(
            f"The rows look like totals: {reason}. Replay needs a row for each decision. Give the log that they were "
            "summed from. To learn from totals, use Agent.update_counts."
        )
    if "probability" in columns:
        _check_probabilities(log)
    elif reason := _not_uniform(log):
        raise InputError(
            f"The arms were plainly not chosen uniformly at random: {reason}. Replay would then favour policies that "
            "act like the logger. Add a column probability, with the chance that each row's arm had."
        )
    if (rounds := len(arms) * chances.min()) < HOPELESS:
        raise InputError(
            f"Of {len(arms):,} rows, replay could use about {rounds:.2g}, since the least probability is "
            f"{chances.min():.2g}. That is too few. Give a longer log, or one from an Agent with a floor."
        )
    return log


def _totals(log: Log, columns: dict[str, np.ndarray]) -> str | None:
    if np.isin(log.rewards, (0, 1)).all():
        return None
    trials, counted = columns.get("trials"), np.all((log.rewards % 1 == 0) & (log.rewards >= 0))
    if counted and trials is not None and trials.dtype.kind in "iuf" and np.all(log.rewards <= trials):
        return f"each row's {log.headings['reward']!r} is a part of its {log.headings['trials']!r}"
    if "time" in columns:
        moments = np.unique(columns["time"].astype(str), return_inverse=True)[1]
        pairs = np.unique(moments * len(log.names) + log.arms)
        if len(pairs) == len(log.arms) and np.median(np.bincount(moments)) == len(log.names):
            return f"each {log.headings['time']!r} has one row for each arm"
    return None


def _not_uniform(log: Log) -> str | None:
    n, k = len(log.arms), len(log.names)
    for parts in (1, 3, 10):
        counts = np.array([np.bincount(part, minlength=k) for part in np.array_split(log.arms, min(parts, n))])
        even = counts.sum(axis=1, keepdims=True) / k
        off = np.abs(counts / even - 1)
        if chdtrc(counts.size - len(counts), np.sum(off**2 * even)) < PLAINLY and off.max() > UNEVEN:
            part, arm = np.unravel_index(off.argmax(), off.shape)
            where = "the rows" if parts == 1 else f"part {part + 1} of {parts}"
            return (
                f"{log.names[arm][:40]!r} has {counts[part, arm] / even[part, 0] / k:.0%} of {where}, not {1 / k:.0%}"
            )
    repeats = float(np.mean(log.arms[1:] == log.arms[:-1]))
    if repeats > (1 + UNEVEN) / k and chdtrc(1, n * (repeats - 1 / k) ** 2 * k**2 / (k - 1)) < PLAINLY:
        return (
            f"{repeats:.0%} of the rows repeat the arm before, not {1 / k:.0%} (if they were sorted, add their times)"
        )
    return None


def _check_probabilities(log: Log) -> None:
    """If they are right, and no arm ever had the chance 0, each arm's reciprocals add up to the number of rows."""
    n = len(log.arms)
    totals, squares = (np.bincount(log.arms, log.probabilities**-power) for power in (1.0, 2.0))
    off = np.abs(totals - n) - 5 * np.sqrt(squares) - UNEVEN * n
    if off.max() > 0:
        log.notes.append(
            f"The probabilities don't fit how often {log.names[off.argmax()][:40]!r} was chosen, so the results "
            "can't be trusted. They may be wrong, or that arm was not always on offer."
        )
