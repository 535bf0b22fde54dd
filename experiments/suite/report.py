"""The wide benchmark's table and picture for the default policy."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

import rcpd_jax as rcpd
from experiments.study import Study, geometric_mean, panels, table
from experiments.suite import catalogue, play, rival
from experiments.suite.problem import Shape

PAGE = "default-policy.md"
Scores = dict[str, dict[str, np.ndarray]]  # for each policy and kind, one for each problem


def measure(
    entries: Iterable[catalogue.Entry], policies: Mapping[str, tuple[str, dict[str, Any]]], trials: int
) -> Scores:
    """Every policy and the rival meet the same rewards. `policies` gives each label's name and settings."""
    groups: dict[Shape, list[catalogue.Entry]] = defaultdict(list)
    for entry in entries:
        groups[entry.problem.shape].append(entry)
    scores: dict[str, dict[str, list[float]]] = {label: defaultdict(list) for label in policies}
    for shape, group in groups.items():
        batch = min(len(group), 16)
        for first in range(0, len(group), batch):
            part = [group[min(number, len(group) - 1)] for number in range(first, first + batch)]
            tables = [entry.problem.rewards(np.random.default_rng(entry.seed), trials) for entry in part]
            rivals = np.array(
                [rival.rival_regret(entry.problem, paid) for entry, paid in zip(part, tables, strict=True)]
            )
            uniform = np.array([entry.problem.uniform_regret for entry in part])
            gaps = np.repeat([entry.problem.gaps.astype(np.float32) for entry in part], trials, axis=0)
            for label, (name, settings) in policies.items():
                policy, seeds = rcpd.make_policy(name, *shape, **settings), first * trials + np.arange(len(gaps))
                regret = play.regrets(policy, np.concatenate(tables), gaps, seeds).reshape(batch, trials).mean(axis=1)
                for entry, score in zip(group[first:], rival.score(regret, rivals, uniform), strict=False):
                    scores[label][entry.kind].append(score)
    return {label: {kind: np.array(values) for kind, values in kinds.items()} for label, kinds in scores.items()}


def by_kind(scores: Scores) -> dict[str, dict[str, float]]:
    return {label: {kind: geometric_mean(x) for kind, x in kinds.items()} for label, kinds in scores.items()}


def worst(means: Mapping[str, float]) -> str:
    kind = max(means, key=means.__getitem__)
    return f"{means[kind]:.2f} ({kind})"


def draw_scores(scores: dict[str, np.ndarray]) -> Any:
    kinds = sorted(scores, key=lambda kind: geometric_mean(scores[kind]))
    figure, (axes,) = panels(1, 1, height=1.5 + 0.2 * len(kinds))
    figure.set_figwidth(7.5)
    axes.scatter([geometric_mean(scores[kind]) for kind in kinds], kinds, label="the mean of a kind", zorder=5)
    each = [(score, kind) for kind in kinds for score in scores[kind]]
    axes.scatter(*zip(*each, strict=True), marker="|", color="0.6", label="one problem", zorder=4)
    axes.axvline(1, color="black", linewidth=1)
    axes.set_xscale("log")
    axes.set_xticks([0.25, 0.5, 1, 2, 4], ["¼", "½", "1", "2", "4"])
    axes.minorticks_off()
    axes.set(xlabel="rcpd's score against a rival tuned in hindsight (lower is better)", ylim=(-0.7, len(kinds) - 0.3))
    axes.grid(color="0.92")
    figure.legend(loc="outside upper center", frameon=False, ncols=2)
    return figure


def run(study: Study) -> None:
    kinds = study.size(catalogue.all_kinds(study.data), ["Short history", "standard-1"])
    entries = catalogue.draw(study.seed, study.size(8, 1), kinds, study.data)
    scores = measure(entries, {"rcpd": ("rcpd", {})}, study.size(16, 2))["rcpd"]
    named, rows = {x + ("" if x in catalogue.SEARCHED else " †"): scores[x] for x in kinds}, []
    for label, chosen in {"All": list(named), "Those with a †": [x for x in named if x.endswith("†")]}.items():
        if means := {kind: geometric_mean(named[kind]) for kind in chosen}:
            highest = {kind: named[kind].max() for kind in chosen}
            rows.append([label, len(means), f"{geometric_mean(means.values()):.2f}", worst(means), worst(highest)])
    study.publish(PAGE, "suite", table(["Kinds", "Number", "Score", "Worst kind", "Worst problem"], rows))
    study.save_plot("default-policy", draw_scores(named))
