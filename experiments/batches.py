"""What batches cost each policy, and how often the intervals of `rcpd`'s estimates hold the true mean."""

import functools
from typing import Any

import jax
import numpy as np
from jax import lax

import rcpd_jax as rcpd
from experiments.study import Study, main, seconds, table
from experiments.suite.incidents import BACKGROUNDS
from rcpd_jax.policies.table import POLICIES

PAGE, SIZES, PULLS = "live.md", (1, 32, 63, 64), (40, 100, 300)


@functools.partial(jax.jit, static_argnums=(2, 3))
def played(policy: Any, env: Any, size: int | None, trials: int) -> Any:
    """Each trial's arms. With no size it calls `select` and `update`."""

    def step(state: Any, key: Any) -> tuple[Any, Any]:
        choosing, paying = jax.random.split(key)
        arms = policy.select_batch(state, choosing, size) if size else policy.select(state, choosing)
        learn = policy.update_batch if size else policy.update
        return learn(state, arms, env.noise.sample(paying, env.means[0][arms]))[0], arms

    keys = jax.random.split(jax.random.key(0), (trials, env.horizon // (size or 1)))
    return jax.vmap(lambda keys: lax.scan(step, policy.init(), keys)[1])(keys)


def shares(study: Study) -> None:
    env, rows = rcpd.PiecewiseStationary([[0.4, 0.6, 0.4]], [], study.size(4096, 256), rcpd.Gaussian(0.1)), []
    for name in study.size(POLICIES, ["ucb"]):
        found = [np.mean(played(rcpd.policy_for(env, name), env, size, 16) == 1) for size in (None, *SIZES[1:])]
        rows.append([f"`{name}`", *(f"**{x:.2f}**" if x < found[0] - 0.1 else f"{x:.2f}" for x in found)])
    study.publish(PAGE, "shares", table(["Batches of", *map(str, SIZES)], rows))


def cost(study: Study) -> None:
    env, rows = rcpd.make_scenario("stationary-1", study.size(32_768, 256)), []
    for name in study.size(("rcpd-guarded", "rcpd", "rcpd-certified", "thompson", "ucb"), ("ucb",)):
        calls = [functools.partial(played, rcpd.policy_for(env, name), env, size, 1) for size in (256, None)]
        turns = np.array([[seconds(call) for call in calls] for _ in range(8)])
        rows.append([f"`{name}`", f"{np.median(turns[1:, 0] / turns[1:, 1]):.2f}"])
    study.publish(PAGE, "batch cost", table(["Policy", "A reward's time in batches of 256, over its time alone"], rows))


@jax.jit
def estimates(policy: Any, rewards: Any, key: Any) -> Any:
    """After each round: the arm played, and its mean, error and pulls."""

    def step(state: Any, item: Any) -> tuple[Any, Any]:
        state = policy.update(state, arm := policy.select(state, item[1]), item[0][arm])[0]
        return state, (arm, *(column[arm] for column in policy.estimates(state)[:3]))

    return lax.scan(step, policy.init(), (rewards, jax.random.split(key, len(rewards))))[1]


def _prize(random: Any, means: np.ndarray) -> np.ndarray:
    return random.normal(np.where(means == 2, 10.0 * (random.random(means.shape) < 0.2), means), 0.05)


def intervals(study: Study) -> None:
    rows, shape = [], study.size((128, 3000, 3), (2, 400, 3))
    for name, (levels, sample) in (BACKGROUNDS | {"A prize": ((1, 2, 0.5), _prize)}).items():
        means, keys = np.array(levels[-3:], float), jax.random.split(jax.random.key(study.seed), shape[0])
        rewards = sample(np.random.default_rng(study.seed), np.broadcast_to(means, shape)).astype(np.float32)
        arm, mean, error, pulls = map(
            np.array, jax.vmap(estimates, (None, 0, 0))(rcpd.make_policy("rcpd", 3, shape[1]), rewards, keys)
        )
        shown, held, band = np.isfinite(error), np.abs(mean - means[arm]) <= 1.96 * error, np.digitize(pulls, PULLS)
        bands = [band == number + 1 for number in range(len(PULLS))]
        rows.append(
            [
                name,
                *(
                    f"{held[x & shown].mean():.0%} of {shown[x].mean():.0%}" if shown[x].any() else "none"
                    for x in bands
                ),
            ]
        )
    study.publish(PAGE, "intervals", table(["Pulls of the arm, from", *map(str, PULLS)], rows))


if __name__ == "__main__":
    main(shares, cost, intervals)
