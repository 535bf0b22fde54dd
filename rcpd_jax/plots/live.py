"""Pictures of what an agent believes, and of what policies would have earned."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rcpd_jax.plots.figures import colour, literal, new_figure


def _draw_intervals(ax: Axes, rows: Mapping[str, tuple[float, tuple[float, float]]]) -> None:
    for number, (mean, interval) in enumerate(rows.values()):
        ax.plot(interval, [number] * 2, mean, number, "o", color=colour(number))
    ax.set_yticks(range(len(rows)), [literal(label) for label in rows])
    ax.set(xlabel="mean reward, with its 95% interval if it has one", ylim=(len(rows) - 0.5, -0.5))


def plot_estimates(estimates: Mapping[Any, Any], title: str = "") -> Figure:
    figure, (ax,) = new_figure(size=(7, min(1.2 + 0.35 * len(estimates), 60)))
    _draw_intervals(ax, {f"{arm} ({e.pulls:,} pulls)": (e.mean, e.interval) for arm, e in estimates.items()})
    ax.set_title(title, fontsize="medium")
    return figure


def plot_evaluation(results: Mapping[str, Any]) -> Figure:
    """Draw each policy's interval, and its reward a round so far as the log goes by.

    Args:
      results: what `evaluate` returned.

    Returns:
      A matplotlib figure.
    """
    figure, (left, right) = new_figure(1, 2, size=(11, 4), width_ratios=(2, 3))
    _draw_intervals(left, {name: (found.reward_mean, found.reward_interval) for name, found in results.items()})
    for number, found in enumerate(results.values()):
        shares = np.linspace(0, 100, len(found.curve) + 1)[1:]
        right.plot(shares[shares >= 5], found.curve[shares >= 5], color=colour(number))
    right.set(xlabel="% of the log", ylabel="mean reward so far", xlim=(0, 100))
    return figure
