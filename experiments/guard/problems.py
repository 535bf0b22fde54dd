"""Problems and advisors for the guard. None of the problems is the paper's."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

import rcpd_jax as rcpd
from experiments.study import Study

# The arms, the epochs and the horizon, and a noise of size about 1 from a uniform number.
KINDS = {
    "Gaussian": (3, 4, 3000, lambda u: rcpd.Gaussian(0.5 + u)),
    "Student": (5, 6, 8000, lambda u: rcpd.StudentT(1.8 + 2 * u, 0.6)),
    "Pareto": (4, 5, 5000, lambda u: rcpd.Pareto(1.0, 0.4 + 0.6 * u)),
    "Two-point": (3, 3, 12_000, lambda u: rcpd.TwoPoint(4 + 8 * u)),
    "Steady Laplace": (6, 1, 6000, lambda u: rcpd.Laplace(0.4 + 0.6 * u)),
}
WORST, AT_RANDOM = -1, -2
# The rank of the advised arm in each half of the run, from 0 for the best.
ADVICE = {
    "Perfect": (0, 0),
    "The second best": (1, 1),
    "At random": (AT_RANDOM, AT_RANDOM),
    "The worst": (WORST, WORST),
    "Perfect, and then the worst": (0, WORST),
}


class Scripted(rcpd.Policy):
    """An advisor that knows the means, and names the arm of a set rank."""

    env: Any
    first: int
    later: int

    def init(self) -> Any:
        return jnp.int32(0)

    def select(self, state: Any, key: Any) -> Any:
        means, arms = self.env.means_at(state), jnp.arange(self.n_arms)
        ahead = (means[None] > means[:, None]) | ((means[None] == means[:, None]) & (arms[None] < arms[:, None]))
        rank = jnp.where(state < self.env.horizon // 2, self.first, self.later)
        rank = jnp.where(rank == AT_RANDOM, (jax.random.uniform(key) * self.n_arms).astype(int), rank % self.n_arms)
        return jnp.argmax(ahead.sum(axis=1) == rank)

    def observe(self, state: Any, arm: Any, reward: Any) -> tuple[Any, bool]:
        return state + 1, False


def advised(advice: str, env: Any, **settings: Any) -> Any:
    """The guard of an environment, with one of `ADVICE`."""
    return rcpd.policy_for(env, "rcpd-guarded", advisor=Scripted(env.n_arms, env, *ADVICE[advice]), **settings)


class Jackpot(rcpd.Noise):
    """A prize whose chance gives the mean, with a little Gaussian noise. A prize that equals the mean is certain."""

    prize: Any
    scale: Any = 0.05

    def sample(self, key: Any, mean: Any) -> Any:
        return rcpd.Gaussian(self.scale).sample(jax.random.fold_in(key, 1), rcpd.TwoPoint(self.prize).sample(key, mean))

    def moment(self, epsilon: Any, mean: Any = 0.0) -> Any:
        return (mean * (self.prize - mean) + self.scale**2) ** ((1 + epsilon) / 2)  # at most this, by Jensen


def jackpot(study: Study) -> Any:
    """One arm pays 0.5, and the other 50 once in 50 pulls. The guard is told v = 50."""
    return rcpd.PiecewiseStationary([[0.5, 1.0]], [], study.size(20_000, 60), Jackpot(np.array([0.5, 50])))


def random_problems(study: Study, seed: int) -> list[Any]:
    """For each kind in turn, problems whose means span 1 to 4 and are drawn anew in each epoch."""
    random, envs = np.random.default_rng(seed), []
    for n_arms, epochs, horizon, noise in list(KINDS.values())[: study.size(None, 1)]:
        for _ in range(study.size(6, 1)):
            ends = np.cumsum(random.uniform(0.4, 1.6, epochs))
            means, breakpoints = 4 ** random.random() * random.random((epochs, n_arms)), ends[:-1] / ends[-1] * horizon
            env = rcpd.PiecewiseStationary(means, breakpoints.astype(int), horizon, noise(random.random()))
            envs.append(env.with_horizon(study.size(horizon, 60)))
    return envs
