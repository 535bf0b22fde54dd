"""Plots. They use matplotlib's figures directly, so they need no display and leave pyplot alone."""

import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.dates import ConciseDateFormatter
from matplotlib.figure import Figure

from rcpd_jax.files.archive import PathLike, refuse_to_replace, write_atomically
from rcpd_jax.numerics import checks
from rcpd_jax.series.levels import level
from rcpd_jax.simulation.result import Result


def literal(text: object) -> str:
    """Users' text, safe from being read as mathematics or as a hidden legend entry."""
    text = str(text).replace("$", r"\$")
    return " " + text if text.startswith("_") else text


def colour(number: int) -> Any:
    return colormaps["tab20"](2 * number % 20 + number // 10 % 2)


def new_figure(
    rows: int = 1, columns: int = 1, size: tuple[float, float] = (9, 5), **options: Any
) -> tuple[Figure, Any]:
    """A figure and a flat array of its axes."""
    figure = Figure(figsize=size, layout="constrained")
    axes = figure.subplots(rows, columns, squeeze=False, **options).ravel()
    for ax in axes:
        ax.spines[["top", "right"]].set_visible(False)
    return figure, axes


def check_plot_path(path: PathLike, overwrite: bool) -> str:
    """The image format that a path asks for."""
    kind = Path(path).suffix.lstrip(".").lower() or "png"
    checks.one_of("plot format", kind, sorted(FigureCanvasBase.get_supported_filetypes().keys() - {"pgf"}))
    refuse_to_replace(Path(path), overwrite)
    return kind


def save_figure(figure: Figure, path: PathLike, *, overwrite: bool = False) -> None:
    kind = check_plot_path(path, overwrite)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        write_atomically(path, lambda file: figure.savefig(file, format=kind, dpi=110), overwrite)


def mark_breakpoints(ax: Axes, breakpoints: Any) -> None:
    for t in np.asarray(breakpoints):
        ax.axvline(t, color="0.6", linestyle=":", linewidth=1, zorder=0)


def draw_regret(ax: Axes, results: Mapping[str, Result], breakpoints: Any = ()) -> None:
    """Mean cumulative regret, with a band of one standard deviation."""
    for number, (label, result) in enumerate(results.items()):
        t, mean, std = (np.append(0, x) for x in (result.times, result.regret_curve, result.regret_curve_std))
        ax.plot(t, mean, color=colour(number), label=literal(label))
        ax.fill_between(t, np.maximum(mean - std, 0), mean + std, color=colour(number), alpha=0.15, linewidth=0)
    mark_breakpoints(ax, breakpoints)
    ax.set(ylabel="cumulative regret (mean ± std)", xlim=(0, None), ylim=(0, None))
    ax.legend(loc="upper left", frameon=False, fontsize="small")


def plot_regret(results: Mapping[str, Result], breakpoints: Any = (), title: str = "") -> Figure:
    """Regret curves above, and below them when the alarms came. Dotted lines are the breakpoints."""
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
    mark_breakpoints(bottom, breakpoints)
    bottom.set(xlabel="round (dotted: breakpoints)", ylabel="alarms\na round", ylim=(0, None))
    return figure


def draw_means(ax: Axes, env: Any) -> None:
    """Each arm's mean over time."""
    names = getattr(env, "arm_names", ()) or [f"arm {arm}" for arm in range(env.n_arms)]
    for arm, name in enumerate(names):
        edges = [0, *env.breakpoints, env.horizon]
        ax.stairs(env.means[:, arm], edges, baseline=None, color=colour(arm), label=literal(name), linewidth=2)
    ax.set(xlabel="round", ylabel="mean reward")
    ax.legend(frameon=False, fontsize="small")


def plot_fit(fit: Any) -> Figure:
    """Each rescaled series of a `fit_scenario`, with its steps."""
    env = fit.env
    figure, axes = new_figure(env.n_arms, size=(9, min(0.6 + 1.7 * env.n_arms, 80)), sharex=True)
    steps = np.repeat(env.means, np.diff([0, *env.breakpoints, env.horizon]), axis=0)
    for arm, ax in enumerate(axes):
        ax.plot(fit.times, fit.prices[:, arm], linewidth=0.8, label="rescaled price")
        ax.plot(fit.times, steps[:, arm], color="tab:red", drawstyle="steps-post", label="fitted mean")
        ax.set_title(literal(env.arm_names[arm]), loc="left", fontsize="medium")
    axes[0].legend(frameon=False, fontsize="small")
    return figure


def plot_changes(values: Any, changes: Sequence[Any], times: Any = None, title: str = "", log: bool = False) -> Figure:
    """A series with its levels and alarms. Outliers are drawn at the edge, so that they don't flatten the rest."""
    values = np.asarray(values, float)
    timed = times is not None and np.asarray(times).dtype.kind in "Mfi"
    x = np.asarray(times) if timed else np.arange(len(values))
    kept = values[np.isfinite(values)]
    levels = [changes[0].before, *(change.after for change in changes)] if changes else [level(kept)]
    warp, unwarp = (np.log, np.exp) if log else (np.asarray, np.asarray)
    seen = warp(np.array([*np.quantile(kept, [0.02, 0.98]), *levels]))
    room = 0.3 * (np.ptp(seen) or np.ptp(warp(kept)) or abs(seen[0]) or 1)
    low, high = unwarp(np.array([seen.min() - room, seen.max() + room]))

    figure, (ax,) = new_figure(size=(11, 4.5))
    inside = (values >= low) & (values <= high)
    ax.plot(x[inside], values[inside], ".", markersize=2 if len(x) > 500 else 5, alpha=0.6, rasterized=True)
    for outside, edge, marker in ((values > high, high, "^"), (values < low, low, "v")):
        if outside.any():
            label = f"{outside.sum():,} off the scale, to {kept.max() if marker == '^' else kept.min():.4g}"
            ax.plot(
                x[outside],
                np.full(outside.sum(), edge),
                marker,
                color="0.5",
                markersize=3,
                label=label,
                rasterized=True,
            )
    edges = x[[0, *(change.index for change in changes), -1]]
    ax.plot(edges, [*levels, levels[-1]], drawstyle="steps-post", color="black", linewidth=1.3, label="level")
    if changes:
        alarms = x[[change.alarm_index for change in changes]]
        ax.vlines(
            alarms, 0, 1, transform=ax.get_xaxis_transform(), color="tab:red", linewidth=0.6, alpha=0.6, label="alarm"
        )
    ax.set(title=literal(title), xlabel="time" if timed else "sample", yscale="log" if log else "linear")
    if timed and x.dtype.kind == "M":
        ax.xaxis.set_major_formatter(ConciseDateFormatter(ax.xaxis.get_major_locator()))
    figure.legend(loc="outside lower center", ncols=4, frameon=False, fontsize="small")
    return figure
