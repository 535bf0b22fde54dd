"""All the changes of one series or of many."""

import functools
import warnings
from collections.abc import Collection
from typing import Any

import numpy as np

from rcpd_jax.errors import InputError
from rcpd_jax.series import clock, diagnostics, kinds, levels
from rcpd_jax.series.change import Change, Findings
from rcpd_jax.series.settings import Search
from rcpd_jax.series.whole.report import report


def find_changes(
    data: Any,
    detector: Any = None,
    *,
    v: float | None = None,
    epsilon: float | None = None,
    false_alarm: float | None = None,
    mean_time: float | None = None,
    min_shift: float | str | None = None,
    transform: str = "none",
    times: Any = None,
    kinds: Collection[str] | None = None,
    period: float | str | None = None,
    assume: Collection[str] | None = None,
    suspected: bool = False,
) -> Any:
    """Find the changes in a whole series. It needs no settings.

    It finds changes of level, rate, tail, spread and slope, and takes a trend, a cycle and autocorrelation as ordinary.
    With a streaming detector in place of that search, an `AssumptionWarning` reports a trend or autocorrelation. See
    docs/guides/detection.md.

    Args:
      data: a list, an array or a pandas Series. Missing values are skipped, and indices count them too. A 2-D array or
        a list of lists holds a series in each row, and a DataFrame one in each column.
      detector: any streaming detector, in place of the default search.
      v: a bound on E|X − mean|^(1 + epsilon). Giving it asks for `CatoniFCS`, which has a proved guarantee.
      epsilon: the order of that moment, less 1. The default is 1.
      false_alarm: the chance of any alarm in a series without a change. The default is 0.05.
      mean_time: in place of that, the mean number of samples between false alarms.
      min_shift: the smallest change to report, in the data's units or as a share such as "5%". The default is 0, but
        the small ones are left out of a series with more than 8 changes.
      transform: "log" finds relative changes, and "log-return" changes in the rate of growth.
      times: one for each sample. The default is the index of a pandas object.
      kinds: those to report. The default is all.
      period: the length of a cycle in samples, or "none". By default it is looked for.
      assume: which of "trend", "autocorrelation" and "counter" are ordinary, or "none". By default the data decide.
      suspected: whether to add the changes that are plain to see, but that the series is too short to prove.

    Returns:
      A `Change` for each one found, in a list and in order. Several rows give a list of such lists, and a DataFrame
      gives a dict of them by column.

    >>> find_changes([3, 4, 3, 3, 4] * 20 + [9, 8, 9, 9, 8] * 20)
    [Change(index=100, alarm_index=..., time=None, before=3.4..., after=8.6..., kind='level', ...)]
    """
    search = Search(detector, v, epsilon, false_alarm, mean_time, min_shift, transform, None, kinds, period, assume)
    rows, many = _as_rows(data)
    if mistake := _likely_mistake(rows, many and not hasattr(data, "columns")):
        warnings.warn(mistake, diagnostics.AssumptionWarning, stacklevel=2)
    if times is None and hasattr(data, "iloc"):
        times = data.index
    times = getattr(times, "array", times)  # by position, whatever its own index
    if times is not None and any(len(times) != len(row) for row in rows):
        raise InputError(f"times has {len(times)} entries. Give one for each sample of the series.")

    findings = examine(rows, search, times)
    if problems := [(number, found.problem) for number, found in enumerate(findings) if found.problem]:
        subject = f"Series {problems[0][0]} (one of {len(problems)} such)" if many else "The series"
        warnings.warn(describe_problem(subject, problems[0][1]), diagnostics.AssumptionWarning, stacklevel=2)
    changes = [[c for c in found.changes if suspected or not c.suspected] for found in findings]
    if hasattr(data, "columns"):
        return dict(zip(data.columns, changes, strict=True))
    return changes if many else changes[0]


def describe_problem(subject: str, problem: str) -> str:
    return (
        f"{subject} {problem}, so the false-alarm bound doesn't hold and some changes may be only drift. Try a "
        "larger minimum shift, the log-return transform, or calibration on a quiet stretch."
    )


def _likely_mistake(rows: list[np.ndarray], by_row: bool) -> str | None:
    longest = max(map(len, rows), default=0)
    if by_row and longest < min(len(rows) / 2, 10):
        return (
            f"Each row is a series, and these {len(rows):,} have only {longest} samples each. If each column is a "
            "series, transpose the data. If one holds times, pass it as times."
        )
    if empty := [number for number, row in enumerate(rows) if len(row) and not np.isfinite(row).any()]:
        subject = f"Series {empty[0]}" if len(rows) > 1 else "The series"
        return f"{subject} holds only NaN or infinite values, so nothing was examined. Did a conversion or a join fail?"
    return None


def _as_rows(data: Any) -> tuple[list[np.ndarray], bool]:
    """The series as float64 arrays, and whether they came as a collection."""
    try:
        if hasattr(data, "iloc"):
            kinds = [getattr(dtype, "kind", "O") for dtype in np.atleast_1d(data.dtypes)]
            data = np.array("dates") if set(kinds) & set("mM") else data.to_numpy(float, na_value=np.nan).T
        if isinstance(data, list | tuple) and data and np.ndim(data[0]):
            rows, many = [np.asarray(row, float) for row in data], True
        else:
            numbers = data if np.ma.isMA(data) else np.asarray(data)
            array: np.ndarray = np.ma.filled(np.ma.asarray(numbers, float), np.nan)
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
    seconds = clock.seconds_of(times)
    if search.by_default:
        found = [
            report(xs, search, None if seconds is None else seconds[kept])
            for xs, kept in zip(series, positions, strict=True)
        ]
    else:
        found = _by_detector(series, search)
    results = []
    for row, kept, (changes, notes, problem, values) in zip(rows, positions, found, strict=True):
        examined, indices = np.full(len(row), np.nan), kept.tolist()
        examined[kept] = values
        changes = [c._replace(index=indices[c.index], alarm_index=indices[c.alarm_index]) for c in changes]
        changes = changes if times is None else [change._replace(time=times[change.index]) for change in changes]
        results.append(Findings(changes, notes + clock.long_gap(times, seconds, kept), problem, examined))
    return results


def _by_detector(series: list[np.ndarray], search: Search) -> list[Findings]:
    import jax  # the default search needs none of these, and starts sooner without them

    from rcpd_jax.detectors.self_scaled import SelfScaledFCS
    from rcpd_jax.protocols.detector import Detector
    from rcpd_jax.series.scanning import alarms_in

    detector = search.detector_for(max(map(len, series)))
    if isinstance(detector, SelfScaledFCS) and search.min_shift:
        margin = min((search.margin(xs) for xs in series if len(xs)), default=0.0)
        detector = detector.replace(min_shift=max(float(detector.min_shift), margin))
    with jax.enable_x64(True):  # for this block alone: levels far apart would swallow the noise in float32
        centred = [detector.centre(xs) for xs in series] if isinstance(detector, Detector) else series
        alarms = alarms_in(detector, centred)
    return [_with_hindsight(xs, pairs, search) for xs, pairs in zip(series, alarms, strict=True)]


def _with_hindsight(xs: np.ndarray, pairs: list[tuple[int, int]], search: Search) -> Findings:
    """Place the changes anew, and merge segments until the two levels at each change differ enough."""
    if not len(xs):
        return Findings([], [], None, xs)
    alarms = _relocated(xs, pairs)
    level_of = functools.cache(lambda start, stop: levels.level(xs[start:stop]))

    def weakness(start: int, split: int, stop: int) -> float:
        before, after = level_of(start, split), level_of(split, stop)
        return 0 if search.matters(before, after) else 1 / max(abs(after - before), 1e-300)

    edges = levels.pruned([0, *alarms, len(xs)], weakness)
    centres = list(map(level_of, edges, edges[1:]))
    steps = zip(edges[1:-1], centres[:-1], centres[1:], strict=True)
    changes = [Change(t, alarms[t], None, search.shown(before), search.shown(after)) for t, before, after in steps]
    residuals = xs - np.repeat(centres, np.diff(edges))
    return Findings(changes, [], diagnostics.broken_assumption(residuals, np.diff(edges), 2 * search.margin(xs)), xs)


def _relocated(xs: np.ndarray, pairs: list[tuple[int, int]]) -> dict[int, int]:
    """Each alarm by the place of its change, now that the samples after the alarm are known."""
    edges = [0, *(change for change, _ in pairs), len(xs)]
    for i, (_, alarm) in enumerate(pairs, 1):
        start, part = edges[i - 1], xs[edges[i - 1] : edges[i + 1]]
        edges[i] = min(start + kinds.locate(part, edges[i] - start, kinds.Kind("level")), alarm)
    return {change: alarm for change, (_, alarm) in zip(edges[1:-1], pairs, strict=True)}
