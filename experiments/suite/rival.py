"""The rival: the best, in hindsight and for one problem, of 60 discounted policies."""

import itertools
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from experiments.suite.problem import Problem

WIDTHS = (0.1, 0.2, 0.4, 0.7, 1.1)
SPANS = (1 / 100, 1 / 30, 1 / 10, 1 / 3, 1, np.inf)  # of the horizon
SAMPLES, WIDTH, SPAN = np.array(list(itertools.product((1, 0), WIDTHS, SPANS)), np.float32).T
FLOOR = 0.02  # of uniform play's regret. It keeps regrets near 0 from ruling a mean of scores


def noise_size(problem: Problem, rewards: np.ndarray) -> float:
    """The noise's standard deviation, clipped at its 0.1% and 99.9% quantiles."""
    noise = (rewards - (problem.means.mean(axis=0) if problem.recorded else problem.means)).ravel()[:1_000_000]
    return float(np.clip(noise, *np.quantile(noise, [0.001, 0.999])).std())


@jax.jit
def _regrets(rewards: Array, gaps: Array, key: Array) -> Array:
    """Each trial's regret for each policy, on rewards in units of the noise.

    Discounted Thompson sampling plays the largest mean + c·Z/√n, and discounted UCB the largest mean + 2c/√n.
    """
    trials, horizon, n_arms = rewards.shape
    arms, discounts = jnp.arange(n_arms)[:, None, None], 1 - 1 / (SPAN[None, None] * horizon)

    def play(state: Any, row: Any) -> tuple[Any, None]:
        (counts, means, indices, regret), (paid, gap, normal) = state, row
        best, arm = indices[0], jnp.zeros(indices.shape[1:], jnp.int32)
        for other in range(1, n_arms):  # much quicker than argmax on a CPU
            best, arm = jnp.maximum(best, indices[other]), jnp.where(indices[other] > best, other, arm)
        chosen = arms == arm[None]
        counts = discounts * counts + chosen
        means = jnp.where(chosen, means + (paid[..., None] - means) / counts, means)
        bonus = WIDTH[None, None] * jnp.where(SAMPLES[None, None] == 1, normal[..., None], 2) * lax.rsqrt(counts)
        return (counts, means, jnp.where(counts > 0, means + bonus, jnp.inf), regret + gap[arm]), None

    zeros, normals = jnp.zeros((n_arms, trials, len(WIDTH))), jax.random.normal(key, (horizon, n_arms, trials))
    return lax.scan(play, (zeros, zeros, zeros + jnp.inf, zeros[0]), (rewards.transpose(1, 2, 0), gaps, normals))[0][3]


def rival_regret(problem: Problem, rewards: np.ndarray) -> float:
    standard = (rewards - problem.means.mean()) / noise_size(problem, rewards)
    return float(_regrets(standard, problem.gaps, jax.random.key(0)).mean(axis=0).min())


def score(regret: np.ndarray, rival: np.ndarray, uniform: np.ndarray) -> np.ndarray:
    return (regret + FLOOR * uniform) / (rival + FLOOR * uniform)
