"""Working out a table's delimiter, header and kinds of column from its first lines."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from rcpd_jax.numerics.checks import InputError
from rcpd_jax.reading.dates import is_clock, is_date
from rcpd_jax.reading.numbers import is_missing, is_number

ONE_COLUMN = "\x1f"  # a delimiter that no text holds
_USUAL_NAMES = re.compile(r"(date|time|timestamp|datetime|value|close|price)", re.IGNORECASE)
Row = tuple[int, list[str]]  # a line number, from 1, and its cells


class Column(NamedTuple):
    number: int  # from 1
    names: list[str]  # from each header row, the likeliest first
    kind: str  # "number", "date", "clock", "text" or "empty"
    sample: list[str]

    @property
    def name(self) -> str:
        return self.names[0] if self.names else str(self.number)


class Layout(NamedTuple):
    delimiter: str
    first_line: int  # of the data
    columns: list[Column]


def split_rows(lines: Iterable[str], delimiter: str) -> Iterator[Row]:
    """The rows that hold anything, less the comments."""
    if delimiter == " ":
        lines = (line.strip() for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    start = 1
    try:
        for cells in reader:
            if reader.line_num - start > 20:
                raise csv.Error("a quotation mark is never closed")
            if any(cell.strip("\x1a\ufeff \t\u00a0") for cell in cells) and not _is_comment(cells[0]):
                yield start, cells
            start = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"Line {start} can't be read as CSV ({error}). Mend that line.") from None


def _is_comment(cell: str) -> bool:
    return cell.startswith("#") and len(cell) > 1 and not is_missing(cell)


def kind_of(cell: str) -> str:
    if is_missing(cell):
        return "empty"
    return "date" if is_date(cell) else "clock" if is_clock(cell) else "number" if is_number(cell) else "text"


def find_layout(lines: list[str], delimiter: str | None = None, decimal: str | None = None) -> Layout:
    """The layout of a table that starts with `lines`."""
    delimiter = delimiter or _find_delimiter(lines, decimal)
    rows = [(line, [cell.strip("\ufeff \t\u00a0") for cell in cells]) for line, cells in split_rows(lines, delimiter)]
    if not rows:
        raise InputError("It is empty. Give a file with a column of numbers.")
    body = [cells for _, cells in rows if _has_data(cells)]
    if not body:
        raise InputError("It holds no numbers, only text. Give a file with a column of numbers.")
    width = max(map(len, body[len(body) // 2 :]))
    kinds = [_commonest_kind([cell_at(cells, i) for cells in body]) for i in range(width)]
    start = _first_data_row([cells for _, cells in rows], kinds)
    data = [cells for _, cells in rows[start:]]
    headers = _header_rows([cells for _, cells in rows[:start]], kinds, data)
    width = max(map(len, headers)) if headers else Counter(map(len, data)).most_common(1)[0][0]
    columns = [
        Column(
            i + 1,
            [cell_at(header, i) for header in headers if cell_at(header, i)],
            kinds[i] if i < len(kinds) else "empty",
            [cell_at(cells, i) for cells in data],
        )
        for i in range(width)
    ]
    return Layout(delimiter, rows[start][0], columns)


def cell_at(cells: list[str], index: int) -> str:
    return cells[index].strip() if index < len(cells) else ""


def _has_data(cells: list[str]) -> bool:
    return any(kind_of(cell) in ("number", "date") for cell in cells)


def _commonest_kind(cells: list[str]) -> str:
    counts = Counter(map(kind_of, cells))
    del counts["empty"]
    counts["text"] //= 2  # words such as "timeout" may fill much of a column of numbers
    return max(counts, key=lambda kind: counts[kind]) if any(counts.values()) else "empty"


def _find_delimiter(lines: list[str], decimal: str | None) -> str:
    if declared := re.fullmatch(r'\ufeff?"?sep=(.)"?\s*', lines[0] if lines else ""):
        return declared[1]
    for delimiter in "\t;|, ":
        try:
            rows = [cells for _, cells in split_rows(lines, delimiter)]
        except InputError:
            continue
        body = [cells for cells in rows if _has_data(cells)]
        if sum(len(cells) > 1 for cells in body) <= len(body) / 2:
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
    if all(map(str.isdigit, firsts)) and sorted(set(map(int, firsts))) == list(map(int, firsts)) and len(body) > 4:
        return delimiter
    raise InputError(
        f"Lines such as {delimiter.join(body[0])!r} could be one number or two. Give --delimiter none for "
        f"one, or --delimiter '{delimiter}' for two."
    )


def _first_data_row(rows: list[list[str]], kinds: list[str]) -> int:
    typed = [i for i, kind in enumerate(kinds) if kind in ("number", "date")]

    def fit(cells: list[str]) -> tuple[int, int]:
        """How many typed columns hold their kind, and how many hold something else."""
        found = [(kind_of(cell_at(cells, i)), kinds[i]) for i in typed]
        return sum(a == b for a, b in found), sum(a not in (b, "empty") for a, b in found)

    start = 0
    for index, cells in enumerate(rows):
        right, wrong = fit(cells)
        dated = any(kinds[i] == "date" and is_date(cell_at(cells, i)) for i in typed)
        if (wrong and not dated and right <= wrong) or _is_numbered_header(cells, index):
            start = index + 1
        elif right == len(typed) or (right and index >= start + 3):
            break
    if start == len(rows):
        raise InputError("It holds no rows of numbers. Give a file with a column of numbers.")
    return start


def _is_numbered_header(cells: list[str], index: int) -> bool:
    """The header that pandas writes for unnamed columns."""
    return index == 0 and len(cells) > 1 and cells == ["", *map(str, range(len(cells) - 1))]


def _header_rows(above: list[list[str]], kinds: list[str], data: list[list[str]]) -> list[list[str]]:
    """The rows that name the columns, the likeliest first. Titles are left out."""
    width = len(kinds)
    headers = [cells for cells in above if len(cells) > width / 2 and not cells[0].startswith("sep=")]
    named = [cells for cells in headers if any(cells[1:])]
    if width > 1:
        headers = named + [cells for cells in headers if cells not in named and _USUAL_NAMES.fullmatch(cells[0])]
    else:
        headers = headers[::-1]
    counting = [cell_at(cells, 0) for cells in data] == [str(i + 1) for i in range(len(data))]
    if counting and headers and max(map(len, headers)) == width - 1:
        headers = [["", *cells] for cells in headers]  # R leaves its row numbers unnamed

    def likelihood(cells: list[str]) -> tuple[int, int]:
        return len(set(cells[:width]) - {""}), sum(bool(_USUAL_NAMES.fullmatch(cell)) for cell in cells)

    return sorted(headers, key=likelihood, reverse=True)
