"""Choosing the columns of values, times and labels."""

import functools
import re

import numpy as np

from rcpd_jax.errors import InputError
from rcpd_jax.reading.cells.dates import parse_stamp, without_midnight
from rcpd_jax.reading.cells.numbers import decimal_evidence, parse_clock, parse_number
from rcpd_jax.reading.cells.times import numbers_as_times
from rcpd_jax.reading.messages import MOST_NAMES, argument, listed, quoted, shortened, unknown
from rcpd_jax.reading.table import UNCALCULATED, VERSION_NAME, Column, holds_hashes, words

PREFERRED = ("close", "close/last", "closing price", "adj close", "price", "last", "value", "rtt", "latency")
_STAMP = re.compile(r"\b(date|datetime|timestamp|unix|datum|fecha|zeitstempel|ts)\b")
_TIME = re.compile(r"\b(time|zeit|t|day|year|elapsed|seconds|runtime)\b|^epoch\b.*")
_COUNT = re.compile(r"((global|total|train|training|num|n|env) )*(step|timestep|epoch|iteration|episode|update)s?")
_ROW_NUMBER = re.compile(r"(|#|id|i|n|no\.?|nr\.?|sno|seq|row|idx|index|sample|unnamed: 0|\d+)")
_RUN = re.compile(
    r"((ci|test|benchmark) )?(run|build|job|pipeline|iteration|iter|trial|round|revision|rev|changelist|batch|commit)"
    r" ?(id|no|nr|num|number|index|#)?|id|seq|sequence"
)
_IDENTIFIER = re.compile(r"(.* )?(status|code|statuscode|id|pid|tid|port|lineno)")
_LOG_FIELD = re.compile(r"level|severity|v|line|table")
_DURATION = re.compile(
    r"(.* )?(duration|dur|latency|elapsed|rtt|took|(response|request|resp) time)( (ns|us|ms|s|secs?|seconds|millis))?"
)
_LABEL = re.compile(r"rev|build|deploy|deployment|label|event|annotation")
_HOUR, _IS_HOUR = re.compile(r"hour|hr|hour of (the )?day|stunde|heure|hora"), re.compile(r"([01]?\d|2[0-4])(:00)?|")
_HAS_DIGIT, _ALMOST_NUMBER = re.compile(r"\D{0,12}\d"), re.compile(r"[<>~≈]? ?-?\d+[.,]\d+(?![.\d])|[<>~≈] ?\d|\d+ ?±")
FEWEST_TICKS = 8


def _plain(name: str) -> str:
    return " ".join(name.casefold().replace("_", " ").split())


def _own_names(column: Column) -> list[str]:
    """Its names without their groups: time/fps is no time."""
    return [_plain(name.rpartition("/")[2] if re.fullmatch(r"\w+(/\w{3,})+", name) else name) for name in column.names]


def is_named_date(column: Column) -> bool:
    return any(map(_STAMP.search, _own_names(column)))


def _is_named_time(column: Column) -> bool:
    return any(map(_TIME.search, _own_names(column)))


def _advances(numbers: np.ndarray) -> bool:
    """Whether numbers rise all along. One that rose once and stayed there is a measurement."""
    moves = np.diff(numbers)
    quarters = np.array_split(moves, 4 if len(numbers) >= FEWEST_TICKS else 1)
    return bool(np.sum(moves > 0) >= 0.9 * np.count_nonzero(moves)) and all(np.any(part > 0) for part in quarters)


def _is_even(numbers: np.ndarray) -> bool:
    """Whether numbers move by the same amount on every row, as no measurement does."""
    moves = np.diff(numbers)
    return len(numbers) >= FEWEST_TICKS and bool(np.ptp(moves) < 1e-6 * abs(moves[0]))


def counts(column: Column) -> bool:
    """Whether it numbers rows, runs or steps. Even steps settle that. With uneven ones, a name breaks the tie."""
    numbers = _known(column)
    if not numbers.size or np.any(numbers % 1 != 0) or holds_timestamps(column):
        return False
    if not (column.is_named(_RUN) or is_step(column) or any(map(_TIME.fullmatch, _own_names(column)))):
        newest_first = column.number == 1 and len(numbers) >= FEWEST_TICKS and bool(np.all(np.diff(numbers) < 0))
        return (_is_even(numbers) or newest_first) and not is_identified(column)
    ticks = numbers[np.append(True, np.diff(numbers) != 0)]
    moves = np.diff(ticks)
    if column.is_named(_ROW_NUMBER) and len(set(numbers)) < len(numbers):
        return False  # an id that repeats names a thing
    if not moves.size or _is_even(numbers):
        return moves.size > 0 or is_step(column)
    if _advances(-numbers):  # newest first
        return len(ticks) >= min(FEWEST_TICKS, len(numbers)) or (len(moves) > 1 and set(moves) == {-1})
    stride = np.median(moves)  # it may start again, as the steps of each epoch do
    steady = stride > 0 and np.mean(moves == stride) > 0.7 and (len(moves) > 1 or ticks[1] == ticks[0] + 1 <= 2)
    return bool(steady) or _advances(numbers) or (column.is_named(_RUN) and len(moves) > 1 and min(moves) > 0)


def is_step(column: Column) -> bool:
    return any(map(_COUNT.fullmatch, _own_names(column)))


def is_named_clock(column: Column) -> bool:
    """Whether it is a clock, and its name agrees. Even steps alone may only number the rows."""
    named = column.is_named(_RUN) or is_step(column) or _is_named_time(column) or is_named_date(column)
    return named and is_clock(column)


def is_run_number(column: Column) -> bool:
    """Whether a column counts runs or builds. Each number may come on several rows."""
    return column.is_named(_RUN) and counts(column)


def is_clock(column: Column) -> bool:
    """Whether it says how far a run has got, and so is no measurement. What goes up and down never is."""
    return counts(column) or holds_timestamps(column) or (len(set(column.sample)) >= FEWEST_TICKS and _elapses(column))


def _elapses(column: Column) -> bool:
    """An elapsed time and a metric may both rise on every row, so the name breaks the tie."""
    named = is_step(column) or is_named_date(column) or _is_named_time(column)
    numbers, dated = _known(column) if named else np.zeros(0), is_named_date(column) or _plain(column.name) == "year"
    return _advances(numbers) or _is_even(numbers) or (dated and len(numbers) > 1 and max(np.diff(numbers)) < 0)


def holds_timestamps(column: Column) -> bool:
    """Whether numbers are Unix times, YYYYMMDD or spreadsheet days. Bytes and nanoseconds are as large."""
    numbers, named = _known(column), is_named_date(column)
    if column.is_named(_RUN) or (times := numbers_as_times(numbers, named).shown).dtype.kind != "M":
        return False
    close, past = numbers.max() < 1.2 * numbers.min(), times.max() < np.datetime64("2040")
    recent = bool(close and past and times.min() > np.datetime64("2010"))
    if _advances(numbers) or _advances(-numbers):
        return named or recent or bool(past and (_is_named_time(column) or column.number == 1 or not column.names))
    coarse = numbers[:: len(numbers) // 20 + 1]  # a log's neighbouring rows may be out of order
    timed = any(map(_TIME.fullmatch, _own_names(column))) or (_is_named_time(column) and _advances(coarse))
    return bool(named and (close or _advances(coarse) or _advances(-coarse))) or (recent and timed)


def columns_named(columns: list[Column], wanted: str) -> list[Column]:
    """The columns with a name: exactly, or else in any letter case."""
    exact = [column for column in columns if wanted == column.name and column.names]
    return exact or [column for column in columns if _plain(wanted) in map(_plain, column.names)]


def named_column(columns: list[Column], wanted: str, flag: str) -> Column:
    """The column with a name, or else with a number from 1."""
    matches = columns_named(columns, wanted)
    if len(matches) > 1:
        choices = ", ".join(f"{flag} {argument(x.handle(columns))}" for x in matches[:MOST_NAMES])
        raise InputError(
            f"Columns {listed(x.number for x in matches)} are all named {quoted(wanted)}. Choose: {choices}."
        )
    if matches:
        return matches[0]
    if not (wanted.isdecimal() and len(wanted) < 10 and 1 <= int(wanted) <= len(columns)):
        problem = unknown("column", wanted, [column.name for column in columns])
        raise InputError(f"{problem} Give {flag} a name, or a number from 1 to {len(columns)}.")
    return columns[int(wanted) - 1]


@functools.lru_cache(maxsize=256)
def _numbers(*cells: str) -> np.ndarray:
    decimal = "," if "," in decimal_evidence(cells) else "."
    return np.array([number.value if (number := parse_number(cell, decimal)) else np.nan for cell in cells])


def _known(column: Column) -> np.ndarray:
    return (numbers := _numbers(*column.sample))[np.isfinite(numbers)] if column.kind == "number" else np.zeros(0)


def time_column(columns: list[Column], values: list[Column]) -> Column | None:
    """The first column of dates, or else of numbers that are dates, or else the finest that counts or elapses."""
    others = [column for column in columns if column not in values]
    dated = sorted(filter(_holds_dates, others), key=_doubts_about_dates)
    if dated and not any(_doubts_about_dates(dated[0])):
        return dated[0]
    numeric = [column for column in others if column.kind == "number"]
    numeric = numeric if values or len(numeric) > 1 else []
    stamps = sorted(filter(holds_timestamps, numeric), key=lambda x: not (is_named_date(x) or _is_named_time(x)))
    counters = [x for x in numeric if (counts(x) or _elapses(x)) and np.ptp(_known(x)) and not _is_row_number(x)]
    # A count that falls beside one that rises is a countdown.
    counters.sort(key=lambda x: (_advances(-_known(x)), not x.is_named(_RUN), not is_step(x), -len(set(x.sample))))
    clocks = [column for column in others if column.kind == "clock"]
    unread = [column for column in others if column.kind == "text" and is_named_date(column)]
    return next(iter(stamps + dated + counters + clocks + unread), None)


def _holds_dates(column: Column) -> bool:
    """A few names such as "set 1" and "gen 2" are not days, though some language has such months."""
    likely = is_named_date(column) or _is_named_time(column) or len(set(column.sample)) > 4
    return column.kind == "date" and (likely or not _doubts_about_dates(column)[1])


def _doubts_about_dates(column: Column) -> tuple[bool, bool]:
    """Whether the dates never change, and whether they lack a year."""
    stamp = next(filter(None, map(parse_stamp, column.sample)), None)
    return len(set(column.sample)) == 1, not (stamp and "y" in stamp.day.orders[0].lower())


def time_of_day(columns: list[Column], dates: Column | None) -> Column | None:
    """The column that completes whole days: a clock just after them, or one of hours anywhere."""
    if dates is None or any(":" in without_midnight(cell) for cell in dates.sample):
        return None
    clocks = [x for x in columns if x.kind == "clock" and x.number == dates.number + 1 and dates.kind == "date"]
    daily = dates.kind == "date" or all(re.fullmatch(r"(19|20)\d{6}|", cell) for cell in dates.sample)
    hours = [x for x in columns if daily and x.is_named(_HOUR) and all(map(_IS_HOUR.fullmatch, x.sample))]
    return next(iter(clocks + hours), None)


def with_durations(columns: list[Column]) -> list[Column]:
    """Cells such as 0:01:02 are numbers if their name says so, or if the table has no others but for counting rows."""
    alone = all(x.kind != "number" or counts_rows(x) for x in columns)

    def is_duration(column: Column) -> bool:
        seconds = np.array([number.value for cell in column.sample if (number := parse_clock(cell))])
        wanders = alone and len(seconds) > 1 and not (_advances(seconds) or _advances(-seconds))
        return column.is_named(_DURATION) or wanders

    return [x._replace(kind="number") if x.kind == "clock" and is_duration(x) else x for x in columns]


def is_identified(column: Column) -> bool:
    """Whether its name says that it holds the values."""
    return column.is_named(_DURATION) or any(_plain(name) in PREFERRED for name in column.names)


def candidates(columns: list[Column], every: list[Column]) -> str:
    """Some columns, each as the flag that chooses it and one of its values. Those that never change come last."""
    shown = [
        f"--column {argument(x.handle(every))} (such as {shortened(next(filter(None, x.sample), ''), 24)})"
        for x in sorted(columns, key=lambda column: len(set(column.sample)) < 2)[:MOST_NAMES]
    ]
    return ", ".join(shown) + f" and {len(columns) - MOST_NAMES:,} more" * (len(columns) > MOST_NAMES)


def measurements(columns: list[Column], times: Column | None) -> list[Column]:
    """The columns of numbers, apart from the times and from whatever only counts or names the rows."""
    numeric = [column for column in columns if column.kind == "number" and column is not times]
    if not numeric:
        fix = unreadable(columns) or "Check the file, or give --delimiter."
        raise InputError(f"It has no column of numbers. {fix}")
    numeric = [column for column in numeric if not (_is_row_number(column) or is_clock(column))] or numeric
    return [column for column in numeric if not _is_identifier(column)] or numeric


def _is_identifier(column: Column) -> bool:
    """Whether it holds codes or versions, which look like any whole numbers, so that the name breaks the tie."""
    distinct = set(column.sample) - {""}
    if column.is_named(VERSION_NAME):  # which seldom changes, or else only grows, unless it is a hash such as 12e45
        return 4 * len(distinct) <= len(column.sample) or _advances(_known(column)) or "e" in "".join(distinct)
    whole = all(cell.lstrip("-").isdecimal() for cell in distinct)
    return (whole and column.is_named(_IDENTIFIER)) or (len(distinct) == 1 and column.is_named(_LOG_FIELD))


def value_column(columns: list[Column], times: Column | None, every: list[Column]) -> Column:
    """The one plausible column of numbers, or the one with a usual name. Raises if that leaves a choice."""
    plausible = measurements(columns, times)
    usual = ([column for column in plausible if name in map(_plain, column.names)] for name in PREFERRED)
    if len(matches := next(filter(None, usual), [])) == 1:
        return matches[0]
    plausible = [column for column in plausible if not set(column.sample) <= {"0", "1", ""}] or plausible
    # Beside real dates, a time that keeps rising may be the one meant, so the user is asked.
    rising = [x for x in columns if x.kind == "number" and x not in plausible and _elapses(x) and not counts(x)]
    plausible += rising * bool(times and times.kind == "date")
    if len(plausible) == 1:
        return plausible[0]
    durations = [column for column in plausible if column.is_named(_DURATION)]
    if len(durations) == 1 and not is_clock(durations[0]):
        return durations[0]
    if not plausible[0].names and _are_candles(plausible[:4]):
        return plausible[3]
    raise InputError(f"It has several columns of numbers. Choose one: {candidates(plausible, every)}.")


def unreadable(columns: list[Column]) -> str | None:
    """Words for a column of text that looks as if it were meant to hold the values, if there is one."""
    for column in (column for column in columns if column.kind in ("text", "clock")):
        name, cells = quoted(column.name), [cell for cell in column.sample if cell]
        if UNCALCULATED in cells:
            return f"Column {name} holds formulas that were never calculated. Open it in a spreadsheet, and save it."
        shape = _HAS_DIGIT if is_identified(column) else _ALMOST_NUMBER
        if sum(bool(shape.match(cell)) for cell in cells) > len(cells) / 2 and not column.is_named(VERSION_NAME):
            return f"Column {name} may hold the values, but cells like {quoted(cells[0])} are not numbers."
    return None


def names_commits(column: Column) -> bool:
    return holds_hashes(column.sample) and column.is_named(VERSION_NAME)


def label_column(columns: list[Column]) -> Column | None:
    """A commit hash, or else a version, or else another such label."""
    filled = [column for column in columns if column.kind != "empty"]
    hashes = [c for c in filled if holds_hashes(c.sample) and (c.is_named(VERSION_NAME) or "id" not in words(c.name))]
    versions = [column for column in filled if column.is_named(VERSION_NAME) and column.kind != "date"]
    others = [c for c in columns if c.kind in ("text", "empty") and c.is_named(_LABEL)]
    runs = [column for column in filled if is_run_number(column) and not column.is_named(_ROW_NUMBER)]
    steps = [column for column in filled if is_step(column) and counts(column)]
    return next(iter(hashes + versions + others + runs + steps), None)


def counts_rows(column: Column) -> bool:
    return _is_row_number(column) or is_run_number(column)


def _is_row_number(column: Column) -> bool:
    if "unnamed: 0" in map(_plain, column.names) and all(map(str.isdecimal, column.sample)):
        return True  # pandas' index, which has gaps once rows have been dropped
    numbers = _known(column) if _ROW_NUMBER.fullmatch(_plain(column.name)) else np.zeros(0)
    return set(np.diff(numbers)) in ({1}, {-1}) and numbers[0] % 1 == 0


def _are_candles(columns: list[Column]) -> bool:
    """Whether four columns run like open, high, low and close prices."""
    if len(columns) < 4 or len({len(column.sample) for column in columns}) > 1:
        return False
    prices = np.stack([_numbers(*column.sample) for column in columns])
    prices = prices[:, np.isfinite(prices).all(axis=0)]
    return prices.shape[1] >= 5 and bool(np.all((prices[1] == prices.max(axis=0)) & (prices[2] == prices.min(axis=0))))
