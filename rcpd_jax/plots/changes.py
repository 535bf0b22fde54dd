"""Pictures of series with their changes."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import ConciseDateFormatter
from matplotlib.figure import Figure

from rcpd_jax.plots.figures import literal, new_figure
from rcpd_jax.series import kinds
from rcpd_jax.series.levels import level
from rcpd_jax.series.whole import curves

MOST_PANELS, MOST_LABELS = 48, 16
Panel = tuple[Any, Sequence[Any], Any]  # values, changes and times


def plot_changes(values: Any, changes: Sequence[Any], times: Any = None, title: str = "", log: bool = False) -> Figure:
    """Draw a series with its changes. Outliers are drawn at the edge, so that they don't flatten the rest.

    Args:
      values: the series.
      changes: what `find_changes` found in it.
      times: one for each value, for the horizontal axis.
      title: shown above the plot.
      log: whether to use a logarithmic vertical axis.

    Returns:
      A matplotlib figure.
    """
    return plot_many({title: (values, changes, times)}, log)


def plot_many(panels: Mapping[str, Panel], log: bool = False) -> Figure:
    """A small plot for each title. Of too many, those with changes come first."""
    titles = (
        list(panels) if len(panels) <= MOST_PANELS else sorted(panels, key=lambda t: not panels[t][1])[:MOST_PANELS]
    )
    columns = 1 if len(titles) < 4 else 2 if len(titles) < 13 else 3
    rows = -(-len(titles) // columns)
    figure, axes = new_figure(rows, columns, size=(max(11, 5 * columns), 2.3 * rows + (2.2 if rows == 1 else 0.5)))
    for ax, title in itertools.zip_longest(axes, titles):
        if title is None:
            ax.remove()
            continue
        _draw(ax, *panels[title], log)
        ax.set_title(literal(title), fontsize="large" if rows == 1 else "medium", pad=14)
    if len(titles) < len(panels):
        figure.suptitle(f"{len(titles)} of {len(panels)} series")
    legend = {
        label: handle for ax in figure.axes for handle, label in zip(*ax.get_legend_handles_labels(), strict=True)
    }
    figure.legend(legend.values(), legend, loc="outside lower center", ncols=6, frameon=False, fontsize="small")
    return figure


def _draw(ax: Axes, values: Any, changes: Sequence[Any], times: Any, log: bool) -> None:
    values = np.asarray(values, float)
    timed = times is not None and np.asarray(times).dtype.kind in "Mfi"
    x = np.asarray(times) if timed else np.arange(len(values))
    ax.set(xlabel="sample" if not timed else "time" if x.dtype.kind == "M" else "", yscale="log" if log else "linear")
    if x.dtype.kind == "M":
        ax.xaxis.set_major_formatter(ConciseDateFormatter(ax.xaxis.get_major_locator()))

    drawn = _draw_segments(ax, x, values, changes, log)
    warp, unwarp = (np.log, np.exp) if log else (np.asarray, np.asarray)
    kept = values[np.isfinite(values)]
    seen = warp(np.array([*np.quantile(kept, [0.02, 0.98]), *drawn]))
    room = 0.3 * (np.ptp(seen) or np.ptp(warp(kept)) or abs(seen[0]) or 1)
    low, high = unwarp(np.array([seen.min() - room, seen.max() + room]))
    inside = (values >= low) & (values <= high)
    ax.plot(x[inside], values[inside], ".", markersize=2 if len(x) > 500 else 5, alpha=0.6, rasterized=True, zorder=1)
    for outside, edge, marker, extreme in (
        (values > high, high, "^", kept.max()),
        (values < low, low, "v", kept.min()),
    ):
        if outside.any():
            edges = np.full(outside.sum(), edge)
            ax.plot(x[outside], edges, marker, color="0.5", markersize=3, label="off the scale", rasterized=True)
            ax.annotate(f" to {extreme:.4g}", (1, edge), xycoords=ax.get_yaxis_transform(), fontsize="x-small")
    _draw_changes(ax, x, changes)


def _draw_segments(ax: Axes, x: np.ndarray, values: np.ndarray, changes: Sequence[Any], log: bool) -> list[float]:
    """Each segment's level, line or curve, and its mean or spread if that changed beside it. Returns the heights."""
    edges, heights = [0, *(change.index for change in changes), len(values)], []
    named = ["", *("trend" if getattr(c, "on_trend", False) else getattr(c, "kind", "level") for c in changes), ""]
    shown, limits = np.exp if log else np.asarray, np.quantile(values[np.isfinite(values)], [0, 1])
    for number, (start, stop) in enumerate(itertools.pairwise(edges)):
        at = start + np.flatnonzero(np.isfinite(values[start:stop]))
        if not len(at):
            continue
        part, span, beside = np.log(values[at]) if log else values[at], x[at], named[number : number + 2]
        t = np.arange(len(part)) - (len(part) - 1) / 2
        rise = kinds.slope(np.clip(part, *np.quantile(part, [0.02, 0.98])))
        # The line is flat wherever the words speak of a level. With no change beside it, it shows any plain trend.
        trending = abs(rise) * len(part) > max(1, 20 / len(part) ** 0.5) * kinds.scale(part - rise * t)
        rise *= "slope" in beside or "trend" in beside or (trending and "level" not in beside)
        line = level(part - rise * t) + rise * t[[0, -1]]
        for end, change in ((0, number - 1), (1, number)):  # so that each step goes the way that its words say
            if beside[end] in ("level", "trend"):
                said = getattr(changes[change], "measured", changes[change][3:5])[1 - end]
                line[slice(end, end + 1) if rise else slice(None)] = np.log(said) if log else said
        line = curves.line_or_curve(part, np.linspace(line[0], line[1], len(part)))
        ax.plot(span, drawn := shown(line).clip(*limits), color="black", linewidth=1.3, label="level")
        heights += [drawn.min(), drawn.max()]
        if {"rate", "tail"} & set(beside):
            heights.append(values[at].mean())
            ax.plot(span[[0, -1]], heights[-1:] * 2, "--", color="tab:orange", linewidth=1.6, label="mean", zorder=3)
        if "spread" in beside:
            said = changes[number - 1].measured[1] if beside[0] == "spread" else changes[number].measured[0]
            size = np.log1p(said / np.exp(line.mean())) if log else said
            band = shown([line - size, line + size]).clip(*limits)
            ax.fill_between(span, *band, color="tab:green", alpha=0.2, label="spread", rasterized=True)
    return heights


def _draw_changes(ax: Axes, x: np.ndarray, changes: Sequence[Any]) -> None:
    if not changes:
        return
    across = ax.get_xaxis_transform()
    for suspected, label in ((False, "change"), (True, "suspected")):
        if places := [c.index for c in changes if getattr(c, "suspected", False) == suspected]:
            look: dict[str, Any] = {"linestyles": "dotted", "linewidth": 1.4} if suspected else {"linewidth": 0.8}
            ax.vlines(x[places], 0, 1, "tab:red", transform=across, label=label, **look)
    alarms = x[[change.alarm_index for change in changes]]
    ax.plot(alarms, np.zeros(len(alarms)), "|", transform=across, color="tab:red", markersize=14, label="alarm")
    labelled = -len(x)
    for change in changes:
        if change.index < labelled + len(x) / MOST_LABELS:
            continue
        labelled = change.index
        label = getattr(change, "description", "") if len(changes) == 1 else getattr(change, "kind", "")
        side = ("left", "center", "right")[3 * change.index // len(x)] if len(changes) == 1 else "center"
        ax.text(x[change.index], 1.01, literal(label), transform=across, color="tab:red", ha=side, fontsize="x-small")
