"""Making and saving figures. They are matplotlib's own, so they need no display and leave pyplot alone."""

import warnings
from pathlib import Path
from typing import Any

from matplotlib import colormaps
from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.figure import Figure

from rcpd_jax.numerics import checks
from rcpd_jax.storage.archive import PathLike, refuse_to_replace, write_atomically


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
