"""How the default policy recovers from incidents, one reward at a time and in batches through `Agent`."""

import numpy as np

import rcpd_jax as rcpd
from experiments.study import Study, table
from experiments.suite import incidents, play
from experiments.suite.incidents import HORIZON, Incident
from experiments.suite.report import PAGE

BATCH = 50


def one_at_a_time(incident: Incident, trials: int, seed: int) -> np.ndarray:
    rewards = incident.rewards(np.random.default_rng(seed), trials)
    policy, costs = rcpd.make_policy("rcpd", rewards.shape[2], HORIZON), np.broadcast_to(incident.costs, rewards.shape)
    return play.regrets(policy, rewards, costs, seed + np.arange(trials))


def in_batches(incident: Incident, trials: int, seed: int) -> np.ndarray:
    shares, costs = np.zeros(trials), incident.costs
    for trial, rewards in enumerate(incident.rewards(np.random.default_rng(seed), trials)):
        agent = rcpd.Agent(rcpd.make_policy("rcpd", rewards.shape[1], HORIZON), seed + trial)
        for rounds in np.arange(HORIZON).reshape(-1, BATCH):
            arms = np.array(agent.select(BATCH))
            agent.update(arms, rewards[rounds, arms])
            shares[trial] += costs[rounds, arms].sum()
    return shares


def cell(shares: np.ndarray) -> str:
    return f"{shares.mean():.2f} ({np.mean(shares > 0.5):.1%})"


def summary(label: str, found: list[Incident], shares: np.ndarray) -> list[str]:
    """A row for some incidents, from each one's trials."""
    worst = int(shares.mean(axis=1).argmax())
    return [f"{len(found)} {label}", cell(shares), cell(shares[worst]), str(found[worst])]


def run(study: Study) -> None:
    named, random = list(incidents.NAMED[: study.size(None, 1)]), np.random.default_rng(study.seed)
    alone = np.array([one_at_a_time(x, study.size(256, 2), study.seed) for x in named])
    batched = np.array([in_batches(x, study.size(16, 1), study.seed) for x in named])
    drawn = [incidents.drawn(random) for _ in range(study.size(200, 2))]
    drawn += [incidents.tiny_start(random) for _ in range(study.size(50, 1))]
    shares = np.array([one_at_a_time(x, study.size(16, 2), study.seed + 16 * n) for n, x in enumerate(drawn)])
    rows = [summary("chosen", named, alone), summary(f"chosen, in batches of {BATCH}", named, batched)]
    rows.append(summary("drawn at random", drawn, shares))
    study.publish(PAGE, "incidents", table(["Incidents", "Mean", "Worst", "The worst one"], rows))
