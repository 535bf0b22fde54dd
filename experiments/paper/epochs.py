"""The Gaussian and Pareto seven-epoch instances, against M-UCB and SW-UCB."""

import numpy as np

import rcpd_jax as rcpd
from experiments.paper import common
from experiments.study import Study, panels
from rcpd_jax import plots

RIVALS = ("m-ucb", "sw-ucb")


def steadier(results: common.Results, where: str) -> list[str]:
    def spread(regrets: np.ndarray) -> np.ndarray:
        resamples = np.random.default_rng(0).choice(regrets, (500, len(regrets))).std(axis=1)
        return np.array([regrets.std(), 1.96 * resamples.std()])

    def judge(tuned: bool) -> tuple[bool, str]:
        ours = spread(common.pair(results, RIVALS[0], tuned)[0])
        theirs = min((spread(common.pair(results, rival, tuned)[1]) for rival in RIVALS), key=lambda x: x[0])
        return ours.sum() < theirs[0] - theirs[1], "std {:.1f} ± {:.1f} against {:.1f} ± {:.1f}".format(*ours, *theirs)

    return common.claim(f"Less spread over trials than both {where}", judge)


def restarts(results: common.Results, changes: int, where: str) -> list[str]:
    """Not a claim of the paper's, but it shows what tuning does to the detector."""
    printed, tuned = (f"{results[label].alarms.mean():.1f}" for label in (common.PRINTED, common.TUNED))
    return [f"*Alarms in a trial {where}, which has {changes} changes*", printed, tuned, ""]


def run(study: Study) -> None:
    figure, axes = panels(1, 2)
    rows = []
    for ax, name in zip(axes, study.size(("paper-gaussian", "paper-pareto"), ("paper-pareto",)), strict=False):
        env, where = rcpd.make_scenario(name), f"on `{name}`"
        results = common.compare(study, env, RIVALS, common.HEADLINE_TRIALS)
        check = rcpd.theory.check_epochs(env, changed_only=True)
        switches = int(np.count_nonzero(np.diff(env.means.argmax(axis=1))))
        lengths = f"epochs of {check.lengths.max()} rounds, where at least {check.needed.min():.1e} are needed"
        rows += [common.beats(results, rival, where) for rival in RIVALS]
        rows += [
            steadier(results, where),
            common.fact(f"The epoch-length assumption fails {where}", not check.holds, lengths),
        ]
        rows += [common.fact(f"The best arm changes at least 4 times {where}", switches >= 4, f"{switches} times")]
        rows += [restarts(results, env.changes, where)]
        plots.draw_means(ax, env)
        ax.set_title(name)
        study.save_plot(name, plots.plot_regret(results, env.breakpoints, name))
    study.save_plot("paper-means", figure)
    common.publish_claims(study, "epochs", rows)
