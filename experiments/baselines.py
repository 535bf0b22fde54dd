"""The baselines: their regret on the field's standard problems, and how fair their tuning for drift is."""

import numpy as np

import rcpd_jax as rcpd
from experiments.study import Study, interval, table

PAGE, HORIZON = "baselines.md", 5000
CHANGES = (1, 2, 4, 8, 16, 32, 64, 128, 256)
POLICIES = ("sw-ucb", "d-ucb", "discounted-thompson", "m-ucb")
STANDARD = ("standard-1", "standard-2", "standard-4")
BOUNDED = ("glr-klucb", "glr-klucb:restart=all", "ads-thompson", "sw-thompson", "sw-klucb", "klucb", "exp3s")
THESIS = {"glr-klucb": (74, 113, 99), "sw-klucb": (177, 182, 202), "exp3s": (352, 310, 551)}  # Besson's figures


def standard(study: Study) -> None:
    envs = [rcpd.make_scenario(name, study.size(HORIZON, 300)) for name in STANDARD]
    found, rows = study.compare(envs, study.size([*BOUNDED, "adar-ucb"], ["sw-klucb"]), 500), []
    for name, results in zip(found.policies, zip(*found.results, strict=True), strict=True):
        published = [f" ({figure})" for figure in THESIS[name]] if name in THESIS else [""] * len(envs)
        cells = [interval(result.regret, 0) + theirs for result, theirs in zip(results, published, strict=True)]
        rows.append([f"`{name}`", *cells])
    study.publish(PAGE, "standard", table(["Policy", *(f"`{name}`" for name in STANDARD)], rows))


def paths(seed: int) -> dict[str, np.ndarray]:
    """Three arms' means from 0 to 1, at 201 even steps."""
    time, phases = np.linspace(0, 1, 201)[:, None], np.arange(3) / 3
    walk = np.random.default_rng(seed).normal(0, 0.05, (201, 3)).cumsum(axis=0)
    waves = {f"{turns} waves": (1 + np.cos(2 * np.pi * (turns * time + phases))) / 2 for turns in (2, 8)}
    crossing = np.hstack([time, 1 - time, np.full_like(time, 0.4)])
    return {"One crossing": crossing, **waves, "A random walk": (walk - walk.min()) / np.ptp(walk)}


def drift(study: Study) -> None:
    """The regret with our count of changes, over that with the best count in hindsight."""
    means = paths(study.seed)
    envs = [rcpd.drifting(path, study.size(HORIZON, 300), rcpd.Gaussian(0.5)) for path in means.values()]
    columns = []
    for name in POLICIES:
        regrets = study.compare(envs, [name, *(f"{name}:changes={x}" for x in CHANGES)], 48).regret.mean(axis=2)
        columns.append([f"{ratio:.2f}" for ratio in regrets[:, 0] / regrets.min(axis=1)])
    headings = ["Drift", *(f"`{name}`" for name in POLICIES)]
    study.publish(PAGE, "drift", table(headings, zip(means, *columns, strict=True)))
