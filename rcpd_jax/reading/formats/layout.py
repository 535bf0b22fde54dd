"""Working out the header and the kinds of column of a grid of cells, from its first rows."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence

from rcpd_jax.errors import InputError
from rcpd_jax.reading import limits
from rcpd_jax.reading.cells.dates import is_date
from rcpd_jax.reading.messages import Notes, quoted
from rcpd_jax.reading.table import (
    LEFT_OUT,
    SAMPLE_CELLS,
    UNREAD,
    Column,
    Entry,
    Row,
    Table,
    commonest_kind,
    kind_of,
    make_column,
)

MOST_STRAYS = 2
_USUAL_NAMES = re.compile(r"(date|time|timestamp|datetime|value|close|price)", re.IGNORECASE)
_FAILURES = frozenset({"timeout", "timed out", "time-out", "error", "err", "failed", "fail", "lost", "pending"})


def table_of_grid(head: list[Row], rows: Callable[[], Iterable[Row]], ragged: bool = False) -> Table:
    """The table in a grid that starts with `head`. If it is `ragged`, as a sheet is, stray cells are no error."""
    widest = max((len(cells) for _, cells in head), default=1)
    limits.check_width(widest)
    first_line, strays, columns = _find_layout(head[: max(25, SAMPLE_CELLS // widest)], ragged)
    notes = Notes()
    names = [column.name.lower() if column.names else "" for column in columns]
    known = {x for column in columns for name in column.names[:1] for x in (name, name.lower(), name.title())}
    order = first_order = len(columns), list(range(len(columns)))  # the cells in a row, and each column's place

    def read(indices: Sequence[int]) -> Iterator[Entry]:
        nonlocal order
        for line, cells in rows():
            if line < first_line:
                if line in strays:
                    yield line, UNREAD
                continue
            if not known.isdisjoint(cells) and _is_header(later := [x.strip().lower() for x in cells], names):
                order = len(later), [_place_in(later, name, place) for place, name in enumerate(names)]
                if later != names:
                    notes.once("Followed a later header", f", on line {line}.")
                for lost in (columns[index].name for index in indices if order[1][index] < 0):
                    notes.once(f"Warning: Column {quoted(lost)} is not in the header", f" on line {line}.")
                yield line, LEFT_OUT
                continue
            if line == first_line:  # a file is read from the top again, while a stream goes on under its latest header
                order = first_order
            width, places = order
            if not ragged and 2 * len(cells) <= width and not has_data(cells):
                yield line, UNREAD
                continue
            cells = cells + [""] * (width - len(cells))
            if len(cells) > width and not ragged and "".join(cells[width:]).strip() and any(map(str.isdigit, cells[0])):
                raise InputError(
                    f"Line {line} has {len(cells)} fields where the table has {width}. Put quotes around "
                    "numbers that hold the delimiter, or give --delimiter."
                )
            yield line, [cells[place].strip() if (place := places[index]) >= 0 else "" for index in indices]

    return Table(columns, read, notes=notes)


def _is_header(words: list[str], names: list[str]) -> bool:
    """Whether a row has nothing but names, of which at least half are known. Its first may be blank, as in pandas."""
    usual = all(kind_of(word) == "text" and word not in _FAILURES for word in words[not words[0] :])
    return usual and 2 * len(set(words) & set(names) - {""}) >= len(words) > 1


def _place_in(header: list[str], name: str, place: int) -> int:
    """Where a column is under a later header, or -1."""
    return place if cell_at(header, place) == name else header.index(name) if name and name in header else -1


def _find_layout(head: list[Row], ragged: bool) -> tuple[int, set[int], list[Column]]:
    """The line on which the data start, any earlier lines that hold data too, and the columns."""
    rows = [[cell.strip("\ufeff \t\u00a0") for cell in cells] for _, cells in head]
    if not rows:
        raise InputError("It is empty. Give a file with a column of numbers.")
    body = [cells for cells in rows if has_data(cells)]
    if not body:
        raise InputError("It holds no numbers, only text. Give a file with a column of numbers.")
    width = max(map(len, body[len(body) // 2 :]))
    kinds = [commonest_kind(cell_at(cells, i) for cells in body) for i in range(width)]
    start = _first_data_row(rows, kinds, body[-1])
    data = rows[start:]
    headers = _header_rows(rows[:start], kinds, data)
    width = max(map(len, headers)) if headers else Counter(map(len, data)).most_common(1)[0][0]
    columns = []
    for i in range(max(width, len(kinds)) if ragged else width):
        names, sample = [cell_at(header, i) for header in headers], [cell_at(cells, i) for cells in data]
        kind = kinds[i] if i < len(kinds) and kinds[i] != "text" else None
        columns.append(make_column(i + 1, list(filter(None, names)), sample, kind))
    strays = _strays([line for line, _ in head], rows[:start], kinds)
    if headers and rows[start - 1] not in headers and rows[start - 1][0][:1].isdigit():
        strays.add(head[start - 1][0])  # a first row that was cut short
    return head[start][0], strays, columns


def _strays(lines: list[int], above: list[list[str]], kinds: list[str]) -> set[int]:
    """The lines just above the table that have as many numbers as its rows, but in other places."""
    typed, found = sum(kind in ("number", "date") for kind in kinds), list[int]()
    for place in reversed(range(len(above))):
        if sum(kind_of(cell) in ("number", "date") for cell in above[place]) < max(typed - 1, 2):
            break
        found.insert(0, place)
    if len(found) > MOST_STRAYS and any(len(above[place]) != len(kinds) for place in found):
        raise InputError(
            f"Lines {lines[found[0]]} to {lines[found[-1]]} hold data in {len(above[found[0]])} fields, but later "
            f"ones have {len(kinds)}, so the columns don't line up. Save it as CSV or JSON, or give --delimiter."
        )
    return {lines[place] for place in found if place}  # the first row may be a header of years


def cell_at(cells: list[str], index: int) -> str:
    return cells[index].strip() if index < len(cells) else ""


def has_data(cells: list[str]) -> bool:
    return any(kind_of(cell) in ("number", "date") or cell.lower() in ("true", "false") for cell in cells)


def _first_data_row(rows: list[list[str]], kinds: list[str], last: list[str]) -> int:
    """Once there is a header, a row with any cell of the right kind is data, even if it will be skipped."""
    typed = [i for i, kind in enumerate(kinds) if kind in ("number", "date")]
    if not typed:
        return int(len(rows) > 1 and not has_data(rows[0]))

    def kind(cells: list[str], i: int, headed: bool) -> str:
        cell = cell_at(cells, i)
        if headed and cell.lower() in _FAILURES:
            return "empty"
        percentile = not headed and cell.endswith("%") and not cell_at(last, i).endswith("%") and cell_at(last, i)
        return "text" if percentile else kind_of(cell)

    start, headed = 0, False
    for index, cells in enumerate(rows):
        found = [(kind(cells, i, headed and len(kinds) == 1), kinds[i]) for i in typed]
        right, wrong = sum(a == b for a, b in found), sum(a not in (b, "empty") for a, b in found)
        dated = any(kinds[i] == "date" and is_date(cell_at(cells, i)) for i in typed)
        failed = any(cell_at(cells, i).lower() in _FAILURES for i in typed)
        is_data = dated or (right and (headed or failed)) or (headed and failed and len(typed) == 1)
        numbered = index == 0 and len(cells) > 1 and cells == ["", *map(str, range(len(cells) - 1))]  # pandas' header
        if (wrong and right <= wrong and not is_data) or numbered:
            start, headed = index + 1, len(cells) >= len(kinds) and all(cell_at(cells, i) for i in typed[1:])
        elif right == len(typed) or (right and index >= start + 3):
            break
    if start == len(rows):
        raise InputError("It holds no rows of numbers. Give a file with a column of numbers.")
    return start


def _header_rows(above: list[list[str]], kinds: list[str], data: list[list[str]]) -> list[list[str]]:
    """The rows that name the columns, the likeliest first. Titles are left out."""
    width = len(kinds)
    headers = [cells for cells in above if len(cells) > width / 2 and not cells[0].startswith("sep=")]
    named = [cells for cells in headers if any(cells[1:])]
    usual = [cells for cells in headers if cells not in named and _USUAL_NAMES.fullmatch(cells[0])]
    headers = named + usual if width > 1 else headers[::-1]
    counting = [cell_at(cells, 0) for cells in data] == [str(i + 1) for i in range(len(data))]
    if counting and headers and max(map(len, headers)) == width - 1:
        headers = [["", *cells] for cells in headers]  # R leaves its row numbers unnamed

    def likelihood(cells: list[str]) -> tuple[int, int]:
        return len(set(cells[:width]) - {""}), sum(bool(_USUAL_NAMES.fullmatch(cell)) for cell in cells)

    return sorted(headers, key=likelihood, reverse=True)
