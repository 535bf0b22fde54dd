"""Finds the default policy's constants, by stochastic gradient descent on their logarithms.

Each trial is played twice on the same rewards, with every constant nudged one way and then the other (SPSA). The loss
is the mean over kinds of the geometric mean score, so a kind pulls in proportion to how badly it does.
"""

import dataclasses
from collections import defaultdict

import jax
import numpy as np
from numpy.random import Generator

from experiments.study import Study, main, table
from experiments.suite import catalogue, play, rival
from experiments.suite.problem import Problem, Shape
from rcpd_jax.policies.default.policy import RCPD

SEED = 1  # of the problems. The report uses another
# Round numbers near those that served while the formula was designed.
START = {
    "first_changes": 3.0,
    "thinning": 0.35,
    "patience": 0.35,
    "contagion": 0.1,
    "memory": 0.6,
    "jump": 0.5,
    "least_spread": 1.5,
    "common_prior": 3.5,
    "outlier_prior": 0.5,
    "first_outliers": 0.02,
    "outlier_reach": 1.5,
    "pooling": 30.0,
    "noise_memory": 300.0,
    "width": 0.7,
    "outlier_width": 0.8,
    "vigilance": 0.25,
    "suspicion": 0.2,
    "ambition": 0.8,
    "gap_reach": 1.0,
    "eagerness": 6.0,
    "foresight": 3.0,
}
FRACTIONS = ("thinning", "memory")
# Published problems, on which the policy should stay near the field's best. The other kinds would outvote them.
WEIGHTS = {"paper-gaussian": 8.0, "paper-pareto": 3.0, "standard-4": 2.0}
NUDGE, RATE = 0.2, 1.0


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
    return cases


def constants(logs: np.ndarray) -> dict[str, np.ndarray]:
    values = dict(zip(START, np.exp(logs.T), strict=True))
    return values | {name: np.minimum(values[name], 1) for name in FRACTIONS}


def slopes(cases: list[Case], logs: np.ndarray, random: Generator) -> np.ndarray:
    """From a pair of trials of each case, which share a shape, an estimate of the gradient of its log score."""
    signs = random.choice([-1.0, 1.0], (len(cases), len(logs)))
    policies = jax.tree.map(lambda value: np.full(2 * len(cases), value), RCPD(*cases[0].problem.shape))
    vars(policies).update(constants(logs + NUDGE * np.concatenate([signs, -signs])))
    rewards = np.concatenate([case.problem.rewards(random, 1) for case in cases] * 2)
    gaps, seeds = (
        np.stack([case.problem.gaps for case in cases] * 2),
        np.tile(random.integers(2**31, size=len(cases)), 2),
    )
    up, down = play.regrets(policies, rewards, gaps, seeds, stacked=True).reshape(2, -1)
    usual = np.array([case.ours for case in cases])
    for case, regret in zip(cases, (up + down) / 2, strict=True):
        case.ours += (regret + case.floor - case.ours) / 10
    return signs * ((up - down) / usual / (2 * NUDGE))[:, None]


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
    for step in range(study.size(30, 2)):
        now = scores(cases)
        pull = {kind: WEIGHTS.get(kind, 1) * score / kinds.count(kind) for kind, score in now.items()}
        gradient = np.zeros(len(START))
        for (_, horizon), group in groups.items():
            pulls = np.array([pull[case.kind] for case in group])
            pairs = 16 * int(np.ceil(study.size(8, 1) * len(group) / horizon**0.5))  # fewer of the costly ones
            chosen = [group[number] for number in random.choice(len(group), pairs, p=pulls / pulls.sum())]
            gradient += pulls.sum() * slopes(chosen, path[-1], random).mean(axis=0)
        path.append(path[-1] - RATE * gradient / sum(pull[kind] for kind in kinds))
        worst = max(now, key=now.__getitem__)
        print(f"{step}: {np.exp(np.log(list(now.values())).mean()):.3f}, and {now[worst]:.2f} on {worst}", flush=True)

    found = constants(np.mean(path[len(path) // 3 :], axis=0))
    print(table(["Constant", "Value"], [(name, float(f"{value:.2g}")) for name, value in found.items()]))


if __name__ == "__main__":
    main(search)
