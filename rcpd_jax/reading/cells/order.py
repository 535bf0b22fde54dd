"""Putting rows in time order, as far as the times are certain."""

import numpy as np

from rcpd_jax.errors import InputError
from rcpd_jax.reading.cells.times import Times
from rcpd_jax.reading.messages import Notes

_HOUR = np.timedelta64(1, "h")
_YEAR = np.timedelta64(366, "D")
_CLOCK_CHANGE_MONTHS = (3, 4, 9, 10, 11)  # autumn in either hemisphere
_CLOCK_CHANGE_HOURS = (23, 0, 1, 2, 3)


def in_time_order(times: Times, rows: np.ndarray, notes: Notes) -> np.ndarray:
    """`rows`, oldest first."""
    readings = [reading[rows] for reading in times.readings]
    if not readings or len(rows) < 2:
        return rows
    if times.yearless:
        order = np.arange(len(rows))[:: -1 if all(map(_runs_backwards, readings)) else 1]
    else:
        order, *others = (_order(reading, times.local, notes) for reading in readings)
        if any(np.any(order != other) for other in others):
            raise InputError(times.doubt)
    return rows[order]


def _runs_backwards(times: np.ndarray) -> bool:
    """Whether dates without a year only ever step back, also across New Year."""
    steps = -np.diff(times[np.isfinite(times)]) % _YEAR
    return bool(np.any(steps) and np.all(steps < _YEAR / 3))


def _order(times: np.ndarray, local: bool, notes: Notes) -> np.ndarray:
    """A stable order, taken from the end if the file is newest first, so that ties are reversed as well."""
    order = np.arange(len(times))
    if np.sum(times[1:] < times[:-1]) > np.sum(times[1:] > times[:-1]):
        order = order[::-1]
    times = times[order]
    if local and (repeats := _clocks_going_back(times)).size:
        day = times[repeats[0]].astype("datetime64[D]")
        notes.once("The clocks go back", f" on {day}, so the hour that repeats keeps the file's order.")
        times = _with_second_passes(times, repeats)
    return order[np.argsort(times, kind="stable")]


def _clocks_going_back(times: np.ndarray) -> np.ndarray:
    """The rows at which an hour of an autumn night starts again."""
    back = times[:-1] - times[1:]
    rows = 1 + np.flatnonzero((back >= np.timedelta64(5, "m")) & (back <= _HOUR))
    hours = times[rows].astype("datetime64[h]")
    month = times[rows].astype("datetime64[M]").astype(np.int64) % 12 + 1
    night = np.isin(hours.astype(np.int64) % 24, _CLOCK_CHANGE_HOURS) & np.isin(month, _CLOCK_CHANGE_MONTHS)
    rows = rows[night & (times[rows - 1] <= hours + _HOUR)]
    return rows if len(rows) > np.sum(back >= np.timedelta64(5, "m")) / 4 else rows[:0]  # else they are just shuffled


def _with_second_passes(times: np.ndarray, repeats: np.ndarray) -> np.ndarray:
    """Times that sort rightly: those from each second pass on are moved an hour later."""
    hours = times[repeats].astype("datetime64[h]")
    starts = np.unique(hours).astype(times.dtype)
    moved = np.searchsorted(starts + _HOUR, times, "left")
    for row, next_row, hour in zip(repeats, [*repeats[1:], len(times)], hours, strict=True):
        inside = (times[row:next_row] >= hour) & (times[row:next_row] <= hour + _HOUR)
        moved[row : next_row if inside.all() else row + int(np.argmin(inside))] += 1
    return times + moved * _HOUR
