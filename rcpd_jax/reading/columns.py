"""Choosing the columns of values, times and labels."""

import re

import numpy as np

from rcpd_jax.errors import InputError
from rcpd_jax.reading.cells.dates import parse_stamp, without_midnight
from rcpd_jax.reading.cells.numbers import decimal_evidence, parse_clock, parse_number
from rcpd_jax.reading.cells.times import epoch_unit
from rcpd_jax.reading.messages import MOST_NAMES, argument, listed, quoted, shortened, unknown
from rcpd_jax.reading.table import UNCALCULATED, VERSION_NAME, Column, holds_hashes, words

PREFERRED = ("close", "close/last", "closing price", "adj close", "price", "last", "value", "rtt", "latency")
_STAMP = re.compile(r"\b(date|datetime|timestamp|epoch|unix|datum|fecha|zeitstempel|ts)\b")
_TIME = re.compile(r"\b(time|zeit|t|day|year|elapsed|seconds|runtime)\b")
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
RECALCULATE = "Open the file in a spreadsheet, and save it."
_STEP = re.compile(r"((global|train|training) )?step")


def _plain(name: str) -> str:
    return " ".join(name.casefold().replace("_", " ").split())


def _own_names(column: Column) -> list[str]:
    """Its names without their groups: time/fps is no time."""
    return [_plain(name.rpartition("/")[2] if re.fullmatch(r"\w+(/\w{3,})+", name) else name) for name in column.names]


def is_named_date(column: Column) -> bool:
    return any(map(_STAMP.search, _own_names(column)))


def _is_named_time(column: Column) -> bool:
    return any(map(_TIME.search, _own_names(column)))


def counts(column: Column) -> bool:
    """Whether it numbers runs, steps or epochs. An epoch may be a Unix time instead."""
    if is_run_number(column) or not any(map(_COUNT.fullmatch, _own_names(column))):
        return is_run_number(column)
    numbers = _known(column)
    is_unix = is_named_date(column) and numbers.size and epoch_unit(numbers)
    return not is_unix and bool(np.all(numbers == numbers[:1]) or _is_ordered(numbers))


def is_clock(column: Column) -> bool:
    """Whether it says how far a run has got, and so is no measurement."""
    numbers = _known(column) if _is_named_time(column) or is_named_date(column) else np.zeros(0)
    return counts(column) or (
        len(set(numbers)) >= FEWEST_TICKS and float(np.mean(np.diff(numbers) >= 0)) >= 0.95 and _ticks(numbers)
    )


def _ticks(numbers: np.ndarray) -> bool:
    """A duration that rose once and stayed there is no clock, which keeps on rising."""
    return all(part[-1] > part[0] for part in np.array_split(numbers, 4))


def columns_named(columns: list[Column], wanted: str) -> list[Column]:
    """The columns with a name: exactly, or else in any letter case."""
    exact = [column for column in columns if wanted == column.name and column.names]
    return exact or [column for column in columns if _plain(wanted) in map(_plain, column.names)]


def named_column(columns: list[Column], wanted: str, flag: str) -> Column:
    """The column with a name, or else with a number from 1."""
    matches = columns_named(columns, wanted)
    if len(matches) > 1:
        numbers = listed(column.number for column in matches)
        raise InputError(f"Columns {numbers} are all named {quoted(wanted)}. Give {flag} one of those numbers.")
    if matches:
        return matches[0]
    if not (wanted.isdecimal() and len(wanted) < 10 and 1 <= int(wanted) <= len(columns)):
        problem = unknown("column", wanted, [column.name for column in columns])
        raise InputError(f"{problem} Give {flag} a name, or a number from 1 to {len(columns)}.")
    return columns[int(wanted) - 1]


def _numbers(column: Column) -> np.ndarray:
    mark = "," if "," in decimal_evidence(column.sample) else "."
    return np.array([number.value if (number := parse_number(cell, mark)) else np.nan for cell in column.sample])


def _known(column: Column) -> np.ndarray:
    return (numbers := _numbers(column))[np.isfinite(numbers)]


def _is_ordered(numbers: np.ndarray) -> bool:
    later, earlier = numbers[1:], numbers[:-1]
    return bool(np.any(later != earlier) and max(np.mean(later >= earlier), np.mean(later <= earlier)) >= 0.9)


def is_run_number(column: Column) -> bool:
    """Whether a column counts runs or builds. Each number may come on several rows."""
    if not (column.kind == "number" and column.is_named(_RUN) and all(map(str.isdecimal, filter(None, column.sample)))):
        return False
    numbers = _known(column)
    if column.is_named(_ROW_NUMBER) and len(set(numbers)) < len(numbers):
        return False  # an id that repeats names a thing
    return _is_ordered(numbers[np.append(True, np.diff(numbers) != 0)]) if numbers.size else False


def time_column(columns: list[Column], values: list[Column]) -> Column | None:
    """The first column of dates, or else one of numbers that both look and run like times, or else a run number."""
    taken = {column.number for column in values}
    others = [column for column in columns if column.number not in taken]
    numeric = [column for column in others if column.kind == "number"]
    dated = sorted(filter(_holds_dates, others), key=_doubts_about_dates)
    if dated and not any(_doubts_about_dates(dated[0])):
        return dated[0]
    numeric = numeric if values or len(numeric) > 1 else []
    runs = [column for column in numeric if is_run_number(column) and not _is_row_number(column)]
    counters = []
    for column in (column for column in numeric if column not in runs):
        named, numbers = _is_named_time(column), _known(column)
        second_of_pair = len(numeric) == 2 and not column.names and not _is_ordered(_numbers(numeric[0]))
        if counts(column) or not numbers.size:
            counters += [column] * (_is_ordered(numbers) and not _is_row_number(column))
        elif named or is_named_date(column) or column.number == 1 or second_of_pair:
            # Durations in nanoseconds are as large as Unix times, but spread far wider.
            ordered, unix, narrow = _is_ordered(numbers), epoch_unit(numbers), numbers.max() < 1.2 * numbers.min()
            if (unix and (ordered or (named and narrow))) or (is_named_date(column) and (unix or not dated)):
                return column
            counters += [column] * (named and ordered)
    counters.sort(key=lambda column: -len(set(column.sample)))  # the finest first
    clocks = [column for column in others if column.kind == "clock"]
    unread = [column for column in others if column.kind == "text" and is_named_date(column)]
    return next(iter(dated + runs + counters + clocks + unread), None)


def _holds_dates(column: Column) -> bool:
    """A few names such as "set 1" and "gen 2" are not days, though some language has such months."""
    if column.kind != "date":
        return False
    named = is_named_date(column) or _is_named_time(column)
    return named or len(set(column.sample)) > 4 or not _doubts_about_dates(column)[1]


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
        return column.is_named(_DURATION) or (alone and len(seconds) > 1 and not _is_ordered(seconds))

    return [x._replace(kind="number") if x.kind == "clock" and is_duration(x) else x for x in columns]


def is_identified(column: Column) -> bool:
    """Whether its name says that it holds the values."""
    return column.is_named(_DURATION) or any(_plain(name) in PREFERRED for name in column.names)


def candidates(columns: list[Column], every: list[Column]) -> str:
    """Some columns, each as the flag that chooses it and one of its values. Those that never change come last."""
    shown = [
        f"--column {argument(x.handle(every))} (such as {shortened(next(filter(None, x.sample), ''), 24)})"
        for x in sorted(columns, key=lambda column: len(set(column.sample)) < 2)
    ]
    return ", ".join(shown[:MOST_NAMES]) + f" and {len(shown) - MOST_NAMES:,} more" * (len(shown) > MOST_NAMES)


def measurements(columns: list[Column], times: Column | None) -> list[Column]:
    """The columns of numbers, apart from the times and from whatever only counts or names the rows."""
    numeric = [column for column in columns if column.kind == "number" and column is not times]
    if not numeric:
        raise InputError(
            f"It has no column of numbers. {unreadable(columns) or 'Check the file, or give --delimiter.'}"
        )
    numeric = [column for column in numeric if not (counts_rows(column) or is_clock(column))] or numeric
    return [column for column in numeric if not _is_identifier(column)] or numeric


def _is_identifier(column: Column) -> bool:
    whole = all(cell.lstrip("-").isdecimal() for cell in column.sample if cell)
    constant = len(set(column.sample)) == 1
    named = column.is_named(_IDENTIFIER) or (constant and column.is_named(_LOG_FIELD))
    return column.is_named(VERSION_NAME) or (whole and named)


def value_column(columns: list[Column], times: Column | None, every: list[Column]) -> Column:
    """The one plausible column of numbers, or the one with a usual name. Raises if that leaves a choice."""
    plausible = measurements(columns, times)
    for name in PREFERRED:
        if len(matches := [column for column in plausible if name in map(_plain, column.names)]) == 1:
            return matches[0]
        if matches:
            break
    plausible = [column for column in plausible if not set(column.sample) <= {"0", "1", ""}] or plausible
    # Beside real dates, a time that keeps rising may be the one meant, so the user is asked.
    rising = [x for x in columns if x.kind == "number" and x not in plausible and is_clock(x) and not counts(x)]
    plausible += rising * bool(times and times.kind == "date")
    if len(plausible) == 1:
        return plausible[0]
    if len(durations := [column for column in plausible if column.is_named(_DURATION)]) == 1 and not is_clock(
        durations[0]
    ):
        return durations[0]
    if not plausible[0].names and _are_candles(plausible[:4]):
        return plausible[3]
    raise InputError(f"It has several columns of numbers. Choose one: {candidates(plausible, every)}.")


def unreadable(columns: list[Column]) -> str | None:
    """Words for a column of text that looks as if it were meant to hold the values, if there is one."""
    for column in (column for column in columns if column.kind in ("text", "clock")):
        cells = [cell for cell in column.sample if cell]
        if UNCALCULATED in cells:
            return f"Column {quoted(column.name)} holds formulas that were never calculated. {RECALCULATE}"
        shape = _HAS_DIGIT if is_identified(column) else _ALMOST_NUMBER
        if sum(bool(shape.match(cell)) for cell in cells) > len(cells) / 2 and not column.is_named(VERSION_NAME):
            return (
                f"Column {quoted(column.name)} may hold the values, but cells like {quoted(cells[0])} are not numbers."
            )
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
    steps = [column for column in filled if column.is_named(_STEP)]
    return next(iter(hashes + versions + others + runs + steps), None)


def counts_rows(column: Column) -> bool:
    return _is_row_number(column) or is_run_number(column)


def _is_row_number(column: Column) -> bool:
    if "unnamed: 0" in map(_plain, column.names) and all(map(str.isdecimal, column.sample)):
        return True  # pandas' index, which has gaps once rows have been dropped
    if not _ROW_NUMBER.fullmatch(_plain(column.name)):
        return False
    return set(np.diff([int(cell) for cell in column.sample if cell.isdecimal() and len(cell) < 18])) in ({1}, {-1})


def _are_candles(columns: list[Column]) -> bool:
    """Whether four columns run like open, high, low and close prices."""
    if len(columns) < 4 or len({len(column.sample) for column in columns}) > 1:
        return False
    prices = np.stack([_numbers(column) for column in columns])
    prices = prices[:, np.isfinite(prices).all(axis=0)]
    return prices.shape[1] >= 5 and bool(np.all((prices[1] == prices.max(axis=0)) & (prices[2] == prices.min(axis=0))))
