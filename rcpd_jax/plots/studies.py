"""Pictures of whole studies."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import LogFormatter

from rcpd_jax.errors import InputError
from rcpd_jax.plots.figures import colour, literal, new_figure

MOST_TICKS = 12  # on a heat map's axis. A larger map shows no numbers in its cells


def _log_axes(ax: Axes, x: str, y: str) -> None:
    ax.set(xscale="log", yscale="log", xlabel=literal(x), ylabel=y)
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_formatter("{x:g}")
        axis.set_minor_formatter(LogFormatter(minor_thresholds=(2, 0.4)))
    ax.legend(frameon=False, fontsize="small")


def titled(figure: Figure, title: str) -> Figure:
    if title:
        figure.suptitle(literal(title), fontsize="medium")
    return figure


def plot_against(setting: str, xs: np.ndarray, curves: Mapping[str, Any], slopes: Mapping[str, str]) -> Figure:
    """Each curve has a mean and a half-width at each of `xs`."""
    figure, (ax,) = new_figure(size=(7, 4.5))
    for number, (label, points) in enumerate(curves.items()):
        means, halves = np.transpose(points)
        ax.errorbar(xs, means, halves, fmt="o", color=colour(number), label=literal(f"{label}: slope {slopes[label]}"))
        if np.all(means > 0):
            line = np.polyfit(np.log(xs), np.log(means), 1)
            ax.plot(xs, np.exp(np.polyval(line, np.log(xs))), color=colour(number), linewidth=1)
    _log_axes(ax, setting, "mean regret")
    ax.set_xticks(xs[:: math.ceil(len(xs) / MOST_TICKS)])
    ax.set_xticks([], minor=True)
    return figure


def plot_heat_maps(maps: Mapping[str, np.ndarray], names: Sequence[str], ticks: Sequence[Sequence[str]]) -> Figure:
    """`names` and `ticks` are for the columns, and then for the rows."""
    columns = min(len(maps), 3)
    rows, (low, high) = math.ceil(len(maps) / columns), np.nanpercentile(list(maps.values()), [0, 100])
    figure, axes = new_figure(rows, columns, (1 + 3.6 * columns, 3.4 * rows))
    norm = LogNorm(low, high) if 0 < 20 * low < high else Normalize(low, high)
    for ax, (label, means) in zip(axes, maps.items(), strict=False):
        image = ax.imshow(means, norm=norm, origin="lower", aspect="auto")
        ax.set(title=literal(label), xlabel=literal(names[0]), ylabel=literal(names[1]))
        for axis, texts in zip((ax.xaxis, ax.yaxis), ticks, strict=True):
            every = math.ceil(len(texts) / MOST_TICKS)
            axis.set_ticks(range(0, len(texts), every), map(literal, texts[::every]))
        for row, column in np.argwhere(np.isfinite(means) & (max(means.shape) <= MOST_TICKS)):
            mean = means[row, column]
            text, ink = f"{mean:.0f}" if mean >= 100 else f"{mean:.3g}", "black" if norm(mean) > 0.6 else "white"
            ax.text(column, row, text, color=ink, ha="center", va="center", fontsize="small")
    for ax in axes[len(maps) :]:
        ax.set_visible(False)
    figure.colorbar(image, ax=list(axes), label="mean regret")
    return figure


def draw_operating_curves(ax: Axes, curves: Mapping[str, Any]) -> None:
    """Draw each detector's mean delay against its mean time to a false alarm, with the limit where that is known.

    Args:
      ax: the matplotlib axes to draw on.
      curves: a result of `operating_curve` for each label.
    """
    if not isinstance(curves, Mapping) or not curves:
        raise InputError('Give a dict of curves by label, as in {"my detector": curve}.')
    for number, (label, curve) in enumerate(curves.items()):
        points = np.array([curve.mean_time, curve.delay, curve.delay_error, curve.mean_time_error])
        x, y, y_error, x_error = points[:, np.isfinite(points).all(axis=0)]  # a detector may never alarm
        ax.errorbar(x, y, y_error, x_error, "o-", color=colour(number), label=literal(label), markersize=4)
    times = np.geomspace(*np.clip(ax.dataLim.intervalx, 2, 1e12))
    for divergence in sorted({curve.divergence for curve in curves.values()} - {None}):
        ax.plot(times, np.log(times) / divergence, "k--", linewidth=1, label=f"ln(time)/KL, for KL = {divergence:.3g}")
    _log_axes(ax, "mean samples to a false alarm", "mean delay")


def plot_operating_curves(curves: Mapping[str, Any], title: str = "") -> Figure:
    """`draw_operating_curves` in a figure of its own.

    Args:
      curves: a result of `operating_curve` for each label.
      title: shown above the plot.

    Returns:
      A matplotlib figure.
    """
    figure, (ax,) = new_figure(size=(7, 4.5))
    draw_operating_curves(ax, curves)
    ax.set_title(literal(title))
    return figure
