"""What policies would have earned on a log, by the replay of Li, Chu, Langford and Wang (2011)."""

import warnings
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from rcpd_jax.errors import InputError
from rcpd_jax.live.log import Log, as_log
from rcpd_jax.policies.table import make_policy, name_of
from rcpd_jax.policies.validation import check_single, stray_arm
from rcpd_jax.runtime import checks
from rcpd_jax.runtime.pytree import as_key, compiled, fetch, state_bytes
from rcpd_jax.series.diagnostics import AssumptionWarning

REPLAYS, RESAMPLED = 8, 24  # of the log itself, for the mean; and of resampled logs, for the interval
BLOCK = 64  # rows within which they are resampled, so that changes over time stay where they are
POINTS = 100
T_QUANTILE = 2.07  # 97.5%, with RESAMPLED − 1 degrees of freedom
FEWEST_ROUNDS, FEWEST_EFFECTIVE = 100, 20


class Evaluation(NamedTuple):
    reward_mean: float  # a round
    reward_interval: tuple[float, float]  # 95%
    rounds: int  # the rows that it could use
    curve: np.ndarray  # the mean reward so far, after each hundredth of the log
    warning: str | None  # why the interval can't be trusted


@compiled
def _used(policy: Any, arms: Any, rewards: Any, keep: Any, rows: Any, key: Array) -> tuple[Array, Array]:
    """Which rows count in each replay, and the least and the greatest arm that the policy chose.

    A row counts if the policy chose its arm, and it was not thinned out.
    """

    def replay(rows: Array, key: Array) -> tuple[Array, Array]:
        def step(state: Any, item: tuple[Array, Array]) -> tuple[Any, tuple[Array, Array]]:
            row, (choosing, thinning) = item[0], jax.random.split(jax.random.fold_in(key, item[1]))
            chosen = policy.select(state, choosing)
            used = (chosen == arms[row]) & (jax.random.uniform(thinning) < keep[row])
            after = policy.update(state, arms[row], jnp.where(used, rewards[row], jnp.nan))[0]
            return after, (used, chosen)

        return lax.scan(step, policy.init(), (rows, jnp.arange(len(rows))))[1]

    used, chosen = jax.vmap(replay)(rows, jax.random.split(key, len(rows)))
    return used, jnp.stack([chosen.min(), chosen.max()])


def evaluate_log(log: Log, policy: Any, key: Array | int) -> Evaluation:
    n, key = len(log.arms), as_key(key)
    needed = (REPLAYS + RESAMPLED) * (2 * state_bytes(policy.init) + 28 * n)
    checks.fits_in_memory(f"Replaying {n:,} rows", needed, "Give a shorter log.")
    starts, random = np.arange(n) // BLOCK * BLOCK, np.random.default_rng(np.asarray(jax.random.key_data(key)))
    resampled = starts + random.integers(np.minimum(BLOCK, n - starts), size=(RESAMPLED, n))
    rows = np.concatenate([np.tile(np.arange(n), (REPLAYS, 1)), resampled]).astype(np.int32)
    # Rejection sampling: once thinned like this, every arm is equally likely in every row.
    keep = log.probabilities.min() / log.probabilities
    used, extremes = map(fetch, _used(policy, log.arms, log.rewards, keep, rows, key))
    for arm in extremes[(extremes < 0) | (extremes >= len(log.names))]:
        raise stray_arm(policy, arm, len(log.names))
    counts = used.sum(axis=1)
    if counts.min() < 2:
        raise InputError(
            f"Of {n:,} rows, replay can use about the share {log.probabilities.min():.2g}, which is the least "
            "probability. That is too few. Give a longer log, or one that explored more."
        )

    means = np.array([log.rewards[row[mask]].mean() for row, mask in zip(rows, used, strict=True)])
    weights, rounds = used[:REPLAYS].mean(axis=0), float(counts[:REPLAYS].mean())
    mean = float(weights @ log.rewards / rounds)
    squares = (log.rewards - mean) ** 2
    error = max(float(means[REPLAYS:].std(ddof=1)), float(weights @ squares) ** 0.5 / rounds)
    ends = np.maximum(np.arange(1, POINTS + 1) * n // POINTS, 1) - 1
    curve = np.cumsum(weights * log.rewards)[ends] / np.maximum(np.cumsum(weights)[ends], 1e-9)
    interval = _interval(mean, error, rounds, log.rewards)
    return Evaluation(mean, interval, round(rounds), curve, _doubt(rounds, squares, weights))


def _interval(mean: float, error: float, rounds: float, rewards: np.ndarray) -> tuple[float, float]:
    """For rewards from 0 to 1 it is Wilson's, which stays in that range, and has some width even with no success."""
    if rewards.min() < 0 or rewards.max() > 1:
        return mean - T_QUANTILE * error, mean + T_QUANTILE * error
    variance = mean * (1 - mean)
    pull = T_QUANTILE**2 * (error**2 / variance if variance > 0 else 1 / rounds)
    centre, half = (mean + pull / 2) / (1 + pull), (pull * max(variance, 0) + pull**2 / 4) ** 0.5 / (1 + pull)
    return max(min(centre - half, mean), 0.0), min(max(centre + half, mean), 1.0)


def _doubt(rounds: float, squares: np.ndarray, weights: np.ndarray) -> str | None:
    if rounds < FEWEST_ROUNDS:
        return f"it rests on only {rounds:.0f} rounds"
    squares = squares / (squares.max() or 1)
    for each in (weights, np.ones(len(weights))):  # a jackpot that this policy missed counts too
        if (each @ squares) ** 2 < FEWEST_EFFECTIVE * (each @ squares**2):
            return "a few rare rewards make most of the variance, and the log may lack others like them"
    return None


def policies_for(log: Log, policies: Mapping[str, Any]) -> dict[str, Any]:
    """Each is a policy, or a name or builder with any settings. That is told the rounds that replay can expect."""
    horizon = max(round(len(log.arms) * log.probabilities.min()), 1)
    built = {}
    for label, policy in policies.items():
        if isinstance(policy, str | type) or type(policy) is tuple or not hasattr(policy, "select"):
            name, settings = policy if type(policy) is tuple else (policy, {})
            policy = make_policy(name, **{"n_arms": len(log.names), "horizon": horizon} | settings)
        checks.component(label, policy, "init", "select", "update")
        checks.same_arms(label, policy, len(log.names))
        check_single(label, policy)
        built[label] = policy
    return built


def doubts(results: Mapping[str, Evaluation]) -> list[str]:
    return [f"The interval of {name} can't be trusted: {x.warning}." for name, x in results.items() if x.warning]


def evaluate(
    log: Any, policies: Iterable[Any] | Mapping[str, Any] = ("rcpd", "uniform"), key: Array | int = 0, **reading: Any
) -> dict[str, Evaluation]:
    """The reward a round that each policy would have earned on a log. An `AssumptionWarning` reports any doubt.

    Args:
      log: a file, a DataFrame or a dict, with a row for each decision. It needs columns for the arm and the reward,
        and may have ones for the probability and the time.
      policies: names, classes or policies, in a list or in a dict by label. A policy's arms are the log's, sorted as
        text, and its `update` must skip a reward of NaN, as that of every `Policy` does.
      key: a JAX random key, or an integer seed.
      reading: `arm_column`, `reward_column`, `probability_column` and `time_column`, for columns that don't have one
        of the usual names. The rest are options for a file, as in `read_series`.

    Returns:
      An `Evaluation` for each policy, with its `reward_mean`, a 95% `reward_interval` and the `rounds` that it used.
    """
    read = as_log(log, **reading)
    listed = [policies] if isinstance(policies, str) or not isinstance(policies, Iterable) else list(policies)
    wanted = policies if isinstance(policies, Mapping) else {str(name_of(policy)): policy for policy in listed}
    if len(wanted) < len(listed):
        raise InputError("Two of the policies have the same name. Give a dict with a different label for each.")
    results = {label: evaluate_log(read, policy, key) for label, policy in policies_for(read, wanted).items()}
    for message in [*read.notes, *doubts(results)]:
        warnings.warn(message, AssumptionWarning, stacklevel=2)
    return results
