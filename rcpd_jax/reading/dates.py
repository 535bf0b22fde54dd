"""Dates and times as people write them."""

import re
import warnings
from collections.abc import Sequence

import numpy as np
import pandas as pd
from pandas.tseries.api import guess_datetime_format

from rcpd_jax.numerics.checks import InputError

ORDERS = ("dmy", "mdy", "ymd")
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,?\s+)?"
_DATE = re.compile(
    rf"{_WEEKDAY}(?:\d{{1,4}}([-/.]) ?\d\d?\1 ?\d{{1,4}}(?:$|[ T,_:].*)|\d{{4}}[-/]\d\d?$|\d\d?/\d{{4}}$"
    rf"|\d{{8}}[T ]\d\d|\d{{4}}-?Q\d|\d{{4}}年"
    rf"|(?:\d{{1,4}}(?:st|nd|rd|th)?[-/. ]*)?\b{_MONTH}[-/, ]+\d|\d\d?{_MONTH}\d\d)",
    re.IGNORECASE,
)
_CLOCK = re.compile(r"\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[ap]m)?", re.IGNORECASE)
_SHORT_FIRST = re.compile(rf"{_WEEKDAY}(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{{4}}|\d\d)(?!\d),?(.*)", re.IGNORECASE)
_CJK = str.maketrans({"年": "-", "月": "-", "日": ""})


class AmbiguousDatesError(InputError):
    """The day and the month could be either way round."""


def is_date(cell: str) -> bool:
    return bool(_DATE.match(cell.strip()))


def is_clock(cell: str) -> bool:
    return bool(_CLOCK.fullmatch(cell.strip()))


def parse_dates(cells: Sequence[str], order: str | None) -> np.ndarray:
    """Times as datetime64, in UTC if they carry a zone, with NaT for a cell that is no date."""
    first = next((cell for cell in cells if is_date(cell)), "")
    if _SHORT_FIRST.fullmatch(first):
        order = order or _day_month_order(cells, first)
        cells = [_year_first(cell, order) for cell in cells]
    elif "年" in first:
        cells = [cell.translate(_CJK) for cell in cells]
    text = pd.Series(cells, dtype=object)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        times = _convert(text, "ISO8601")
        for attempt in ("guess", "mixed"):  # "mixed" is slow, so it gets only what is left
            left = [row for row in np.flatnonzero(np.isnat(times)).tolist() if is_date(cells[row])]
            if left:
                layout = guess_datetime_format(cells[left[0]]) if attempt == "guess" else attempt
                usable = layout and layout.find("%d") > -1 and not re.match(r"%[dm]\W%[dm]|%Y\W%d", layout)
                times[left] = _convert(text[left], layout if layout and usable else "mixed")
    return times


def _convert(text: pd.Series, layout: str) -> np.ndarray:
    times = pd.to_datetime(text, format=layout, errors="coerce", utc=True)
    return times.dt.tz_localize(None).to_numpy().astype("datetime64[us]")


def _day_month_order(cells: Sequence[str], first: str) -> str:
    for cell in cells:
        if (match := _SHORT_FIRST.fullmatch(cell)) and max(int(match[1]), int(match[3])) > 12:
            return "ymd" if int(match[1]) > 31 else "dmy" if int(match[1]) > 12 else "mdy"
    if "/" not in first and "-" not in first:
        return "dmy"  # nobody writes the month first with dots
    raise AmbiguousDatesError(
        f"Dates such as {first!r} could be day first or month first. Give --date-order dmy or --date-order mdy."
    )


def _year_first(cell: str, order: str) -> str:
    match = _SHORT_FIRST.fullmatch(cell)
    if not match:
        return cell
    parts = dict(zip(order, match.group(1, 3, 4), strict=True))
    year = parts["y"] if len(parts["y"]) == 4 else ("19" if int(parts["y"]) >= 69 else "20") + parts["y"].zfill(2)
    if int(parts["m"]) > 12:
        raise InputError(f"The date {cell!r} doesn't fit the order {order}. Mend it, or give another --date-order.")
    return f"{year}-{parts['m']:0>2}-{parts['d']:0>2}{match[5]}"


def epoch_unit(values: np.ndarray) -> float | None:
    """Microseconds per unit, if the numbers look like Unix times from 1973 to 2100."""
    for per_second in (1, 1e3, 1e6, 1e9):
        if np.all((values > 1e8 * per_second) & (values < 4.1e9 * per_second)):
            return 1e6 / per_second
    return None


def numbers_as_times(values: np.ndarray, named_date: bool) -> np.ndarray:
    """Unix times, YYYYMMDD and spreadsheet day numbers as datetime64. Other numbers stay numbers."""
    known = values[np.isfinite(values)]
    if not known.size:
        return values
    digits = {len(str(int(value))) for value in (known.min(), known.max())}
    layout = {8: "%Y%m%d", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}.get(digits.pop()) if len(digits) == 1 else None
    if layout and str(known[0])[:2] in ("19", "20"):
        times = _convert(pd.Series([f"{value:.0f}" for value in values]), layout)
        if np.isnat(times).sum() == len(values) - len(known):
            return times
    if unit := epoch_unit(known):
        return np.round(values * unit).astype("datetime64[us]")
    if named_date and np.all((known > 10_000) & (known < 80_000)):
        return np.round((values - 25_569) * 86_400).astype("datetime64[s]").astype("datetime64[us]")
    return values
