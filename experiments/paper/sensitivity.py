"""Regret and detection time as the size of the one change grows."""

import itertools
from typing import Any

import rcpd_jax as rcpd
from experiments.paper import common
from experiments.study import Study, interval, panels, surely_less

DELTAS, CHANGE = (1, 2, 5, 10), 200
TOP = {delta: max(2, 0.8 + delta) for delta in DELTAS}  # the largest mean


def draw(columns: dict[int, common.Results]) -> Any:
    figure, axes = panels(2, 3, height=3.4)
    for column, label in enumerate((common.PRINTED, common.CERTIFIED, common.TUNED)):
        for number, (delta, results) in enumerate(columns.items()):
            result, colour = results[label], f"C{number}"
            found = CHANGE + result.delays[result.delays >= 0]
            for ax, unit in zip(axes[column::3], (1, TOP[delta]), strict=True):
                mean, std = result.regret_curve / unit, result.regret_curve_std / unit
                ax.plot(
                    result.times,
                    mean,
                    color=colour,
                    label=f"δ = {delta} ({len(found) / len(result.regret):.0%} detected)",
                )
                ax.fill_between(result.times, mean - std, mean + std, color=colour, alpha=0.15, linewidth=0)
                ax.axvline(CHANGE, color="0.5", linestyle=":")
                if len(found):
                    ax.axvline(found.mean(), color=colour, linestyle="--", linewidth=1)
                    ax.axvspan(
                        found.mean() - found.std(), found.mean() + found.std(), ymax=0.03, color=colour, alpha=0.5
                    )
        axes[column].set(title=label, ylabel="regret")
        axes[column].legend(frameon=False, fontsize="small", loc="upper left")
        axes[column + 3].set(xlabel="round (dashed: mean detection, ± std below)", ylabel="regret / largest mean")
    return figure


def claims(columns: dict[int, common.Results]) -> list[list[str]]:
    def each(tuned: bool) -> list[rcpd.Result]:
        return [results[common.TUNED if tuned else common.PRINTED] for results in columns.values()]

    def detects(tuned: bool) -> tuple[bool, str]:
        found = [100.0 * (result.delays[:, 0] >= 0) for result in each(tuned)]
        return all(x.mean() > 50 for x in found), ", ".join(f"{interval(x, 0)}%" for x in found)

    def sooner(tuned: bool) -> tuple[bool, str]:
        lags = [result.delays[result.delays >= 0] for result in each(tuned)]
        falling = all(map(len, lags)) and all(a.mean() > b.mean() for a, b in itertools.pairwise(lags))
        return falling, ", ".join(map(interval, lags))

    def costlier(tuned: bool) -> tuple[bool, str]:
        regrets = [result.regret for result in each(tuned)]
        return all(itertools.starmap(surely_less, itertools.pairwise(regrets))), ", ".join(map(interval, regrets))

    def rescaled(tuned: bool) -> tuple[bool, str]:
        regrets = [result.regret / TOP[delta] for delta, result in zip(columns, each(tuned), strict=True)]
        return not surely_less(regrets[0], regrets[-1]), ", ".join(map(interval, regrets))

    def sublinear(tuned: bool) -> tuple[bool, str]:
        ratios = [common.growth(result, CHANGE) for result in each(tuned)]
        return max(ratios) < 0.9, ", ".join(f"{ratio:.2f}" for ratio in ratios)

    return [
        common.claim("The change is detected (in most trials, at each δ)", detects),
        common.claim("The delay falls as δ grows", sooner),
        common.claim("Regret rises with δ", costlier),
        common.claim("Rescaled regret is no worse at δ = 10 than at 1", rescaled),
        common.claim("Regret grows sublinearly after the change", sublinear),
    ]


def run(study: Study) -> None:
    envs = {delta: rcpd.make_scenario("sensitivity", delta=delta) for delta in DELTAS}
    columns = {delta: common.compare(study, env) for delta, env in envs.items()}
    common.publish_claims(study, "sensitivity", claims(columns))
    study.save_plot("sensitivity", draw(columns))
