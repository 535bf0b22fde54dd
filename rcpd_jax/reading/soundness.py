"""The one check on every reading: where the column was a guess, it must look like measurements."""

import contextlib

import numpy as np

from rcpd_jax.errors import InputError
from rcpd_jax.reading import columns
from rcpd_jax.reading.cells.times import epoch_unit
from rcpd_jax.reading.cells.values import Values
from rcpd_jax.reading.messages import Notes, quoted
from rcpd_jax.reading.selection import Selection
from rcpd_jax.reading.table import UNREAD, Column

FEWEST = 8  # values, under which even real ones may count up or stay the same
RECENT = 9e14  # microseconds from 1970 to 1998. Smaller numbers that rise are more likely a counter of bytes


def check_guess(selection: Selection, lines: np.ndarray, cells: list[str], decimal: str) -> None:
    """Raise if the column of values was a guess, and is doubtful. `cells` are its own, in the file's order."""
    column, table = selection.value, selection.table
    others = [x for x in table.columns if x != column and x not in selection.stamps + selection.by]
    # A nested key such as settings.duration has a likely name by accident.
    nested_constant = "." in column.name and len(set(column.sample)) == 1
    if not selection.guessed or (columns.is_identified(column) and not (nested_constant or columns.is_clock(column))):
        return
    reader, found = Values(column, cells, decimal, selection.options, Notes()), list[float]()
    with contextlib.suppress(InputError):  # each of several series may have a unit of its own
        found.extend(map(reader.number, lines.tolist(), cells))
    values = np.array(found)[np.isfinite(found)]
    if doubt := _doubt(column, values, reader.unread + table.skipped[UNREAD], others) or columns.unreadable(others):
        numeric = [x for x in table.columns if x.kind == "number" or (x.kind == "clock" and x in others)]
        raise InputError(f"{doubt} Choose the column to examine: {columns.candidates(numeric, table.columns)}.")


def _doubt(column: Column, values: np.ndarray, unread: int, others: list[Column]) -> str | None:
    name, steps = f"Column {quoted(column.name)}", np.diff(values / 2)
    if unread > len(values):
        return f"{name} was a guess, and only {len(values):,} of {len(values) + unread:,} rows could be read."
    if len(values) < FEWEST:
        return None
    if not steps.any():
        varying = [x for x in others if x.kind == "number" and len(set(x.sample) - {""}) > 1 and not columns.counts(x)]
        return f"{name} never changes, while column {quoted(varying[0].name)} does." if varying else None
    # With no other numbers in the table, and a name that says nothing, it can only be the one meant.
    rival = any(x.kind in ("number", "clock") for x in others) or (column.names and columns.counts_rows(column))
    if rival and set(2 * steps) in ({1}, {-1}) and values[0] % 1 == 0:
        return f"{name} only counts the rows."
    if columns.holds_timestamps(column) and values.min() * (epoch_unit(values) or 0) > RECENT:
        return f"{name} holds timestamps."
    return f"{name} is a clock or a counter." if columns.is_named_clock(column) else None
