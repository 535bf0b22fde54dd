"""Lambda schedules, side by side."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.figure import Figure

from rcpd_jax.catoni.detector import CatoniFCS
from rcpd_jax.plots.figures import colour, literal, new_figure


def draw_schedules(ax: Any, detectors: Mapping[str, CatoniFCS]) -> None:
    """Each detector's lambdas by the age of a window. A ladder's rung j stands at e^j samples, the length it suits."""
    for number, (label, detector) in enumerate(detectors.items()):
        schedule, style = detector.sequence().schedule, {"color": colour(number), "label": literal(label)}
        lambdas = np.asarray(schedule.lambdas(detector.horizon, detector.v, detector.epsilon, detector.gamma))
        if schedule.ageless:
            ax.loglog(np.exp(np.arange(len(lambdas))), lambdas[:, 0], "o--", **style)
        else:
            ax.loglog(np.arange(1, detector.horizon + 1), lambdas[0], **style)
    ax.set(xlabel="samples in the window", ylabel="lambda")
    for axis in (ax.xaxis, ax.yaxis):
        low, high = axis.get_view_interval()
        axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if high < 300 * low else (1,)))
        axis.set_major_formatter("{x:g}")
        axis.set_minor_formatter(ticker.NullFormatter())
    ax.legend(frameon=False)


def plot_tuning(detectors: Mapping[str, CatoniFCS], indices: Mapping[str, CatoniFCS]) -> Figure:
    """The detector's lambdas, its rungs' shares of gamma if it has a ladder, and any index's lambdas."""
    shares = {label: x.schedule.shares for label, x in detectors.items() if hasattr(x.schedule, "shares")}
    count = 1 + bool(shares) + bool(indices)
    figure, axes = new_figure(1, count, (4.8 * count, 4))
    draw_schedules(axes[0], detectors)
    axes[0].set_title("The detector's lambdas")
    for number, (label, values) in enumerate(shares.items()):
        axes[1].semilogy(values, "o--", color=colour(number), label=literal(label))
        axes[1].set(title="Each rung's share of gamma", xlabel="rung", ylabel="share", xticks=range(len(values)))
    if indices:
        draw_schedules(axes[-1], indices)
        axes[-1].set_title("The index's lambdas")
    return figure
