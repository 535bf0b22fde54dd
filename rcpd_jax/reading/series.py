"""The one reader of users' series, from a file or row by row from a stream."""

import contextlib
import dataclasses
import io
import itertools
import math
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from rcpd_jax.numerics import checks
from rcpd_jax.numerics.checks import InputError
from rcpd_jax.reading import columns, dates
from rcpd_jax.reading.layout import ONE_COLUMN, Column, cell_at, find_layout, split_rows
from rcpd_jax.reading.numbers import decimal_evidence, is_missing, parse_number
from rcpd_jax.reading.text import find_encoding, read_bytes

MAX_BYTES = 256 * 2**20
MAX_LINES = 10**7
HEAD_LINES = 400  # from which the layout is worked out
_SUMMARIES = frozenset({"total", "totals", "grand total", "sum", "mean", "average"})
_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "none": ONE_COLUMN}


@dataclasses.dataclass(frozen=True)
class ReadOptions:
    """What settles an ambiguous file. Each is a flag of `rcpd detect`, and None means "work it out"."""

    column: str | int | None = None
    time_column: str | int | None = None
    missing: Sequence[str | float] = ()
    delimiter: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    encoding: str | None = None
    where: Mapping[str, object] | Sequence[str] = ()
    by: str | None = None
    label_column: str | int | None = None

    def __post_init__(self) -> None:
        if self.decimal is not None:
            checks.one_of("decimal mark", self.decimal, ".,")
        if self.date_order is not None:
            checks.one_of("date order", self.date_order, dates.ORDERS)
        if self.delimiter is not None and (len(self.delimiter) != 1 or self.delimiter in '"\r\n'):
            checks.one_of("delimiter", self.delimiter, [",", ";", "|", "tab", "\\t", "space", "none"])


@dataclasses.dataclass(frozen=True)
class Series:
    """A column of numbers in time order.

    Attributes:
      times: datetime64 values, plain numbers, the text of times that have no certain reading, or None.
      rows: each value's place among the file's data rows, from 0.
      skipped: the data rows without a usable value or time.
      notes: what the reader assumed or dropped, for the user to check.
    """

    values: np.ndarray
    times: np.ndarray | None
    rows: np.ndarray
    column: str
    skipped: int
    notes: tuple[str, ...] = ()
    labels: np.ndarray | None = None
    unit: str = ""


@contextlib.contextmanager
def naming(source: object) -> Iterator[None]:
    """Put the name of the file in front of the errors raised within."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


class Table:
    """The chosen columns of a table, and how to read their cells."""

    def __init__(self, head: list[str], options: ReadOptions) -> None:
        delimiter = _DELIMITER_NAMES.get(options.delimiter or "", options.delimiter)
        self.layout, self.options = find_layout(head, delimiter, options.decimal), options
        self.notes: list[str] = []
        self.decimal, self.unit = options.decimal or ".", ""
        self.codes = {str(code).strip().lower() for code in options.missing}
        self.code_values = {number.value for code in self.codes if (number := parse_number(code, "."))}
        self.value, self.time = self._choose(self.layout.columns)
        following = self.layout.columns[self.time.number :][:1] if self.time and self.time.kind == "date" else []
        self.stamps = [self.time, *(column for column in following if column.kind == "clock")] if self.time else []

    def _choose(self, every: list[Column]) -> tuple[Column, Column | None]:
        wanted, wanted_time = self.options.column, self.options.time_column
        value = None if wanted is None else columns.named_column(every, str(wanted), "--column")
        if wanted_time is None:
            time = columns.time_column(every, value)
        else:
            time = None if wanted_time == "none" else columns.named_column(every, str(wanted_time), "--time-column")
        return value or columns.value_column(every, time), time

    def note_once(self, kind: str, details: str) -> None:
        if not any(note.startswith(kind) for note in self.notes):
            self.notes.append(kind + details)

    def cells(self, lines: Iterable[str], lines_before: int = 0) -> Iterator[tuple[int, str, str]]:
        """Each data row's line number, value and time, as text."""
        width = len(self.layout.columns)
        for line, cells in split_rows(lines, self.layout.delimiter):
            line += lines_before
            if line < self.layout.first_line:
                continue
            if len(cells) > width and any(cell.strip() for cell in cells[width:]) and any(map(str.isdigit, cells[0])):
                raise InputError(
                    f"Line {line} has {len(cells)} fields where the table has {width}. Put quotes around "
                    "numbers that hold the delimiter, or give --delimiter."
                )
            if cells[0].strip().lower() in _SUMMARIES and self.layout.columns[0].kind != "text":
                self.note_once("Skipped a summary row", f", {cells[0]!r} on line {line}.")
                cells = []
            time = " ".join([cell_at(cells, column.number - 1) for column in self.stamps])
            yield line, cell_at(cells, self.value.number - 1), time

    def settle_decimal(self, cells: Sequence[str]) -> None:
        """Decide the decimal mark from these cells, or failing that from the other columns."""
        if self.options.decimal:
            return
        own = decimal_evidence(cells)
        if "." in own and "," in own:
            raise InputError(
                f"Column {self.value.name!r} has both {cells[own['.']]!r} and {cells[own[',']]!r}. "
                "Mend one, or name the decimal mark with --decimal."
            )
        marks = own.keys() - {"either"}
        if not marks and "either" in own:
            numeric = (column for column in self.layout.columns if column.kind == "number")
            marks = {mark for column in numeric for mark in decimal_evidence(column.sample)} - {"either"}
            example = cells[own["either"]]
            if len(marks) != 1 and "," in example:
                raise InputError(
                    f"The comma in {example!r} could mark decimals or thousands. Give --decimal , or --decimal ."
                )
            if len(marks) != 1 and self.layout.delimiter != ",":
                self.notes.append(f"Read the point in {example!r} as decimal. If it marks thousands, give --decimal ,")
        self.decimal = "," if marks == {","} else "."

    def number(self, line: int, cell: str) -> float:
        """A cell's value, or NaN if it has none."""
        if self.codes and cell.lower() in self.codes:
            return math.nan
        try:
            value = float(cell if self.decimal == "." and "_" not in cell else "")
        except ValueError:
            value = self._unusual_number(line, cell)
        return value if math.isfinite(value) and value not in self.code_values else math.nan

    def _unusual_number(self, line: int, cell: str) -> float:
        number = parse_number(cell, self.decimal)
        if number is None:
            if not is_missing(cell):
                self.note_once("Skipped cells that are not numbers", f", the first being {cell[:40]!r} on line {line}.")
            return math.nan
        self.unit = self.unit or number.unit
        if number.unit not in ("", self.unit):
            raise InputError(f"Line {line} has {cell!r}, but earlier values are in {self.unit}. Use one unit.")
        return number.value


def read_series(path: str | os.PathLike[str], column: str | int | None = None, **options: Any) -> Series:
    """Read one column of a delimited text file. `options` are those of `ReadOptions`."""
    table, lines = _open(path, ReadOptions(column, **options))
    with naming(path):
        return _labelled(table, lines, table.options.label_column)


def column_names(path: str | os.PathLike[str], **options: Any) -> list[str]:
    """The names of a file's columns."""
    return [column.name for column in _open(path, ReadOptions(**options | {"column": 1}))[0].layout.columns]


def read_many(
    path: str | os.PathLike[str], by: str | None = None, columns: Any = None, **options: Any
) -> dict[str, Series]:
    """One series for each value of the column `by`, for each of `columns`, or for both."""
    if columns in ("all", ["all"], ("all",)):
        table = _open(path, ReadOptions(**options | {"column": 1}))[0]
        columns = [column.name for column in table.layout.columns if column.kind == "number"]
    found = {}
    for column in columns or [None]:
        if by in (None, "none"):
            one = read_series(path, column, **options)
            found[one.column] = one
            continue
        one = read_series(path, column, **options | {"label_column": by})
        for group in dict.fromkeys(one.labels):
            kept = one.labels == group
            times = None if one.times is None else one.times[kept]
            part = Series(one.values[kept], times, one.rows[kept], one.column, 0, one.notes)
            found[f"{group}: {one.column}" if columns and len(columns) > 1 else group] = part
    return found


def read_selected(path: str | os.PathLike[str], columns: Sequence[str], **options: Any) -> Series | dict[str, Series]:
    """What the command line's --column and --by ask for."""
    if options.get("by") not in (None, "none") or len(columns) > 1 or list(columns) == ["all"]:
        return read_many(path, columns=list(columns), **options)
    return read_series(path, *columns, **options)


def _labelled(table: Table, lines: list[str], label: str | int | None) -> Series:
    series = _collect(table, lines)
    if label in (None, "none"):
        return series
    index = columns.named_column(table.layout.columns, str(label), "--label-column").number - 1
    rows = split_rows(lines, table.layout.delimiter)
    labels = [cell_at(cells, index) for line, cells in rows if line >= table.layout.first_line]
    return dataclasses.replace(series, labels=np.array(labels, object)[series.rows])


def _open(path: str | os.PathLike[str], settings: ReadOptions) -> tuple[Table, list[str]]:
    fix = "Split it, or pipe it to `rcpd detect -`, which has no limit."
    data = read_bytes(Path(path), MAX_BYTES, fix)
    with naming(path):
        if max(data.count(b"\n"), data.count(b"\r")) > MAX_LINES:
            raise InputError(f"It is over the limit of {MAX_LINES:,} lines. {fix}")
        encoding, guessed = find_encoding(data, settings.encoding)
        lines = io.TextIOWrapper(io.BytesIO(data), encoding, newline=None)
        head = list(itertools.islice(lines, HEAD_LINES))
        table = Table(head, settings)
        if guessed:
            table.notes.append(f"Read the text as {encoding}. If names look wrong, give --encoding.")
        return table, [*head, *lines]


def _collect(table: Table, lines: Iterable[str]) -> Series:
    numbers, cells, stamps = [], [], []
    for line, cell, stamp in table.cells(lines):
        numbers.append(line)
        cells.append(cell)
        stamps.append(stamp)
    table.settle_decimal(cells)
    values = np.fromiter(map(table.number, numbers, cells), float, len(cells))
    rows = np.flatnonzero(np.isfinite(values))
    if not rows.size:
        raise InputError(f"Column {table.value.name!r} holds no numbers. Choose another with --column.")

    times = _read_times(table, stamps)
    if times is not None and times.dtype != object:
        undated = rows[~np.isfinite(times[rows])]
        if undated.size:
            example = f"{stamps[undated[0]][:40]!r} on line {numbers[undated[0]]}"
            if undated.size > max(3, len(rows) / 10) or undated.size == len(rows):
                raise InputError(f"Can't read times such as {example}. Give --time-column another column, or none.")
            table.notes.append(f"Skipped rows whose time can't be read, the first being {example}.")
        rows = rows[np.isfinite(times[rows])]
        rows = rows[_time_order(times[rows])]
    elif times is not None and table.time and table.time.kind == "date":
        rows = _order_of_ambiguous(stamps, rows)
    if np.any(np.diff(rows) < 0):
        table.notes.append("Put the rows in time order, oldest first.")
    times = None if times is None else times[rows]
    return Series(values[rows], times, rows, table.value.name, len(values) - len(rows), tuple(table.notes))


def _read_times(table: Table, stamps: list[str]) -> np.ndarray | None:
    if table.time is None:
        return None
    if table.time.kind == "number":
        mark = "," if "," in decimal_evidence(table.time.sample) else "."
        numbers = [
            float(stamp) if stamp.isdecimal() else number.value if (number := parse_number(stamp, mark)) else np.nan
            for stamp in stamps
        ]
        return dates.numbers_as_times(np.array(numbers), columns.is_named_date(table.time))
    if table.time.kind == "date":
        try:
            return dates.parse_dates(stamps, table.options.date_order)
        except dates.AmbiguousDatesError as error:
            table.notes.append(f"{error} Times are shown as written.")
    else:
        table.notes.append(f"Column {table.time.name!r} holds no full dates, so the rows keep the file's order.")
    return np.array(stamps, object)


def _time_order(times: np.ndarray) -> np.ndarray:
    """A stable order, taken from the end if the file is newest first, so that ties are reversed as well."""
    order = np.arange(len(times))
    if np.sum(times[1:] < times[:-1]) > np.sum(times[1:] > times[:-1]):
        order = order[::-1]
    return order[np.argsort(times[order], kind="stable")]


def _order_of_ambiguous(stamps: list[str], rows: np.ndarray) -> np.ndarray:
    """Rows in time order, if day first and month first agree on it."""
    kept = [stamps[row] for row in rows]
    readings = [dates.parse_dates(kept, order) for order in ("dmy", "mdy")]
    if np.isnat(readings).any() or np.any(_time_order(readings[0]) != _time_order(readings[1])):
        dates.parse_dates(stamps, None)  # raises, naming the flag
    return rows[_time_order(readings[0])]
