"""The public plots. Import this module by name: it loads matplotlib, so `import rcpd_jax` leaves it out."""

from rcpd_jax.files.plots import draw_means, draw_regret, plot_changes, plot_fit, plot_regret, save_figure

__all__ = ["draw_means", "draw_regret", "plot_changes", "plot_fit", "plot_regret", "save_figure"]
