"""The four stationary instances, against Robust UCB and MR-APE."""

import functools

import numpy as np

import rcpd_jax as rcpd
from experiments.paper import common
from experiments.study import Study, panels, ratio
from rcpd_jax import plots

RIVALS = ("robust-ucb", "mr-ape")


def run(study: Study) -> None:
    names = [f"stationary-{number}" for number in range(1, 5)]
    columns = {name: common.compare(study, rcpd.make_scenario(name), RIVALS) for name in names}

    def ours(tuned: bool) -> list[rcpd.Result]:
        return [results[common.TUNED if tuned else common.PRINTED] for results in columns.values()]

    def comparable(rival: str, tuned: bool) -> tuple[bool, str]:
        pairs = [common.pair(results, rival, tuned) for results in columns.values()]
        return all(a.mean() <= 1.25 * b.mean() for a, b in pairs), ", ".join(ratio(a, b) for a, b in pairs)

    def quiet(tuned: bool) -> tuple[bool, str]:
        alarmed = np.concatenate([result.alarms > 0 for result in ours(tuned)])
        return alarmed.mean() < 1 / 300, f"{alarmed.sum()} of {len(alarmed)} trials"

    def sublinear(tuned: bool) -> tuple[bool, str]:
        growths = [common.growth(result) for result in ours(tuned)]
        return max(growths) < 0.9, ", ".join(f"{growth:.2f}" for growth in growths)

    rows = [
        common.claim(f"Regret is comparable to {rival}'s (at most 1.25 times)", functools.partial(comparable, rival))
        for rival in RIVALS
    ]
    rows += [
        common.claim("False alarms have probability under 1/T", quiet),
        common.claim("Regret grows sublinearly", sublinear),
    ]
    common.publish_claims(study, "stationary", rows)
    figure, axes = panels(2, 2)
    for ax, (name, results) in zip(axes, columns.items(), strict=True):
        plots.draw_regret(ax, results)
        ax.set(title=name, xlabel="round")
    study.save_plot("stationary", figure)
