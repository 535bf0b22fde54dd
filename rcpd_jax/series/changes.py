"""All the changes of one series or of many."""

import warnings
from typing import Any, NamedTuple

import jax
import numpy as np

from rcpd_jax.detectors.base import Detector
from rcpd_jax.detectors.self_scaled import SelfScaledFCS
from rcpd_jax.numerics.checks import InputError
from rcpd_jax.series import diagnostics, levels
from rcpd_jax.series.scanning import alarms_in
from rcpd_jax.series.settings import Search

WANDERS = 8  # the default min_shift, in units of `diagnostics.wander`


class Change(NamedTuple):
    index: int  # type: ignore[assignment]  # the first sample after the change
    alarm_index: int  # the sample at which the detector knew
    time: Any  # of the sample at `index`, or None
    before: float
    after: float


class Findings(NamedTuple):
    changes: list[Change]
    floor: float  # changes smaller than this were put down to wander, and left out
    problem: str | None  # a broken assumption


def find_changes(
    data: Any,
    detector: Any = None,
    *,
    v: float | None = None,
    epsilon: float | None = None,
    false_alarm: float | None = None,
    mean_time: float | None = None,
    min_shift: float | None = None,
    transform: str = "none",
    times: Any = None,
) -> Any:
    """The list of `Change`s in a series. Missing values are skipped, and indices count them too.

    A 2-D array or a list of series gives a list of such lists, one for each row. A pandas DataFrame
    gives a dict, with one for each column. An `AssumptionWarning` reports a trend or autocorrelation.

    Args:
      detector: any detector. The default is `SelfScaledFCS`, or `CatoniFCS` if `v` is given.
      false_alarm: the chance of any alarm in a series without a change. The default is 0.05.
      mean_time: in place of that, the mean number of samples between false alarms.
      min_shift: the smallest change to report. The default is 0 unless the level wanders by itself.
      transform: "log" finds relative changes, and "log-return" changes in the rate of growth.
      times: one for each sample. The default is the index of a pandas object.

    >>> find_changes([3, 4, 3, 3, 4] * 20 + [9, 8, 9, 9, 8] * 20)
    [Change(index=100, alarm_index=..., time=None, before=3.4..., after=8.6...)]
    """
    search = Search(detector, v, epsilon, false_alarm, mean_time, min_shift, transform)
    rows, many = _as_rows(data)
    if times is None and hasattr(data, "iloc"):
        times = data.index
    times = getattr(times, "array", times)  # by position, whatever its own index
    if times is not None and any(len(times) != len(row) for row in rows):
        raise InputError(f"times has {len(times)} entries. Give one for each sample of the series.")

    findings = examine(rows, search, times)
    if problems := [(number, found.problem) for number, found in enumerate(findings) if found.problem]:
        subject = f"Series {problems[0][0]} (one of {len(problems)} such)" if many else "The series"
        warnings.warn(describe_problem(subject, problems[0][1]), diagnostics.AssumptionWarning, stacklevel=2)
    changes = [found.changes for found in findings]
    return (
        dict(zip(data.columns, changes, strict=True)) if hasattr(data, "columns") else changes if many else changes[0]
    )


def describe_problem(subject: str, problem: str) -> str:
    return (
        f"{subject} {problem}, so the false-alarm bound doesn't hold and some changes may be only drift. Try a "
        "larger minimum shift, the log-return transform, or calibration on a quiet stretch."
    )


def _as_rows(data: Any) -> tuple[list[np.ndarray], bool]:
    """The series as float64 arrays, and whether they came as a collection."""
    try:
        if hasattr(data, "iloc"):
            kinds = [getattr(dtype, "kind", "O") for dtype in np.atleast_1d(data.dtypes)]
            data = np.array("dates") if set(kinds) & set("mM") else data.to_numpy(float, na_value=np.nan).T
        if isinstance(data, list | tuple) and data and np.ndim(data[0]):
            rows, many = [np.asarray(row, float) for row in data], True
        else:
            array: np.ndarray = np.ma.filled(
                np.ma.asarray(data if np.ma.isMA(data) else np.asarray(data), float), np.nan
            )
            rows, many = (list(array), True) if array.ndim == 2 else ([array], False)
    except (TypeError, ValueError) as error:
        raise InputError(f"The data must be numbers, with None or NaN where one is missing ({error}).") from None
    if any(row.ndim != 1 for row in rows):
        raise InputError("The data must be one series, or a table with one series in each row.")
    if len(rows) > 1 and max(map(len, rows)) == 1:
        raise InputError("Each row is a series, and these have one sample each. Flatten or transpose the data.")
    return rows, many


def examine(rows: list[np.ndarray], search: Search, times: Any = None) -> list[Findings]:
    """What `find_changes` finds in each row, with its reservations."""
    if not rows:
        return []
    positions = [np.flatnonzero(np.isfinite(row)) for row in rows]
    series = [search.transformed(row[kept]) for row, kept in zip(rows, positions, strict=True)]
    if search.transform == "log-return":
        positions, series = [kept[1:] for kept in positions], [xs[1:] for xs in series]
    detector = search.detector_for(max(map(len, series)))
    if isinstance(detector, SelfScaledFCS) and search.min_shift:
        margin = min((search.margin(xs) for xs in series if len(xs)), default=0.0)
        detector = detector.replace(min_shift=max(float(detector.min_shift), margin))
    with jax.enable_x64(True):  # for this block alone: levels far apart would swallow the noise in float32
        alarms = alarms_in(
            detector, [detector.centre(xs) for xs in series] if isinstance(detector, Detector) else series
        )
    return [_findings(*parts, search, times) for parts in zip(series, positions, alarms, strict=True)]


def _findings(xs: np.ndarray, positions: np.ndarray, pairs: levels.Pairs, search: Search, times: Any) -> Findings:
    if not len(xs):
        return Findings([], 0.0, None)
    pairs, found = levels.drop_small(xs, levels.relocate(xs, pairs), search.matters)
    floor, count = 0.0, len(pairs)
    if pairs and search.min_shift is None and search.detector is None and search.v is None:
        floor = WANDERS * diagnostics.wander(levels.residuals(xs, pairs, found))
        pairs, found = levels.drop_small(xs, pairs, lambda before, after: abs(after - before) >= floor)
    changes = []
    for (change, alarm), before, after in zip(pairs, found[:-1], found[1:], strict=True):
        index = int(positions[change])
        time = None if times is None else times[index]
        changes.append(Change(index, int(positions[alarm]), time, search.shown(before), search.shown(after)))
    problem = diagnostics.broken_assumption(
        levels.residuals(xs, pairs, found), [change for change, _ in pairs], 2 * search.margin(xs)
    )
    return Findings(changes, floor if len(pairs) < count else 0.0, problem)
