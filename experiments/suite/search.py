"""Finds the default policy's constants, by stochastic gradient descent on their logarithms.

The slopes come from `regret_gradient`. The loss is the mean over kinds of the geometric mean score, so a kind
pulls in proportion to how badly it does.
"""

import dataclasses
from collections import defaultdict
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.random import Generator

import rcpd_jax as rcpd
from experiments.study import Study, main, table
from experiments.suite import catalogue, incidents, play, rival
from experiments.suite.problem import Problem, Shape
from rcpd_jax.policies.default.policy import RCPD

SEED = 1  # of the problems. The report uses another
# Round numbers near those that served while the formula was designed.
START = {
    "first_changes": 3.5,
    "thinning": 0.4,
    "patience": 0.4,
    "contagion": 0.1,
    "memory": 0.55,
    "jump": 0.5,
    "least_spread": 1.5,
    "hope": 0.2,
    "common_prior": 2.0,
    "outlier_prior": 0.9,
    "first_outliers": 0.06,
    "pooling": 35.0,
    "noise_memory": 300.0,
    "blur": 8.0,
    "width": 0.7,
    "vigilance": 0.2,
    "suspicion": 0.2,
    "clarity": 0.3,
    "ambition": 0.8,
    "gap_reach": 1.5,
    "eagerness": 5.5,
    "curiosity": 0.15,
}
FRACTIONS = ("thinning", "memory", "hope")
# Published problems, on which it should stay near the field's best. The other kinds would outvote them.
WEIGHTS = {"paper-gaussian": 8.0, "paper-pareto": 12.0, "standard-4": 2.0}
OUTAGE_RIVAL = 0.05  # of uniform play's regret: what a good recovery leaves
SPREAD, RATE = 0.2, 0.4
RESCORE_EVERY = 3  # steps


@dataclasses.dataclass
class Case:
    kind: str
    problem: Problem
    floor: float
    rival: float  # its regret, with the floor
    ours: float  # the same, as a running mean


def prepare(study: Study) -> list[Case]:
    cases = []
    for kind, problem, seed in catalogue.draw(SEED, study.size(16, 1), names=study.size(catalogue.SEARCHED, ["Drift"])):
        if problem.shape[1] <= catalogue.LONGEST_SEARCHED:
            floor = rival.FLOOR * problem.uniform_regret
            regret = rival.rival_regret(problem, problem.rewards(np.random.default_rng(seed), 16)) + floor
            cases.append(Case(kind, problem, floor, regret, regret))
    random = np.random.default_rng(SEED)
    for _ in range(study.size(16, 1)):  # the watch undoes wild incidents, so only these depend on the constants
        cases.append(Case("Outages", incidents.outage(random).problem, rival.FLOOR, OUTAGE_RIVAL, OUTAGE_RIVAL))
    return cases


class Tables(rcpd.Frozen):
    """One trial of a case as an environment, with its regret in units of the case's usual one."""

    rewards: Any
    gaps: Any
    breakpoints: Any
    n_arms: int = rcpd.static()
    horizon: int = rcpd.static()

    def means_at(self, t: Array) -> Array:
        return -self.gaps[t]

    def reward(self, t: Array, arm: Array, key: Array) -> Array:
        return self.rewards[t, arm]


def constants(logs: Any) -> dict[str, Any]:
    values = dict(zip(START, jnp.exp(logs), strict=True))
    return values | {name: jnp.minimum(values[name], 1) for name in FRACTIONS}


def slope(cases: list[Case], logs: np.ndarray, random: Generator) -> np.ndarray:
    """From a pair of trials of each case, which share a shape, the mean gradient of their log scores."""
    shape, none = cases[0].problem.shape, np.zeros(0, np.int32)
    envs = rcpd.stack([Tables(x.problem.rewards(random, 1)[0], x.problem.gaps / x.ours, none, *shape) for x in cases])
    seed = int(random.integers(2**31))
    return rcpd.regret_gradient(
        envs, lambda x: RCPD(*shape, **constants(x)), logs, seed, 2 * len(cases), SPREAD
    ).gradient


def rescore(cases: list[Case], logs: np.ndarray, random: Generator) -> None:
    """Move the running means by two more trials of each case."""
    policy, twice = RCPD(*cases[0].problem.shape, **constants(logs)), cases * 2
    rewards, gaps = np.concatenate([x.problem.rewards(random, 1) for x in twice]), [x.problem.gaps for x in twice]
    regrets = play.regrets(policy, rewards, np.stack(gaps), random.integers(2**31, size=len(twice)))
    for case, regret in zip(cases, regrets.reshape(2, -1).mean(axis=0), strict=True):
        case.ours += (regret + case.floor - case.ours) / 3


def scores(cases: list[Case]) -> dict[str, float]:
    logs = defaultdict(list)
    for case in cases:
        logs[case.kind].append(np.log(case.ours / case.rival))
    return {kind: float(np.exp(np.mean(values))) for kind, values in logs.items()}


def search(study: Study) -> None:
    cases, random = prepare(study), np.random.default_rng(SEED)
    kinds = [case.kind for case in cases]
    groups: dict[Shape, list[Case]] = defaultdict(list)
    for case in cases:
        groups[case.problem.shape].append(case)

    path = [np.log(list(START.values()))]
    for step in range(study.size(18, 2)):
        now = scores(cases)
        pull = {kind: WEIGHTS.get(kind, 1) * score / kinds.count(kind) for kind, score in now.items()}
        gradient = np.zeros(len(START))
        for (_, horizon), group in groups.items():
            pulls = np.array([pull[case.kind] for case in group])
            pairs = 16 * int(np.ceil(study.size(8, 1) * len(group) / horizon**0.5))  # fewer of the costly ones
            chosen = [group[number] for number in random.choice(len(group), pairs, p=pulls / pulls.sum())]
            gradient += pulls.sum() * np.asarray(slope(chosen, path[-1], random))
            if step % RESCORE_EVERY == 0:
                rescore(group, path[-1], random)
        path.append(path[-1] - RATE * gradient / sum(pull[kind] for kind in kinds))
        worst = max(now, key=now.__getitem__)
        print(f"{step}: {np.exp(np.log(list(now.values())).mean()):.3f}, and {now[worst]:.2f} on {worst}", flush=True)

    found = constants(np.mean(path[len(path) // 3 :], axis=0))
    print(table(["Constant", "Value"], [(name, float(f"{value:.2g}")) for name, value in found.items()]))


if __name__ == "__main__":
    main(search)
