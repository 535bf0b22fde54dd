"""The public plots. matplotlib is loaded when `rcpd_jax.plots` is first used, and not before."""

from rcpd_jax.plots.bandits import draw_means, draw_regret, plot_fit, plot_regret, plot_trial
from rcpd_jax.plots.changes import plot_changes
from rcpd_jax.plots.figures import check_plot_path as check_plot_path
from rcpd_jax.plots.figures import save_figure
from rcpd_jax.plots.live import plot_evaluation
from rcpd_jax.plots.studies import draw_operating_curves, plot_operating_curves

__all__ = [
    "draw_means",
    "draw_operating_curves",
    "draw_regret",
    "plot_changes",
    "plot_evaluation",
    "plot_fit",
    "plot_operating_curves",
    "plot_regret",
    "plot_trial",
    "save_figure",
]
