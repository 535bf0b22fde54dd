"""Making and saving figures. They are matplotlib's own, so they need no display and leave pyplot alone."""

import warnings
from pathlib import Path
from typing import Any

from matplotlib import colormaps, font_manager
from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.figure import Figure
from matplotlib.text import Text

from rcpd_jax.runtime import checks
from rcpd_jax.storage.archive import PathLike, refuse_to_replace, write_atomically


def literal(text: object) -> str:
    """Users' text, safe from being read as mathematics or as a hidden legend entry."""
    text = "".join(c if c.isprintable() or (c.isspace() and c != "\r") else ascii(c)[1:-1] for c in str(text))
    text = text.replace("$", r"\$")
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


def _find_fonts(figure: Figure) -> None:
    """Give text in another script an installed font that has its letters, or warn that it will show as boxes."""

    def lacking(font_path: Any, letters: set[str]) -> set[str]:
        try:
            return {letter for letter in letters if not font_manager.get_font(font_path).get_char_index(ord(letter))}
        except (RuntimeError, OSError):  # a font that FreeType can't open
            return letters

    texts = [text for text in figure.findobj(Text) if isinstance(text, Text) and not text.get_text().isascii()]
    letters = {letter for text in texts for letter in text.get_text() if not letter.isspace()}
    missing, families = lacking(font_manager.findfont(font_manager.FontProperties()), letters), list[str]()
    for font in font_manager.fontManager.ttflist if missing else ():
        if "Last Resort" not in font.name and (left := lacking(font.fname, missing)) != missing:
            missing, families = left, [*families, font.name]
    for text in texts:
        text.set_fontfamily([*text.get_fontfamily(), *families])
    if missing:
        shown = "".join(sorted(missing))[:10]
        checks.warn(f"No installed font has {shown}, so the plot shows boxes. Install one, such as Noto Sans CJK.")


def save_figure(figure: Figure, path: PathLike, *, overwrite: bool = False) -> None:
    """Write a figure to a file, whole or not at all.

    Args:
      figure: a matplotlib figure.
      path: its ending sets the format, such as .png, .pdf or .svg. Missing folders are made.
      overwrite: whether to replace a file that exists.
    """
    kind = check_plot_path(path, overwrite)
    _find_fonts(figure)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # said above, once
        write_atomically(path, lambda file: figure.savefig(file, format=kind, dpi=110), overwrite)
