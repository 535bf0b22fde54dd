"""`Agent` on batches of clicks, beside MABWiser's Thompson sampling, and how often `evaluate`'s intervals hold."""

import timeit
import warnings
from collections.abc import Callable
from typing import Any

import jax
import numpy as np

import rcpd_jax as rcpd
from experiments.study import Study, interval, table

PAGE, BATCH = "live.md", 300
SWAP = rcpd.PiecewiseStationary([[0.08, 0.05, 0.03, 0.02], [0.02, 0.05, 0.03, 0.1]], [15_000], 30_000, rcpd.Bernoulli())


class MABWiser:
    """Its Thompson sampling, behind the two methods of `Agent`. It draws once for each row of a context."""

    def __init__(self, env: Any, seed: int) -> None:
        from mabwiser.mab import MAB, LearningPolicy

        self.bandit = MAB(list(range(env.n_arms)), LearningPolicy.ThompsonSampling(), seed=seed)
        self.bandit.fit([], [])

    def select(self, n: int) -> list[int]:
        return self.bandit.predict(np.zeros((n, 1)))

    def update(self, arms: np.ndarray, rewards: np.ndarray) -> None:
        self.bandit.partial_fit(arms, rewards)


def ours(env: Any, seed: int) -> rcpd.Agent:
    return rcpd.Agent(rcpd.make_policy("rcpd", env.n_arms, env.horizon), seed)


def regret(env: Any, agent: Any, seed: int) -> float:
    """Each batch's rewards come back sorted by arm and reward, which is the worst order for a change detector."""
    random, total = np.random.default_rng(seed), 0.0
    for rounds in np.split(np.arange(env.horizon), range(BATCH, env.horizon, BATCH)):
        means, arms = env.means[np.searchsorted(env.breakpoints, rounds, "right")], np.array(agent.select(len(rounds)))
        chosen = means[np.arange(len(rounds)), arms]
        rewards = 1 * (random.random(len(rounds)) < chosen)
        order = np.lexsort((rewards, arms))
        agent.update(arms[order], rewards[order])
        total += float(np.sum(means.max(axis=1) - chosen))
    return total


def batches(study: Study) -> None:
    envs, seeds, rows = (SWAP, rcpd.make_scenario("yahoo")), range(study.seed, study.seed + study.size(24, 2)), []
    makers: dict[str, Callable[[Any, int], Any]] = {"`rcpd`": ours} | study.size({"MABWiser's Thompson": MABWiser}, {})
    for label, make in makers.items():
        regrets = [[regret(env, make(env, seed), seed) for seed in seeds] for env in envs]
        agent, rewards = make(SWAP, 0), 1 * (np.random.default_rng(0).random(10_000) < 0.05)
        seconds = timeit.repeat(lambda a=agent, r=rewards: a.update(np.array(a.select(len(r))), r), number=1, repeat=4)  # type: ignore[misc]
        rows.append([label, *(f"{interval(x, 0)} (worst {max(x):.0f})" for x in regrets), f"{1000 * min(seconds):.0f}"])
    rows.append(["Uniform play", *(f"{env.uniform_regret():.0f}" for env in envs), ""])
    study.publish(PAGE, "batches", table(["Regret", "Swapping clicks", "`yahoo`", "ms for a batch of 10,000"], rows))


LOGS = {  # the noise, and the logger's chances if they are not even
    "Gaussian": (rcpd.Gaussian(), None),
    "Gaussian, logged at 60%, 20% and 20%": (rcpd.Gaussian(), [0.6, 0.2, 0.2]),
    "Clicks": (rcpd.Bernoulli(), None),
    "Pareto, ε = ½": (rcpd.Pareto(1.0, 0.5), None),
}


def coverage(study: Study) -> None:
    """The truth is the policy's mean reward in 1,000 live rounds, over 2,048 trials."""
    warnings.simplefilter("ignore", rcpd.AssumptionWarning)
    rows, random = [], np.random.default_rng(study.seed)
    for label, (noise, chances) in LOGS.items():
        means = np.array([[0.3, 0.1, 0.2], [0.1, 0.4, 0.2]]) * (1 if label == "Clicks" else 3)
        env, n = rcpd.PiecewiseStationary(means, [500], 1000, noise), round(1000 / min(chances or [1 / 3]))
        truth = (
            means.max(axis=1).mean()
            - rcpd.simulate(env, rcpd.policy_for(env, "rcpd"), 0, study.size(2048, 4)).regret.mean() / 1000
        )
        covered, warned = [], []
        for seed in range(study.size(100, 1)):
            arms = random.choice(3, n, p=chances)
            log = {
                "arm": arms,
                "reward": np.asarray(noise.sample(jax.random.key(seed), means[np.arange(n) * 2 // n, arms])),
            }
            found = rcpd.evaluate(log | ({"probability": np.take(chances, arms)} if chances else {}), ["rcpd"], seed)[
                "rcpd"
            ]
            covered.append(found.reward_interval[0] <= truth <= found.reward_interval[1])
            warned.append(found.warning is not None)
        rows.append(
            [label, *(f"{np.mean(x):.0%}" for x in (covered, warned, np.less(covered, True) & np.less(warned, True)))]
        )
    study.publish(PAGE, "coverage", table(["Rewards", "Covered", "Warned", "Missed with no warning"], rows))
