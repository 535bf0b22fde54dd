"""CSV and its kin: text split by commas, semicolons, tabs, bars or spaces."""

import csv
import itertools
import re
from collections.abc import Iterable, Iterator

from rcpd_jax.errors import InputError
from rcpd_jax.reading import limits
from rcpd_jax.reading.cells.numbers import is_missing, is_number
from rcpd_jax.reading.formats.layout import has_data, table_of_grid
from rcpd_jax.reading.formats.lines import Lines
from rcpd_jax.reading.messages import quoted
from rcpd_jax.reading.options import ReadOptions
from rcpd_jax.reading.table import SAMPLE_ROWS, Row, Table

ONE_COLUMN = "\x1f"  # a delimiter that no text holds
_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "none": ONE_COLUMN}


def read(lines: Lines, options: ReadOptions) -> Table:
    delimiter = _NAMES.get(options.delimiter or "", options.delimiter) or _find_delimiter(lines.head, options.decimal)
    head = list(split_rows(lines.head, delimiter, cut_short=len(lines.head) >= SAMPLE_ROWS))
    last = _last_holds_spaces([cells for _, cells in head]) if delimiter == " " else None

    def joined(rows: Iterable[Row]) -> Iterable[Row]:
        return rows if last is None else ((line, [*cells[:last], " ".join(cells[last:])]) for line, cells in rows)

    table = table_of_grid(list(joined(head)), lambda: joined(split_rows(lines, delimiter, lines.before)))
    table.decimal_point = delimiter == ","
    return table


def _last_holds_spaces(rows: list[list[str]]) -> int | None:
    """The index of the header's last column, if most rows go on past it with words or a time, as vmstat's do."""
    body = [cells for cells in rows if has_data(cells)]
    width = max(map(len, itertools.takewhile(lambda cells: not has_data(cells), rows)), default=0)
    longer = [cells for cells in body if width < len(cells) < 3 * width and not any(map(is_number, cells[width - 1 :]))]
    return width - 1 if 2 * len(longer) > len(body) else None


def split_rows(lines: Iterable[str], delimiter: str, before: int = 0, cut_short: bool = False) -> Iterator[Row]:
    """The rows that hold anything, less the comments. If the lines are `cut_short`, the last row may be unfinished."""
    if delimiter == " ":
        lines = (line.strip() for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    start, width = 1, 0
    try:
        for cells in reader:
            # A long message may span many lines, but then the row goes on after it like any other.
            if reader.line_num - start > 20 and (len(cells) != width or width < 6 or "\n" in cells[-1]):
                if cut_short and start > 2:
                    return
                raise csv.Error("a quotation mark is never closed")
            if "".join(cells).strip("\x1a\ufeff \t\u00a0") and not _is_comment(cells[0]):
                yield before + start, cells
                width = len(cells)
            start = reader.line_num + 1
    except csv.Error as error:
        raise not_csv(before + start, error) from None


def not_csv(line: int, error: csv.Error) -> InputError:
    return InputError(f"Line {line} can't be read as CSV ({error}). Mend that line.")


def _is_comment(cell: str) -> bool:
    """Whether a row is a Markdown fence, or starts with # other than as in #N/A or the build number #1204."""
    if cell.startswith("```"):
        return True
    return cell.startswith("#") and len(cell) > 1 and not is_missing(cell) and not cell[1:].isdecimal()


def _find_delimiter(lines: list[str], decimal: str | None) -> str:
    if declared := re.fullmatch(r'\ufeff?"?sep=([^"\n])"?\s*', lines[0] if lines else ""):
        return declared[1]
    for delimiter in "\t;|, ":
        if not any(delimiter in line for line in lines):
            continue
        try:
            rows = [cells for _, cells in split_rows(lines, delimiter, cut_short=len(lines) >= SAMPLE_ROWS)]
        except InputError:
            limits.check_width(max(line.count(other) for line in lines for other in "\t;|,"))
            continue
        body = [cells for cells in rows if has_data(cells[:100])]
        if sum(len(cells) > 1 for cells in body) <= max(len(body) / 2, len(rows) / 50 + (len(rows) > 20)):
            continue
        if delimiter in ", " and all(is_number(delimiter.join(cells)) for cells in body):
            return _split_or_whole(rows, body, delimiter, decimal)
        return delimiter
    return ONE_COLUMN


def _split_or_whole(rows: list[list[str]], body: list[list[str]], delimiter: str, decimal: str | None) -> str:
    """Settle lines such as 1,5, which may be one number or two."""
    above = rows[: rows.index(body[0])]
    if len({len(cells) for cells in body}) > 1 or (decimal == "," == delimiter):
        return ONE_COLUMN
    if above:
        return delimiter if len(above[-1]) == len(body[0]) else ONE_COLUMN
    if any(len(cells[1]) > 1 and cells[1][0] == "0" and cells[1].isdigit() for cells in body):
        return ONE_COLUMN
    firsts = [cells[0] for cells in body]
    if all(map(str.isdecimal, firsts)) and sorted(set(map(int, firsts))) == list(map(int, firsts)) and len(body) > 4:
        return delimiter
    raise InputError(
        f"Lines such as {quoted(delimiter.join(body[0]))} could be one number or two. Give --delimiter none for "
        f"one, or --delimiter '{delimiter}' for two."
    )
