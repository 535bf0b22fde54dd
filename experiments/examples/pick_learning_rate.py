"""`rcpd` picks the learning rate at every update of a jitted, vmapped and sharded training loop.

The learner is REINFORCE on gymnax's CartPole, which needs the `gymnax` extra. The bandit's reward is the fall in the
rate of failures that an update brings, which is noisy, and shrinks as training goes on.
"""

from typing import Any, NamedTuple

import gymnax
import jax
import jax.numpy as jnp
import numpy as np
import optax
from jax import Array, lax
from jax.sharding import PartitionSpec

import rcpd_jax as rcpd

RATES = np.array([1e-4, 1e-2, 1e-1, 1.0], np.float32)
COPIES, STEPS, WARM_UP, DISCOUNT = 16, 64, 10, 0.95
ENV, PARAMS = gymnax.make("CartPole-v1")
ADAM = optax.scale_by_adam()


class Learner(NamedTuple):
    weights: Array
    adam: Any
    envs: Any  # the observations and states of COPIES environments
    gradient: Array  # from the last rollout
    failures: Array  # a step, in it


def roll_out(learner: Learner, key: Array) -> Learner:
    def act(envs: Any, key: Array) -> tuple[Any, Any]:
        keys, chances = jax.random.split(key, COPIES + 1), jax.nn.sigmoid(envs[0] @ learner.weights)
        actions = jax.random.bernoulli(keys[-1], chances).astype(jnp.int32)
        *after, _, failed, _, _ = jax.vmap(ENV.step, (0, 0, 0, None))(keys[:-1], envs[1], actions, PARAMS)
        return tuple(after), ((actions - chances)[:, None] * envs[0], failed)

    def look_back(later: Array, failed: Array) -> tuple[Array, Array]:
        return (cost := jnp.where(failed, 1, DISCOUNT * later)), cost

    envs, (scores, failed) = lax.scan(act, learner.envs, jax.random.split(key, STEPS))
    costs = lax.scan(look_back, 0.0 * failed[0], failed, reverse=True)[1]
    gradient = jnp.mean((costs - costs.mean())[..., None] * scores, axis=(0, 1))
    return learner._replace(envs=envs, gradient=gradient, failures=failed.mean())


def start(bandit: Any, key: Array) -> tuple[Learner, Any]:
    weights, keys = jnp.zeros(4), jax.random.split(key, COPIES + 1)
    envs = jax.vmap(ENV.reset, (0, None))(keys[:-1], PARAMS)
    return roll_out(Learner(weights, ADAM.init(weights), envs, weights, jnp.zeros(())), keys[-1]), bandit.init()


def train(bandit: Any, first: tuple[Learner, Any], key: Array) -> tuple[Array, Array]:
    """One run's arm and rate of failures at each update."""

    def update(carry: tuple[Learner, Any], t: Array) -> tuple[tuple[Learner, Any], tuple[Array, Array]]:
        (learner, state), (choosing, acting) = carry, jax.random.split(jax.random.fold_in(key, t))
        arm = bandit.select(state, choosing, available=(RATES < 1) | (t >= WARM_UP))
        direction, adam = ADAM.update(learner.gradient, learner.adam)
        weights = learner.weights - jnp.asarray(RATES)[arm] * direction
        after = roll_out(learner._replace(weights=weights, adam=adam), acting)
        state, _ = bandit.update(state, arm, learner.failures - after.failures)
        return (after, state), (arm, after.failures)

    return lax.scan(update, first, jnp.arange(bandit.horizon))[1]


def main(runs_per_device: int = 16, updates: int = 150) -> tuple[np.ndarray, np.ndarray]:
    bandit = rcpd.make_policy("rcpd", n_arms=len(RATES), horizon=updates)
    mesh, runs = jax.make_mesh((jax.device_count(),), ("runs",), (jax.sharding.AxisType.Auto,)), PartitionSpec("runs")

    @jax.jit
    def train_all(key: Array) -> tuple[Array, Array]:
        keys = jax.random.split(key, (2, runs_per_device * mesh.size))
        # The first states go in as sharded arguments, so shard_map knows that they vary between devices.
        firsts = jax.vmap(start, (None, 0))(bandit, keys[0])
        sharded = jax.shard_map(
            jax.vmap(train, (None, 0, 0)), mesh=mesh, in_specs=(PartitionSpec(), runs, runs), out_specs=runs
        )
        return sharded(bandit, firsts, keys[1])

    arms, failures = train_all(jax.random.key(0))
    return np.asarray(arms), np.asarray(failures)


if __name__ == "__main__":
    rcpd.use_all_cores()
    arms, failures = main()
    first, last = 1000 * failures[:, [0, -1]].mean(axis=0)
    print(f"Failures in 1,000 steps: {first:.1f} at first, and {last:.1f} at last")
    for arm, rate in enumerate(RATES):
        print(f"The rate {rate:g} got {np.mean(arms == arm):.0%} of the updates")
