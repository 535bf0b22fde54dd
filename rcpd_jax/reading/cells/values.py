"""A column's cells as numbers: its decimal mark, its unit, and its codes for a missing value."""

import math
import re
from collections.abc import Sequence

import numpy as np

from rcpd_jax.errors import InputError
from rcpd_jax.reading.cells import units
from rcpd_jax.reading.cells.numbers import MULTIPLIERS, decimal_evidence, is_missing, parse_clock, parse_number
from rcpd_jax.reading.messages import Notes, quoted
from rcpd_jax.reading.options import ReadOptions
from rcpd_jax.reading.table import Column, Table

TRUTH = {"true": 1.0, "false": 0.0, "yes": 1.0, "no": 0.0}
_SUFFIX = re.compile(r"\d ?([A-Za-z]{1,5})$")


def decimal_mark(table: Table, column: Column, cells: Sequence[str], options: ReadOptions, notes: Notes) -> str:
    """The decimal mark that these cells show, or failing that the other columns."""
    if options.decimal:
        return options.decimal
    own = decimal_evidence(cells)
    if "." in own and "," in own:
        raise InputError(
            f"Column {quoted(column.name)} has both {quoted(cells[own['.']])} and {quoted(cells[own[',']])}. "
            "Mend one, or name the decimal mark with --decimal."
        )
    shown = own.keys() - {"either"}
    if not shown and "either" in own:
        example = cells[own["either"]]
        shown = table.certain_decimals
        if len(shown) != 1 and "," in example:
            raise InputError(
                f"The comma in {quoted(example)} could mark decimals or thousands. Give --decimal , or --decimal ."
            )
        if len(shown) != 1 and not table.decimal_point:
            notes.append(f"Read the point in {quoted(example)} as decimal. If it marks thousands, give --decimal ,")
    return "," if shown == {","} else "."


def broken_end(finite: np.ndarray, notes: Notes) -> int:
    """How many NaN or infinite values end a series, unless they are its usual filler between one value and the next."""
    *gaps, last = np.diff(np.flatnonzero(finite), append=len(finite)) - 1 if finite.any() else [0]
    if last <= (max(gaps) if gaps and np.median(gaps) else 0):
        return 0
    notes.append(f"Warning: It ends with {last:,} NaN or infinite value{'s' * int(last > 1)}.")
    return int(last)


def why_unread(newer: Sequence[str], gaps: np.ndarray, garbled: bool) -> str:
    """Why a series' newest row gave no value, or "" if it gave one or none was due, as in a column filled now and then.

    `newer` are its cells after the last value, and `gaps` the numbers of such cells between the earlier values.
    """
    if garbled or not newer:
        return "a newer row was lost or can't be read" * bool(garbled)
    beats = np.diff(np.flatnonzero(np.append(gaps, 1)))
    sparse = len(beats) > 2 and (np.median(gaps) > 0 or np.ptp(beats) <= 1)
    if sparse and len(newer) <= gaps.max() and all(map(is_missing, newer)):
        return ""
    return f"its newest row, with {quoted(newer[-1]) if newer[-1] else 'no value'}, was skipped"


class Values:
    """Reads the cells of one series, in the unit of the first that has one."""

    def __init__(self, column: Column, cells: Sequence[str], decimal: str, options: ReadOptions, notes: Notes) -> None:
        self.decimal, self.notes, self.unit = decimal, notes, ""
        self.unread = 0  # cells that hold something other than a number
        self.codes = {str(code).strip().lower() for code in options.missing}
        self.code_values = {number.value for code in self.codes if (number := parse_number(code, "."))}
        self.truth = TRUTH if column.kind != "number" else {}
        suffixes = {match[1] for cell in cells if cell[-1:].isalpha() and (match := _SUFFIX.search(cell))}
        self.multipliers = dict(MULTIPLIERS)
        if suffixes & units.BYTES.keys() - {"B"}:
            del self.multipliers["B"]  # bytes, not billions
        if suffixes & {"k", "K", "M"}:
            self.multipliers |= {"G": 1e9, "T": 1e12}

    def number(self, line: int, cell: str) -> float:
        """A cell's value, or NaN if it has none."""
        if self.codes and cell.lower() in self.codes:
            return math.nan
        try:
            value = float(cell if self.decimal == "." and "_" not in cell else "")
        except ValueError:
            value = self._unusual_number(line, cell)
        return value if math.isfinite(value) and value not in self.code_values else math.nan

    def is_not_finite(self, cell: str) -> bool:
        """Whether a cell says NaN or infinity, and the user has not called that a code for a missing value."""
        return cell.lower().lstrip("+-") in ("nan", "inf", "infinity") and cell.lower() not in self.codes

    def _unusual_number(self, line: int, cell: str) -> float:
        number = parse_number(cell, self.decimal, self.multipliers)
        if number is None and (number := parse_clock(cell)) and cell.count(":") == 1:
            self.notes.once("Read durations", f" such as {quoted(cell)} as minutes and seconds.")
        if number is None:
            if cell.lower() in self.truth:
                return self.truth[cell.lower()]
            if not is_missing(cell):
                self.unread += 1
                example = f"{quoted(cell)} on line {line}"
                self.notes.once("Skipped cells that are not numbers", f", the first being {example}.")
            return math.nan
        self.unit = self.unit or number.unit
        if number.unit in ("", self.unit) or number.value in self.code_values:
            return number.value
        factor = units.factor(number.unit, self.unit)
        if factor is None:
            raise InputError(
                f"Line {line} has {quoted(cell)}, but earlier values are in {self.unit}. "
                "Use one unit, or choose one kind of row with --where."
            )
        self.notes.once("Converted the values", f" to {self.unit}, the first row's unit.")
        return float(f"{number.value * factor:.15g}")  # so that 1.348 s is exactly 1348 ms
