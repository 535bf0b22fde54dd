"""Times a policy of SMPyBandits. It runs in that package's own environment."""

import contextlib
import io
import json
import sys
import time

import numpy as np

from experiments.benchmarks.memory import peak_mib


def measure(name: str, means: list[list[float]], breakpoints: list[int], horizon: int, trials: int) -> dict[str, float]:
    """Only `choice` and `getReward` are timed. The rewards are drawn beforehand."""
    from SMPyBandits import Policies

    table = np.repeat(means, np.diff([0, *breakpoints, horizon]), axis=0)
    seconds, regret = [], 0.0
    for seed in range(trials):
        random = np.random.default_rng(seed)
        rewards = (table + random.normal(size=table.shape)).tolist()
        if name == "glr-klucb":
            rewards = (1.0 * (random.random(table.shape) < table)).tolist()
            policy = Policies.BernoulliGLR_IndexPolicy(
                len(means[0]), horizon=horizon, max_nb_random_events=len(breakpoints), policy=Policies.klUCB_forGLR
            )
        elif name == "glr":
            policy = Policies.GaussianGLR_IndexPolicy(
                len(means[0]), horizon=horizon, max_nb_random_events=len(breakpoints), sig2=1.0, policy=Policies.UCB
            )
        else:
            policy = Policies.SWUCB(len(means[0]), tau=85, alpha=0.6)
        arms, start = [], time.perf_counter()
        policy.startGame()
        for row in rewards:
            arms.append(policy.choice())
            policy.getReward(arms[-1], row[arms[-1]])
        seconds.append(time.perf_counter() - start)
        regret += float(np.sum(table.max(axis=1) - table[np.arange(horizon), arms])) / trials
    memory = peak_mib()
    return {"compile": 0.0, "run": float(np.median(seconds)) * trials, "check": regret, "memory": memory}


if __name__ == "__main__":
    with contextlib.redirect_stdout(io.StringIO()):  # it prints as it goes
        found = measure(**json.loads(sys.argv[1]))
    print(json.dumps(found))
