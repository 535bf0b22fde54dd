"""From the selected cells of a table to series in time order."""

import array
import dataclasses
import functools
from collections import Counter
from collections.abc import Iterable

import numpy as np

from rcpd_jax.errors import InputError
from rcpd_jax.reading import columns, groups, limits, runs
from rcpd_jax.reading.cells import units
from rcpd_jax.reading.cells.dates import without_midnight
from rcpd_jax.reading.cells.numbers import decimal_evidence, is_number, parse_number
from rcpd_jax.reading.cells.order import in_time_order
from rcpd_jax.reading.cells.times import Times, as_written, numbers_as_times, read_dates
from rcpd_jax.reading.cells.values import Values, broken_end, decimal_mark, why_unread
from rcpd_jax.reading.messages import Notes, argument, listed, quoted
from rcpd_jax.reading.selection import MOST_RUNS, Selection, check_count
from rcpd_jax.reading.soundness import check_guess
from rcpd_jax.reading.table import Column, Row


@dataclasses.dataclass(frozen=True)
class Series:
    """A column of numbers in time order.

    Attributes:
      times: datetime64 values, plain numbers, the text of times that have no certain reading, or None.
      rows: each value's place among the file's data rows, from 0.
      skipped: its rows without a usable value or time, its lost packets, and the file's rows that belong to no series.
      notes: what the reader assumed or dropped, for the user to check.
      labels: the text to show beside each value, such as a commit hash, or None.
      unit: that of the values, if the file gives one.
      time_column: the column that the times come from, or "".
      broken: the NaN or infinite values with which it ends.
      missed: the runs since it ended, if the file goes on without it.
      absent: the same, but only if it had been in every run, and no other series took its place.
      unread: why its newest row is not among the values, or "" if it is.
      empty: the names of the series that were chosen with it, and hold no number.
      remark: what its newest row says of its unit, or of which way is better.
    """

    values: np.ndarray
    times: np.ndarray | None
    rows: np.ndarray
    column: str
    skipped: int
    notes: tuple[str, ...] = ()
    labels: np.ndarray | None = None
    unit: str = ""
    time_column: str = ""
    broken: int = 0
    missed: int = 0
    absent: int = 0
    unread: str = ""
    empty: tuple[str, ...] = ()
    remark: str = ""


class Cells:
    """The selected rows, held by column."""

    def __init__(self, selection: Selection, rows: Iterable[tuple[int, Row]]) -> None:
        places, lines, flat = array.array("q"), array.array("q"), list[str]()
        for place, (line, cells) in rows:
            places.append(place)
            lines.append(line)
            flat += cells
            if not len(lines) % 1024:
                limits.check_size(len(lines), len(flat))
        self.selection, self.places, self.lines = selection, np.array(places), np.array(lines)
        self._grid = np.array(flat, object).reshape(-1, len(selection.used))
        self._position = {number: position for position, number in enumerate(selection.used)}

    def of(self, column: Column, rows: np.ndarray | slice = slice(None)) -> list[str]:
        return self._grid[rows, self._position[column.number]].tolist()

    @functools.cached_property
    def measured(self) -> np.ndarray:
        """Whether each row has a number in any column of values."""
        digits = ([cell[-1:].isdigit() or is_number(cell) for cell in self.of(x)] for x in self.selection.values)
        return np.logical_or.reduce(list(digits))

    @functools.cached_property
    def written(self) -> list[str]:
        """Each row's time as written."""
        parts = [self.of(column) for column in self.selection.stamps]
        if len(parts) == 1:
            return parts[0]
        pairs = zip(*parts, strict=True)
        return [f"{without_midnight(day)} {clock}{':00' * clock.isdecimal()}".strip() for day, clock in pairs]

    def remark(self, row: int) -> str:
        return "\n".join(f"{x.name}={self.of(x, slice(row, row + 1))[0]}" for x in self.selection.remarks)


def assemble(selection: Selection, name_columns: bool) -> dict[str, Series]:
    """A series for each group and column, named by the group, or by the column, or if `name_columns` by both."""
    cells = Cells(selection, selection.rows())
    if not len(cells.lines):
        raise selection.nothing_found()
    lost, times, parts = selection.table.finish(), _read_times(cells), _groups(cells)
    check_count(len(parts) * len(selection.values))
    repeated = Counter(column.name for column in selection.values)
    found: dict[tuple[int, int], tuple[str, Series]] = {}
    empty = []
    for column in selection.values:
        notes = Notes(selection.notes)
        decimal = decimal_mark(selection.table, column, cells.of(column), selection.options, notes)
        check_guess(selection, cells.lines, cells.of(column), decimal)
        title = column.name if repeated[column.name] == 1 else f"{column.name} ({column.number})"
        for place, (group, rows) in enumerate(parts):
            name = title if group is None else f"{group}: {title}" if name_columns else group
            series = _series(cells, column, rows, decimal, times, lost, Notes(notes))
            for number, one in enumerate(series, 1):
                found[place, len(found)] = f"{name} ({number})" if len(series) > 1 else name, one
            empty += [name] * (not series)
    if not found:
        why = columns.unreadable([selection.value]) or f"Column {quoted(selection.value.name)} holds no numbers."
        raise InputError(f"{why} Or choose another with --column.")
    left_out = (f"Left out the series without any number: {listed(empty)}.",) if empty else ()
    ordered = (found[key] for key in sorted(found))
    return {name: dataclasses.replace(x, notes=x.notes + left_out, empty=tuple(empty)) for name, x in ordered}


def _groups(cells: Cells) -> list[tuple[str | None, np.ndarray]]:
    if not cells.selection.by:
        return [(None, np.arange(len(cells.lines)))]
    keys = zip(*map(cells.of, cells.selection.by), strict=True)
    codes, names = groups.encode(map(groups.name, keys))
    check_count(len(names))
    return list(zip(names, groups.members(codes), strict=True))


def _series(
    cells: Cells, column: Column, rows: np.ndarray, decimal: str, times: Times | None, lost: Counter[str], notes: Notes
) -> list[Series]:
    """One series, or none if the rows hold no number, or several if each run has several quantities of one name."""
    selection, texts = cells.selection, cells.of(column, rows)
    reader, numbers = Values(column, texts, decimal, selection.options, notes), np.full(len(cells.lines), np.nan)
    numbers[rows] = np.fromiter(map(reader.number, cells.lines[rows].tolist(), texts), float, len(rows))
    if not np.isfinite(numbers).any():
        return []
    written = np.isfinite(numbers[rows])
    written[~written] = [reader.is_not_finite(text) for text in cells.of(column, rows[~written])]
    kept = rows[written]
    if times is not None:
        times, kept = _in_order(cells, times, kept, notes)
    broken, kept = broken_end(np.isfinite(numbers[kept]), notes), kept[np.isfinite(numbers[kept])]
    if not kept.size:
        return []
    shown = None if times is None else times.shown[kept]
    check_single(cells, kept, numbers[kept], shown, notes)
    values, unit = numbers[kept], reader.unit
    if selection.unit:
        values, unit = units.in_first_unit(values, cells.of(selection.unit, kept), notes)
    elif not unit and selection.as_meant and column.name == selection.table.meaning.value:
        unit = selection.table.meaning.unit

    skipped = len(rows) - len(kept) + selection.table.skipped.total()
    skipped += sum(lost[source] for source in set(cells.of(selection.suspects[0], rows))) if lost else 0
    texts = cells.of(selection.label, kept) if selection.label else []
    labels = np.array(texts, object) if len(set(texts)) > (selection.options.label_column is None) else None
    clock = times.readings[0] if times and times.readings and not times.yearless else None
    unread = _unread(cells, column, rows, kept, clock)
    clock = cells.places if clock is None and not selection.by and not np.any(np.diff(kept) < 0) else clock
    missed = 0 if clock is None else runs.missed(clock[kept], clock[cells.measured])
    history = list(selection.runs.values())[:: -1 if kept[-1] < kept[0] else 1] * (len(selection.runs) < MOST_RUNS)
    absent = runs.absences(history, groups.name([cells.of(x, kept[:1])[0] for x in selection.by]))
    facts = (selection.stamps[0].name if times else "", broken, missed, absent, unread, (), cells.remark(kept[-1]))
    whole = Series(values, shown, cells.places[kept], column.name, skipped, tuple(notes), labels, unit, *facts)
    return _once_in_each_run(selection, whole)


def _unread(cells: Cells, column: Column, rows: np.ndarray, kept: np.ndarray, clock: np.ndarray | None) -> str:
    """Why the newest of a series' `rows` is not among those `kept`, which are in time order, or "" if it is."""
    last, backwards = kept[-1], kept[-1] < kept[0]
    newer = rows < last if backwards else rows > last
    if clock is not None:
        in_order = last in (kept.min(), kept.max())  # then a later line is newer, even if its time was cut short
        newer = (clock[rows] > clock[last]) | (newer & (in_order | ~(clock[rows] < clock[last])))
    newer = np.setdiff1d(rows[newer], kept)[:: -1 if backwards else 1]
    gaps = np.abs(np.diff(np.searchsorted(rows, kept))) - 1
    beyond = cells.selection.table.unread[not backwards] - cells.places[last]
    return why_unread(cells.of(column, newer), gaps, beyond < 0 if backwards else beyond > 0)


def _in_order(cells: Cells, times: Times, rows: np.ndarray, notes: Notes) -> tuple[Times | None, np.ndarray]:
    """The rows, oldest first. Numbers that only count, such as steps, sort them only if they run backwards."""
    times, rows = _drop_undated(cells, times, rows, notes)
    steps = np.diff(times.shown[rows]) if times.counted else np.zeros(0)
    if np.any(steps < 0) and np.sum(steps > 0) > 0.1 * np.count_nonzero(steps):
        name = cells.selection.stamps[0].handle(cells.selection.table.columns)
        fix = f"--time-column {argument(name)} sorts by it."
        notes.append(f"Column {quoted(name)} starts again or goes back, so the rows keep the file's order. {fix}")
        return None, rows
    if np.any(np.diff(rows := in_time_order(times, rows, notes)) < 0):
        notes.append("Put the rows in time order, oldest first.")
    return times, rows


def _once_in_each_run(selection: Selection, series: Series) -> list[Series]:
    """Repeats within a run become their median. Different quantities are taken apart, or else refused."""
    label, stamps = selection.label, selection.stamps
    by_run, commits = selection.table.meaning.by_run, series.labels if label and columns.names_commits(label) else None
    unnumbered = series.times is not None and series.times.dtype.kind == "f" and not columns.is_run_number(stamps[0])
    if selection.options.by == "none" or (not by_run and (selection.stepped or unnumbered)):
        return [series]
    if (firsts := runs.starts(series.times, commits, by_run)) is None:
        return [series]

    def part(rows: np.ndarray, values: np.ndarray, note: str) -> Series:
        taken = {name: x[rows] for name in ("times", "rows", "labels") if (x := getattr(series, name)) is not None}
        return dataclasses.replace(series, values=values, notes=(*series.notes, note), **taken)

    if (places := runs.unlike_places(firsts, series.values)) is None:
        note = f"Took the median of the repeats in each of the {len(firsts):,} runs. --by none keeps every row."
        return [part(firsts, np.array([np.median(run) for run in np.split(series.values, firsts[1:])]), note)]
    problem = f"Each run has up to {places.max() + 1} rows of one name, at different levels"
    if selection.by:
        return [part(x, series.values[x], f"{problem}, so they are taken apart.") for x in groups.members(places)]
    keys = [argument(x.handle(selection.table.columns)) for x in (*selection.keys, *selection.suspects) if x != label]
    fix = f"Take them apart with --by {keys[0]}" if keys else "Add a column that names them"
    raise InputError(f"{problem}. {fix}, or merge them with --by none.")


def _read_times(cells: Cells) -> Times | None:
    selection = cells.selection
    if not selection.stamps:
        return None
    column, stamps = selection.stamps[0], cells.written
    if column.kind == "date" or len(selection.stamps) > 1:
        return read_dates(stamps, selection.options.date_order, selection.notes)
    if column.kind != "number":
        return as_written(stamps, selection.notes, f"Column {quoted(column.name)} holds no full dates")
    decimal = "," if "," in decimal_evidence(column.sample) else "."
    numbers = np.array([float(x) if x.isdecimal() else (parse_number(x, decimal) or [np.nan])[0] for x in stamps])
    counts = columns.counts(column)
    times = Times(numbers, (numbers,)) if counts else numbers_as_times(numbers, columns.is_named_date(column))
    return times._replace(counted=times.shown.dtype.kind == "f" and selection.options.time_column is None)


def _drop_undated(cells: Cells, times: Times, rows: np.ndarray, notes: Notes) -> tuple[Times, np.ndarray]:
    """Skip a few rows whose time can't be read. If there are many, it is the times that can't be trusted."""
    if not times.readings or times.yearless:
        return times, rows
    dated = np.logical_and.reduce([np.isfinite(reading[rows]) for reading in times.readings])
    if not (undated := rows[~dated]).size:
        return times, rows
    example = f"{quoted(cells.written[undated[0]])} on line {cells.lines[undated[0]]}"
    if undated.size > max(3, len(rows) / 10) or undated.size == len(rows):
        return as_written(cells.written, notes, f"Times such as {example} can't be read"), rows
    notes.append(f"Skipped rows whose time can't be read, the first being {example}.")
    return times, rows[dated]


def check_single(cells: Cells, rows: np.ndarray, values: np.ndarray, times: np.ndarray | None, notes: Notes) -> None:
    """Raise if these rows, which are in time order, hold several series that the user has not asked to merge."""
    selection = cells.selection
    if selection.options.by == "none":
        return
    by, every = selection.by, selection.table.columns
    keys = {column.name: cells.of(column, rows) for column in selection.keys}
    if names := groups.declared_series(keys, times):
        several = [x for x in selection.keys if x.name in names]
        raise groups.several_series(several, keys[names[0]], "names several series", by, every)
    for column in selection.suspects:
        if groups.interleaves(texts := cells.of(column, rows), values):
            if by or groups.describes_rows(column, texts, times):
                split = argument(",".join(x.handle(every) for x in (*by, column)))
                notes.append(f"The level differs with column {quoted(column.name)}. --by {split} takes each apart.")
                return
            raise groups.several_series([column], texts, "interleaves series at different levels", by, every)
    if selection.table.meaning.tool or not selection.suspects:
        return
    rows = np.sort(rows)
    ticks = list(map(groups.name, zip(*(cells.of(x, rows) for x in selection.ticks), strict=True)))
    sparse = not selection.stamps or columns.counts(selection.stamps[0])
    if times is not None and times.dtype.kind == "M":
        sparse = bool(np.all(np.diff(np.unique(times)) >= runs.APART))
    for column in (x for x in selection.suspects if x != selection.label):
        texts = cells.of(column, rows)
        if selection.unordered:
            runs.refuse_a_single_run(column, texts, every)
        elif ticks and runs.share_runs(column, texts, ticks, sparse):
            raise groups.several_series([column], texts, "names several series", by, every)
