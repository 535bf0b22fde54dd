"""A column of times: which reading of its dates is right, and whether that is certain."""

import datetime
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rcpd_jax.errors import InputError
from rcpd_jax.reading.cells import zones
from rcpd_jax.reading.cells.dates import Day, Stamp, parse_stamp
from rcpd_jax.reading.messages import Notes, quoted

_ISO = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}(?:[T ][0-9]{2}:[0-9]{2}(?::[0-9]{2}(?:\.[0-9]{1,9})?)?Z?)?")
_LATEST_SHORT_YEAR = 45  # a column of two-digit years that ends later is of the last century
_LEAP_YEAR = 2000  # stands in for a year that is not given
_NOT_A_TIME = np.datetime64("NaT", "us")


class Times(NamedTuple):
    """A column of times.

    Attributes:
      shown: datetime64, numbers, or the text of times that have no certain reading.
      readings: every reading that may be right. Rows are put in order only as far as all agree.
      local: whether these are times on a wall clock, which may be put back.
      yearless: whether the readings repeat after a year.
      doubt: what to tell the user if the readings disagree.
      counted: whether these are plain numbers, such as steps, that the user did not ask to sort by.
    """

    shown: np.ndarray
    readings: tuple[np.ndarray, ...] = ()
    local: bool = False
    yearless: bool = False
    doubt: str = ""
    counted: bool = False


def as_written(cells: Sequence[str], notes: Notes, why: str) -> Times:
    notes.append(f"{why}, so the rows keep the file's order.")
    return Times(np.array(cells, object))


def read_dates(cells: Sequence[str], order: str | None, notes: Notes) -> Times:
    """Times in UTC if they carry a zone, with NaT for a cell that is no date."""
    if all(map(_ISO.fullmatch, filter(None, cells))):
        try:
            times = np.array([cell.removesuffix("Z") for cell in cells], "datetime64[us]")
            return Times(times, (times,), local=not any(cell.endswith("Z") for cell in cells))
        except ValueError:
            pass  # such as 30 February, which the slower way skips
    stamps = [parse_stamp(cell) for cell in cells]
    example = quoted(next((cell for cell, stamp in zip(cells, stamps, strict=True) if stamp), ""))
    days = list(dict.fromkeys(stamp.day for stamp in stamps if stamp))
    readings = _readings(days, order, example, notes)
    if not readings:
        return as_written(cells, notes, f"Dates such as {example} have no certain reading")
    place = {day: index for index, day in enumerate(days)}
    which = np.array([place[stamp.day] if stamp else -1 for stamp in stamps])
    clock = np.array([(stamp.microseconds or 0) if stamp else 0 for stamp in stamps], "timedelta64[us]")
    found = [np.append(dates, _NOT_A_TIME)[which] + clock for dates in readings.values()]
    if any("y" not in name.lower() for name in readings):
        notes.append(f"Dates such as {example} have no year, so they are shown as written.")
        return Times(np.array(cells, object), tuple(found), yearless=True)
    offsets = _offsets(stamps, found[0], notes)
    if offsets is None:
        return as_written(cells, notes, f"The zones of times such as {example} are not certain")
    found, local = [times - offsets for times in found], not any(stamp and stamp.zone for stamp in stamps)
    if len(found) == 1:
        return Times(found[0], (found[0],), local)
    flags = " or ".join(f"--date-order {name.lower().replace('myd', 'ymd')}" for name in readings)
    could = "be day first or month first" if not any(name[-1] == "d" for name in readings) else "start with the year"
    doubt = f"Dates such as {example} could {could}. Give {flags}."
    notes.append(f"{doubt} Times are shown as written.")
    return Times(np.array(cells, object), tuple(found), local, doubt=doubt)


def _readings(days: list[Day], order: str | None, example: str, notes: Notes) -> dict[str, np.ndarray]:
    """The dates under each order that fits as many of them as any does."""
    open_days = [day for day in days if len(day.orders) > 1]
    names = list(dict.fromkeys(name for day in open_days or days[:1] for name in day.orders))
    has_year = ["y" in "".join(day.orders).lower() for day in days]
    if not open_days and days:
        names = ["Ymd" if sum(has_year) > len(days) / 2 else "md"]
    if order and open_days and len(open_days[0].numbers) == 3:
        named_month = "myd" in names
        wanted = ("myd" if order == "ymd" else "mdy") if named_month else order
        names = [name for name in names if name.strip(".").lower() == wanted][:1]
        dates = _dates(days, names[0]) if names else None
        if dates is None or (not named_month and any(day.numbers[order.index("m")] > 12 for day in open_days)):
            raise InputError(f"Dates such as {example} don't all fit the order {order}. Give another --date-order.")
        return {names[0]: dates}
    if "my" in names:
        names = ["my" if _are_months(days) else "md"]
    distinct = {name.lower(): name for name in names}
    found = {name: _dates(days, name) for name in distinct.values()}
    fitting = {name: int(np.isfinite(dates).sum()) for name, dates in found.items()}
    best = [name for name in found if fitting[name] == max(fitting.values()) > 0]
    best = [name for name in best if name[0] != "."] or best
    if len(best) == 1 and best[0].strip(".").lower() in ("dmy", "mdy"):
        others = [day.numbers for day in open_days if day.orders[0][0] == "d" and len(day.numbers) == 3]
        if any(12 < a <= 31 and b <= 12 for a, b, _ in others) and any(a <= 12 < b <= 31 for a, b, _ in others):
            raise InputError(f"Dates such as {example} have the day first on some rows only. Mend them.")
    return _weigh_year_first({name.strip("."): found[name] for name in best}, example, notes)


def _weigh_year_first(found: dict[str, np.ndarray], example: str, notes: Notes) -> dict[str, np.ndarray]:
    """Taking days for years scatters dates over decades, which tells 24-03-14 from 14-03-24."""
    name = next((name for name in ("ymd", "myd") if name in found), None)
    usual = {other: dates for other, dates in found.items() if other != name}
    if name is None or not usual:
        return found

    def span_and_turns(dates: np.ndarray) -> tuple[int, int]:
        known = dates[np.isfinite(dates)].astype(np.int64)
        return int(np.ptp(known)), int(min(np.sum(np.diff(known) > 0), np.sum(np.diff(known) < 0)))

    span, turns = span_and_turns(found[name])
    usual_span, usual_turns = map(min, zip(*map(span_and_turns, usual.values()), strict=True))
    if span >= usual_span or turns > usual_turns:
        return usual
    if turns == usual_turns:
        return found
    notes.append(f"Read dates such as {example} with the year first. If that is wrong, give --date-order.")
    return {name: found[name]}


def _are_months(days: list[Day]) -> bool:
    """Whether dates such as Jan-18 run like months of several years, and not like days."""
    if any(day.orders == ("md",) for day in days):
        return False
    months, numbers = np.array([day.numbers for day in days if "my" in day.orders]).T
    if np.any((numbers > 31) | (numbers == 0)):
        return True
    steps = np.diff(12 * numbers + months)
    steady = len(steps) and max(np.mean((steps > 0) & (steps <= 6)), np.mean((steps < 0) & (steps >= -6))) >= 0.8
    return bool(steady and np.ptp(numbers))


def _dates(days: list[Day], name: str) -> np.ndarray:
    """Each day under the order `name`, or under its own if it has only one."""
    wanted = name.strip(".").lower()
    parts = []
    for day in days:
        fitting = [order.strip(".") for order in day.orders if order.strip(".").lower() == wanted]
        order = fitting[0] if fitting else day.orders[0] if len(day.orders) == 1 else ""
        usable = order and ("y" in order.lower()) == ("y" in wanted)
        parts.append(dict(zip(order, day.numbers, strict=True)) if usable else {})
    years = _whole_years({part["y"] for part in parts if "y" in part})
    dates = []
    for part in parts:
        try:
            year = years[part["y"]] if "y" in part else part.get("Y", _LEAP_YEAR)
            dates.append(datetime.date(year, part["m"], part.get("d", 1)).isoformat())
        except (KeyError, ValueError):
            dates.append("NaT")
    return np.array(dates, "datetime64[us]")


def _whole_years(short: set[int]) -> dict[int, int]:
    """The centuries that put two-digit years closest together. There are none if the years fill a century."""
    years = sorted(short)
    if not 0 < len(years) < 100:
        return {}
    last = years[int(np.argmax(np.diff([*years, years[0] + 100])))]
    end = last + (2000 if last <= _LATEST_SHORT_YEAR else 1900)
    return {year: end - (last - year) % 100 for year in years}


def _offsets(stamps: list[Stamp | None], times: np.ndarray, notes: Notes) -> np.ndarray | None:
    """How far each time is ahead of UTC, or None if that is unknown and may differ from row to row."""
    written = [stamp.zone if stamp else "" for stamp in stamps]
    names = set(written) - {""}
    known = names if len(names) < 100 else set()
    fixed = {name: zones.fixed_offset(name, known) for name in names}
    if strange := [name for name in names if fixed[name] is None and not zones.region(name)]:
        if len(names) > 1:
            return None
        notes.append(f"The zone {quoted(strange[0])} has no certain offset, so times are shown in it, not in UTC.")
    seconds = np.array([fixed.get(name) or 0 for name in written])
    newest_first = np.sum(times[1:] < times[:-1]) > np.sum(times[1:] > times[:-1])
    previous, second_pass = datetime.datetime.min, False
    for row in range(len(written))[:: -1 if newest_first else 1]:
        region = zones.region(written[row]) if "/" in written[row] else None
        if region and isinstance(time := times[row].item(), datetime.datetime):
            passes = (time.replace(tzinfo=region, fold=fold) for fold in (0, 1))  # they differ in the hour that repeats
            offsets = [int((x.utcoffset() or datetime.timedelta()).total_seconds()) for x in passes]
            second_pass = offsets[0] > offsets[1] and (second_pass or 0 < (previous - time).total_seconds() <= 3600)
            seconds[row], previous = offsets[second_pass], time
    return seconds.astype("timedelta64[s]")


def epoch_unit(values: np.ndarray) -> float | None:
    """Microseconds per unit, if the numbers look like Unix times from 1973 to 2100."""
    return next((1e6 / n for n in (1, 1e3, 1e6, 1e9) if np.all((values > 1e8 * n) & (values < 4.1e9 * n))), None)


def numbers_as_times(values: np.ndarray, named_date: bool) -> Times:
    """Unix times, YYYYMMDD and spreadsheet day numbers as datetime64. Other numbers stay numbers."""
    values = np.where(np.isfinite(values), values, np.nan)
    known = values[np.isfinite(values)]
    if not known.size:
        return Times(values, (values,))
    digits = {len(str(int(value))) for value in (known.min(), known.max())}
    if digits in ({8}, {12}, {14}) and str(known[0])[:2] in ("19", "20"):
        texts = (f"{value:.0f}".ljust(14, "0") for value in values)
        packed = read_dates([f"{text[:8]}T{text[8:]}" for text in texts], None, Notes())
        if packed.shown.dtype != object and np.isfinite(packed.shown).sum() == len(known):
            return packed
    if unit := epoch_unit(known):
        times = np.round(values * unit).astype("datetime64[us]")
        return Times(times, (times,))
    if named_date and np.all((known > 10_000) & (known < 80_000)):
        times = np.round((values - 25_569) * 86_400).astype("datetime64[s]").astype("datetime64[us]")
        return Times(times, (times,), local=True)
    return Times(values, (values,))
