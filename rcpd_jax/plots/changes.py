"""Pictures of a series with its changes."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.dates import ConciseDateFormatter
from matplotlib.figure import Figure

from rcpd_jax.plots.figures import literal, new_figure
from rcpd_jax.series.levels import level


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
