"""Pictures of scenarios and of regret."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rcpd_jax.errors import InputError
from rcpd_jax.plots.figures import colour, literal, new_figure
from rcpd_jax.simulation.result import Result


def _refuse_a_stack(stacked: bool, what: str) -> None:
    if stacked:
        raise InputError(f"A plot shows one environment, but {what} a stack. Give one part of it, as in stack[0].")


def _draw_breakpoints(ax: Axes, breakpoints: Any) -> None:
    _refuse_a_stack(np.ndim(breakpoints) > 1, "the breakpoints are those of")
    for t in np.asarray(breakpoints):
        ax.axvline(t, color="0.6", linestyle=":", linewidth=1, zorder=0)


def draw_regret(ax: Axes, results: Mapping[str, Result], breakpoints: Any = ()) -> None:
    """Draw each policy's mean regret so far, with a band of one standard deviation over the trials.

    Args:
      ax: the matplotlib axes to draw on.
      results: a `Result` for each label.
      breakpoints: rounds to mark with dotted lines.
    """
    if not isinstance(results, Mapping):
        raise InputError('Give a dict of results by label, as in {"ucb": result}, or {"ucb": result[0]} for a stack.')
    for number, (label, result) in enumerate(results.items()):
        _refuse_a_stack(np.ndim(result.regret) > 1, f"the result {label!r} is")
        t, mean, std = (np.append(0, x) for x in (result.times, result.regret_curve, result.regret_curve_std))
        ax.plot(t, mean, color=colour(number), label=literal(label))
        ax.fill_between(t, np.maximum(mean - std, 0), mean + std, color=colour(number), alpha=0.15, linewidth=0)
    _draw_breakpoints(ax, breakpoints)
    ax.set(ylabel="cumulative regret (mean ± std)", xlim=(0, None), ylim=(0, None))
    ax.legend(loc="upper left", frameon=False, fontsize="small")


def plot_regret(results: Mapping[str, Result], breakpoints: Any = (), title: str = "") -> Figure:
    """Draw regret curves above, and below them when the alarms came.

    Args:
      results: a `Result` for each label. A curve is the mean, and its band one standard deviation over the trials.
      breakpoints: rounds to mark with dotted lines.
      title: shown above the plot.

    Returns:
      A matplotlib figure.
    """
    figure, (top, bottom) = new_figure(2, size=(9, 6), sharex=True, height_ratios=(4, 1))
    draw_regret(top, results, breakpoints)
    top.set_title(literal(title))
    for number, result in enumerate(results.values()):
        if result.alarm_curve[-1] > 0:
            edges, alarms = np.append(0, result.times), np.diff(result.alarm_curve, prepend=0)
            bottom.stairs(alarms / np.diff(edges), edges, color=colour(number))
    if not bottom.patches:
        bottom.text(0.5, 0.5, "no alarm in any trial", ha="center", transform=bottom.transAxes, color="0.4")
        bottom.set_yticks([])
    _draw_breakpoints(bottom, breakpoints)
    bottom.set(
        xlabel="round (dotted: breakpoints)" if len(breakpoints) else "round", ylabel="alarms\na round", ylim=(0, None)
    )
    return figure


def _arm_names(env: Any) -> list[str]:
    return [literal(name) for name in getattr(env, "arm_names", ()) or [f"arm {arm}" for arm in range(env.n_arms)]]


def draw_means(ax: Axes, env: Any) -> None:
    """Draw each arm's true mean over time.

    Args:
      ax: the matplotlib axes to draw on.
      env: the environment.
    """
    _refuse_a_stack(np.ndim(env.breakpoints) > 1, "this is")
    corners = np.concatenate([[0, env.horizon], getattr(env, "rounds", []), env.breakpoints, env.breakpoints - 1e-3])
    rounds = np.sort(corners)
    for arm, (name, means) in enumerate(zip(_arm_names(env), env.means_over(rounds).T, strict=True)):
        ax.plot(rounds, means, color=colour(arm), label=name, linewidth=2)
    ax.set(xlabel="round", ylabel="mean reward")
    ax.legend(frameon=False, fontsize="small")


def plot_trial(env: Any, records: Any, title: str = "") -> Figure:
    """Draw one trial: the arms' means above, the arm played below, and the alarms across both.

    Args:
      env: the environment of the trial.
      records: what `trace` returned.
      title: shown above the plot.

    Returns:
      A matplotlib figure.
    """
    figure, (top, bottom) = new_figure(2, size=(9, 5), sharex=True, height_ratios=(3, 1 + min(env.n_arms, 16) / 8))
    draw_means(top, env)
    for arm in range(env.n_arms):
        rounds = np.flatnonzero(np.asarray(records.arm) == arm)
        bottom.plot(rounds, np.full(len(rounds), arm), "|", color=colour(arm), markersize=9, rasterized=True)
    if len(alarms := np.flatnonzero(records.alarm)):
        for ax in (top, bottom):
            ax.vlines(alarms, 0, 1, "black", "dashed", label="alarm", linewidth=1, transform=ax.get_xaxis_transform())
    top.legend(frameon=False, fontsize="small", loc="upper left", bbox_to_anchor=(1, 1), ncols=1 + env.n_arms // 14)
    top.set(xlabel="", title=literal(title))
    every = 1 + env.n_arms // 12
    bottom.set_yticks(range(0, env.n_arms, every), _arm_names(env)[::every])
    bottom.set(xlabel="round", ylabel="arm played", xlim=(0, env.horizon), ylim=(env.n_arms - 0.5, -0.5))
    return figure


def plot_fit(fit: Any) -> Figure:
    """Draw each rescaled series of a fit, with its steps.

    Args:
      fit: what `fit_scenario` returned.

    Returns:
      A matplotlib figure.
    """
    env = fit.env
    figure, axes = new_figure(env.n_arms, size=(9, min(0.6 + 1.7 * env.n_arms, 80)), sharex=True)
    steps = np.repeat(env.means, np.diff([0, *env.breakpoints, env.horizon]), axis=0)
    for arm, ax in enumerate(axes):
        ax.plot(fit.times, fit.prices[:, arm], linewidth=0.8, label="rescaled price")
        ax.plot(fit.times, steps[:, arm], color="tab:red", drawstyle="steps-post", label="fitted mean")
        ax.set_title(literal(env.arm_names[arm]), loc="left", fontsize="medium")
    axes[0].legend(frameon=False, fontsize="small")
    return figure
