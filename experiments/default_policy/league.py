"""A pool of worlds with one number of arms, and the runs that are under way in them."""

from collections import deque

import jax
import numpy as np

from experiments.default_policy.credit import Judged, Networks, gradients, judged, surprises
from experiments.default_policy.generator import HORIZON_STEP
from experiments.default_policy.rollout import roll
from experiments.default_policy.worlds import random_worlds
from rcpd_jax.numerics.tape import repeat
from rcpd_jax.policies.frozen.learned import LearnedRCPD

LOOKAHEAD = 4  # stretches that a gradient waits for
FAINT = 3.0  # the weight of worlds with many changes about as large as their Gaussian noise, the slowest to learn
NOISY = 8.0  # a world whose surprises are larger than this counts for less, or a few would drown the rest


class League:
    """Gives the gradient of the mean, over its worlds, of ln(expected regret + floor)."""

    def __init__(self, n_arms: int, lanes: int, size: int, seed: int) -> None:
        self.random = np.random.default_rng([seed, n_arms])
        self.worlds, self.policy = random_worlds(self.random, n_arms, size), LearnedRCPD(n_arms, 1)
        horizon, epochs = self.worlds.horizon, 1 + (self.worlds.ends < self.worlds.horizon[:, None]).sum(axis=1)
        noise = np.abs(self.worlds.noise.scale).mean(axis=1) + 0.4 * self.worlds.noise.step
        # A first guess at each one's regret
        self.usual = (0.15 * self.worlds.gap + 0.25 * noise) * np.sqrt(n_arms * horizon * np.minimum(epochs, 13))
        # Short runs are cheap and noisy, and so are played more. `gradients` weighs that back.
        chances = horizon**-0.75
        faint = ~self.worlds.noise.shape.any(axis=1) & (noise > 0.8 * self.worlds.gap) & (epochs > 5)
        chances[faint & (noise < 2.5 * self.worlds.gap)] *= FAINT
        self.chances, self.visits = chances / chances.sum(), np.zeros(size)
        self.runs, self.stretches = repeat(self.policy.init(), lanes), deque[Judged](maxlen=LOOKAHEAD)
        self.played, self.variances = deque[np.ndarray](maxlen=LOOKAHEAD), np.zeros(size)
        self.places, self.starts, self.regrets = np.zeros(lanes, int), np.zeros(lanes, np.int32), np.zeros(lanes)

    def advance(self, networks: Networks) -> None:
        """Play a stretch of every run."""
        at, fresh = self.places, self.starts == 0
        at[fresh] = self.random.choice(len(self.chances), fresh.sum(), p=self.chances)
        worlds = jax.tree.map(lambda leaf: leaf[at], self.worlds)
        policy = self.policy.replace(exploration=networks.policy)
        self.runs, stretch = roll(policy, self.runs, worlds, self.starts, self.random.integers(2**31))
        units = (self.usual[at] + worlds.floor) / worlds.horizon
        self.stretches.append(judged(networks, stretch, worlds, self.starts, units))
        self.played.append(at.copy())

        self.regrets, self.starts = self.regrets + np.asarray(stretch.regrets).sum(axis=0), self.starts + HORIZON_STEP
        for lane in np.flatnonzero(self.starts >= worlds.horizon):
            self.visits[at[lane]] += 1
            rate = max(1 / (self.visits[at[lane]] + 0.3), 0.3 if worlds.horizon[lane] > 3000 else 0.08)
            self.usual[at[lane]] += rate * (self.regrets[lane] - self.usual[at[lane]])
            self.regrets[lane] = self.starts[lane] = 0

    def learn(self, networks: Networks, imitation: float) -> Networks:
        """Play on, and return the gradients for the oldest stretch."""
        for _ in range(max(LOOKAHEAD - len(self.stretches), 1)):
            self.advance(networks)
        stretches, at = list(self.stretches), self.played[0]
        trust, worse = (1 + self.variances[at] / NOISY**2) ** -0.5, surprises(stretches, 0)
        variances = np.mean(worse**2, axis=0) * stretches[0].horizons ** 0.5
        self.variances[at] += 0.03 * (variances - self.variances[at])
        return gradients(networks, stretches, worse, trust, imitation, self.random)

    def score(self) -> float:
        return float(np.mean(np.log((self.usual + self.worlds.floor) / self.worlds.gap)))
