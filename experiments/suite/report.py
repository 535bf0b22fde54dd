"""The wide benchmark's table and picture, for the default policy and the two that it replaced."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

import rcpd_jax as rcpd
from experiments.study import Study, main, panels, table
from experiments.suite import catalogue, play, rival
from experiments.suite.problem import Shape

PAGE = "default-policy.md"
POLICIES = ("rcpd", "rcpd-learned", "rcpd-index")
Scores = dict[str, dict[str, np.ndarray]]  # for each policy and kind, one for each problem


def geometric_mean(values: Iterable[Any]) -> float:
    return float(np.exp(np.mean(np.log(list(values)))))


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


def draw_scores(means: dict[str, dict[str, float]], kinds: list[str]) -> Any:
    figure, (axes,) = panels(1, 1, height=1.5 + 0.2 * len(kinds))
    figure.set_figwidth(7.5)
    styles = zip(("o", "x", "+"), ("tab:blue", "tab:orange", "0.55"), strict=True)
    for depth, ((label, scores), (marker, colour)) in enumerate(zip(means.items(), styles, strict=True)):
        name = f"{label}: mean {geometric_mean(scores.values()):.2f}, worst {max(scores.values()):.2f}"
        axes.scatter([scores[kind] for kind in kinds], kinds, marker=marker, color=colour, label=name, zorder=5 - depth)
    axes.axvline(1, color="black", linewidth=1)
    axes.set_xscale("log")
    axes.set_xticks([0.25, 0.5, 1, 2, 4, 8], ["¼", "½", "1", "2", "4", "8"])
    axes.minorticks_off()
    axes.set(xlabel="Regret over that of the best of 60 policies tuned in hindsight", ylim=(-0.7, len(kinds) - 0.3))
    axes.grid(color="0.92")
    figure.legend(loc="outside upper center", frameon=False)
    return figure


def run(study: Study) -> None:
    kinds = study.size(catalogue.all_kinds(study.data), ["Short history", "standard-1"])
    entries = catalogue.draw(study.seed, study.size(8, 1), kinds, study.data)
    scores = measure(entries, {name: (name, {}) for name in POLICIES}, study.size(16, 2))
    means = by_kind(scores)
    rows = []
    for kind in kinds:
        figures = [means["rcpd"][kind], scores["rcpd"][kind].max(), *(means[name][kind] for name in POLICIES[1:])]
        rows.append([kind + ("" if kind in catalogue.SEARCHED else " †"), *(f"{figure:.2f}" for figure in figures)])
    overall = [f"**{geometric_mean(means[name].values()):.2f}**" for name in POLICIES]
    worsts = [worst(means[name]) for name in POLICIES]
    rows += [["**Geometric mean**", overall[0], "", *overall[1:]], ["**Worst kind**", worsts[0], "", *worsts[1:]]]
    study.publish(PAGE, "suite", table(["Kind", "`rcpd`", "Its worst problem", "`rcpd-learned`", "`rcpd-index`"], rows))
    study.save_plot("default-policy", draw_scores(means, sorted(kinds, key=means["rcpd"].__getitem__)))


if __name__ == "__main__":
    main(run)
