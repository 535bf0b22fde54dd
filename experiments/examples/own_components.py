"""A policy and a detector of your own, composed by Algorithm 1 and run in `simulate`."""

import jax
import jax.numpy as jnp
from jax import Array

import rcpd_jax as rcpd

Pair = tuple[Array, Array]


class Greedy(rcpd.Policy):
    """Tries each arm `tries` times, then plays the best average."""

    tries: float = 5

    def init(self) -> Pair:
        return jnp.zeros(self.n_arms), jnp.zeros(self.n_arms)

    def select(self, state: Pair, key: Array) -> Array:
        pulls, totals = state
        return jnp.where(pulls.min() < self.tries, pulls.argmin(), (totals / jnp.maximum(pulls, 1)).argmax())

    def observe(self, state: Pair, arm: Array, reward: Array) -> tuple[Pair, bool]:
        return (state[0].at[arm].add(1), state[1].at[arm].add(reward)), False


class TwoSpeeds(rcpd.Detector):
    """Alarms when a fast moving average leaves the overall one."""

    threshold: float = 1.0

    def init(self) -> Array:
        return jnp.zeros(3)

    def advance(self, state: Array, x: Array) -> tuple[Array, Array, Array]:
        n, slow, fast = state[0] + 1, state[1], state[2]
        slow, fast = slow + (x - slow) / n, fast + (x - fast) / jnp.minimum(n, 5)
        return jnp.stack([n, slow, fast]), jnp.abs(fast - slow) > self.threshold, jnp.int32(5)


def main() -> tuple[rcpd.Result, rcpd.Result]:
    env = rcpd.PiecewiseStationary([[2.0, 1.0], [0.0, 1.0]], [1000], 2000, rcpd.Gaussian(0.3))
    watched = rcpd.RobustCPDUCB(2, Greedy(2), TwoSpeeds(), rcpd.CyclicExploration(0.01))
    alone, composed = (rcpd.simulate(env, policy, jax.random.key(0), trials=200) for policy in (Greedy(2), watched))
    print(f"regret alone {alone.regret.mean():.0f}, and with restarts {composed.regret.mean():.0f}")
    return alone, composed


if __name__ == "__main__":
    main()
