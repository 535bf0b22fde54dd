"""A table of estimates as text, Markdown, CSV or LaTeX. In each, a label stays plain text."""

import csv
import io
import math
import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from rich.cells import cell_len

from rcpd_jax.reading.messages import printable
from rcpd_jax.studies.intervals import Estimate, shown

_LATEX = {"\\": "textbackslash", "~": "textasciitilde", "^": "textasciicircum"}
_LATEX |= {"<": "textless", ">": "textgreater", "|": "textbar"}


class Table(NamedTuple):
    headings: Sequence[str]  # of the labels' columns
    policies: Sequence[str]
    rows: Sequence[tuple[Sequence[str], Sequence[Estimate]]]

    def cells(self, escape: Callable[[str], str], plus_minus: str = " ± ") -> list[list[str]]:
        """Every row as text, the headings first."""
        rows = [([*self.headings, *self.policies], ()), *self.rows]
        return [[*(escape(_one_line(x)) for x in labels), *(shown(x, plus_minus) for x in row)] for labels, row in rows]


def _one_line(text: str) -> str:
    return printable(text).replace("\n", " ")


def as_text(table: Table) -> str:
    cells, left = table.cells(str), len(table.headings)
    widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]

    def padded(place: int, cell: str) -> str:
        space = " " * (widths[place] - cell_len(cell))
        return cell + space if place < left else space + cell

    return "\n".join("  ".join(padded(*x) for x in enumerate(row)) for row in cells)


def as_markdown(table: Table) -> str:
    head, *rows = table.cells(lambda text: re.sub(r"[\\`*_\[\]<>|&~$]", r"\\\g<0>", text))
    rule = ["---"] * len(table.headings) + ["---:"] * len(table.policies)
    return "\n".join(f"| {' | '.join(row)} |" for row in (head, rule, *rows))


def as_csv(table: Table) -> str:
    def literal(text: str) -> str:  # a spreadsheet would run it as a formula
        is_formula = text.lstrip().startswith(tuple("=+-@")) and not re.fullmatch(r"-[\d.]+(e[-+]?\d+)?", text)
        return "'" * is_formula + printable(text)

    writer = csv.writer(out := io.StringIO(), lineterminator="\n")
    writer.writerow(map(literal, [*table.headings, *(name + x for name in table.policies for x in ("", " ci95"))]))
    for labels, row in table.rows:
        writer.writerow([*map(literal, labels), *("" if math.isnan(x) else f"{x:.7g}" for cell in row for x in cell)])
    return out.getvalue().removesuffix("\n")


def as_latex(table: Table) -> str:
    def literal(text: str) -> str:
        text = re.sub(r"[\\~^<>|#$%&_{}]", lambda c: f"\\{_LATEX[c[0]]}{{}}" if c[0] in _LATEX else f"\\{c[0]}", text)
        return "{}" * text.lstrip().startswith(("[", "*")) + re.sub("-(?=-)", "-{}", text)  # `\\` would take those two

    head, *rows = (" & ".join(row) + r" \\" for row in table.cells(literal, r" $\pm$ "))
    begin = rf"\begin{{tabular}}{{{'l' * len(table.headings)}{'r' * len(table.policies)}}}"
    return "\n".join([begin, r"\hline", head, r"\hline", *rows, r"\hline", r"\end{tabular}"])


FORMATS = {"text": as_text, "markdown": as_markdown, "csv": as_csv, "latex": as_latex}
