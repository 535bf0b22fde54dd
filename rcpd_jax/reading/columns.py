"""Choosing the column of values and the column of times."""

import re

import numpy as np

from rcpd_jax.numerics import checks
from rcpd_jax.numerics.checks import InputError
from rcpd_jax.reading.dates import epoch_unit
from rcpd_jax.reading.layout import Column
from rcpd_jax.reading.numbers import decimal_evidence, parse_number

PREFERRED = ("close", "close/last", "closing price", "adj close", "price", "last", "value", "rtt", "latency")
_STAMP = re.compile(r"\b(date|datetime|timestamp|epoch|unix|datum|fecha|zeitstempel|ts)\b")
_TIME = re.compile(r"\b(time|zeit|t|day|year|step|elapsed|seconds)\b")
_ROW_NUMBER = re.compile(r"(|#|id|i|n|no\.?|nr\.?|sno|seq|row|idx|index|sample|unnamed: 0|\d+)")


def _plain(name: str) -> str:
    return " ".join(name.casefold().replace("_", " ").split())


def is_named_date(column: Column) -> bool:
    return any(_STAMP.search(_plain(name)) for name in column.names)


def named_column(columns: list[Column], wanted: str, flag: str) -> Column:
    """The column with a name, in any letter case, or else with a number from 1."""
    exact = [column for column in columns if wanted == column.name and column.names]
    matches = exact or [column for column in columns if _plain(wanted) in map(_plain, column.names)]
    if len(matches) > 1:
        numbers = ", ".join(str(column.number) for column in matches)
        raise InputError(f"Columns {numbers} are all named {wanted!r}. Give {flag} one of those numbers.")
    if matches:
        return matches[0]
    if not (wanted.isdecimal() and 1 <= int(wanted) <= len(columns)):
        try:
            checks.one_of("column", wanted, [column.name for column in columns])
        except InputError as error:
            raise InputError(f"{error} Give {flag} a name, or a number from 1 to {len(columns)}.") from None
    return columns[int(wanted) - 1]


def _numbers(column: Column) -> np.ndarray:
    mark = "," if "," in decimal_evidence(column.sample) else "."
    return np.array([number.value if (number := parse_number(cell, mark)) else np.nan for cell in column.sample])


def time_column(columns: list[Column], values: Column | None) -> Column | None:
    """The first column of dates, or else one of numbers that both look and run like times."""
    others = [column for column in columns if column is not values]
    numeric = [column for column in others if column.kind == "number"]
    if dated := [column for column in others if column.kind == "date"]:
        return dated[0]
    for column in numeric if values or len(numeric) > 1 else []:
        numbers = _numbers(column)
        numbers = numbers[np.isfinite(numbers)]
        steps = np.diff(numbers)
        ordered = np.any(steps) and max(np.mean(steps >= 0), np.mean(steps <= 0)) >= 0.9
        named = any(_TIME.search(_plain(name)) for name in column.names)
        unix = epoch_unit(numbers) is not None
        if is_named_date(column) or (named and (ordered or unix)) or (unix and ordered and column.number == 1):
            return column
    unread = (column for column in others if column.kind == "text" and is_named_date(column))
    return next((column for column in others if column.kind == "clock"), None) or next(unread, None)


def value_column(columns: list[Column], times: Column | None) -> Column:
    """The one plausible column of numbers, or the one with a usual name. Raises if that leaves a choice."""
    numeric = [column for column in columns if column.kind == "number" and column is not times]
    if not numeric:
        raise InputError("It has no column of numbers. Check the file, or give --delimiter.")
    for name in PREFERRED:
        if len(matches := [column for column in numeric if name in map(_plain, column.names)]) == 1:
            return matches[0]
        if matches:
            break
    plausible = [column for column in numeric if not _is_row_number(column)] or numeric
    plausible = [column for column in plausible if not set(column.sample) <= {"0", "1", ""}] or plausible
    if len(plausible) == 1:
        return plausible[0]
    if not plausible[0].names and _are_candles(plausible[:4]):
        return plausible[3]
    listing = ", ".join(f"{column.number} ({column.name})" if column.names else column.name for column in plausible)
    raise InputError(f"It has several columns of numbers: {listing}. Choose one with --column.")


def _is_row_number(column: Column) -> bool:
    steps = np.diff([int(cell) for cell in column.sample if cell.isdecimal()])
    return bool(_ROW_NUMBER.fullmatch(_plain(column.name))) and set(steps) in ({1}, {-1})


def _are_candles(columns: list[Column]) -> bool:
    """Whether four columns run like open, high, low and close prices."""
    if len(columns) < 4:
        return False
    prices = np.stack([_numbers(column) for column in columns])
    prices = prices[:, np.isfinite(prices).all(axis=0)]
    return prices.shape[1] >= 5 and bool(np.all((prices[1] == prices.max(axis=0)) & (prices[2] == prices.min(axis=0))))
