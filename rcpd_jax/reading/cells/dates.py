"""One date or time as people write it. What only the whole column can settle is left to `times`."""

import datetime
import functools
import re
from typing import NamedTuple

from rcpd_jax.reading.cells.months import MONTHS, WEEKDAYS, bare

ORDERS = ("dmy", "mdy", "ymd")
_LONGEST = 100
_HALF = r"(?:\s?(?P<half>[AaPp])\.? ?[Mm]\b\.?)"
_ZONE = (
    r"(?:\s?(?P<zone>(?:UTC|GMT|UT)? ?[-+−]\d\d?(?::?\d\d)?(?![\d/.-])|[A-Z][a-z]+(?:/[A-Za-z_-]+)+"
    r"|(?!PING)[A-Z]{3,5}\b|(?i:z|utc?|gmt)\b)(?: [A-Z]{3,5}\b| [-+]\d{2,4}\b)?(?: ?[(\[][^()\[\]]*[)\]])?)?"
)
_SECONDS = r"(?P<second>\d\d)(?:[.,:](?P<fraction>\d+))?"
_CLOCK = re.compile(rf"T?(?<!\d)(?P<hour>\d\d?)[:h](?P<minute>\d\d)(?::{_SECONDS})?{_HALF}?{_ZONE}")
_ODD_CLOCK = re.compile(  # 09.30.00, 09-30, 093000 or an hour alone, after a whole date
    r"(?P<date>\d{8}|\d{1,4}[-/.]\d\d?[-/.]\d{1,4}|.*[a-z].* \d{4}),?[T _]"
    rf"(?P<hour>\d\d?)(?:[-._]?(?P<minute>\d\d)(?:[-._]?{_SECONDS})?)?{_HALF}?{_ZONE}"
)
_BARE_CLOCK = re.compile(r"\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[ap]m)?", re.IGNORECASE)
_LEADING = re.compile(
    r"\[?(\d{10}(?:\.\d+|\d{3})?(?!\d)|[^=:]{0,32}?:?\d\d?:\d\d(?::\d\d(?:[.,]\d+(?![\d.]| bytes))?)?(?: ?[AP]M\b)?"
    r"(?:Z| ?[-+]\d\d:?\d\d| (?!PING|INFO|WARN|ERROR|DEBUG)[A-Z]{3,4}\b)?(?: (?:19|20)\d\d\b(?! bytes))?)\]?[-\s:|,;>]*"
)
_NUMERIC = re.compile(r"(\d{1,4})([-/.]) ?(\d\d?)\2 ?(\d{1,4})\.?")
_YEAR_MONTH = re.compile(r"(?P<y>\d{4})(?:[-/]|-?m)(?P<m>\d\d?)|(?P<m2>\d\d?)[-/](?P<y2>[12]\d{3})")
_QUARTER = re.compile(r"(\d{4})[- ]?q([1-4])|q([1-4])[-/ ]?(\d{4})")
_WEEK = re.compile(r"(\d{4})-?w(\d\d)(?:-([1-7]))?")
_FILLERS = frozenset(bare("st nd rd th of at de del er um uhr à le den r г года t utc gmt z").split()) | WEEKDAYS
_CJK = str.maketrans({"年": "-", "月": "-", "日": "", "년": "-", "월": "-", "일": ""})


class Day(NamedTuple):
    """A date's numbers, and the ways to read them.

    Attributes:
      orders: what each number may be. Y is a whole year, and y one of two digits. A leading dot
        marks an order of last resort.
    """

    numbers: tuple[int, ...]
    orders: tuple[str, ...]


class Stamp(NamedTuple):
    day: Day
    microseconds: int | None  # into the day
    zone: str


def is_date(cell: str) -> bool:
    return parse_stamp(cell.strip()) is not None


def is_clock(cell: str) -> bool:
    return bool(_BARE_CLOCK.fullmatch(cell.strip()))


def without_midnight(cell: str) -> str:
    """A date less the time of day that a spreadsheet adds to it."""
    return cell.removesuffix(" 00:00:00")


def split_leading_time(line: str) -> tuple[str, str]:
    """The time at the start of a line of a log, or "", and the rest.

    >>> split_leading_time("[2024-03-14 09:00:00] done")
    ('2024-03-14 09:00:00', 'done')
    """
    match = _LEADING.match(line)
    if match and (":" not in match[1] or is_clock(match[1]) or is_date(match[1])):
        return match[1], line[match.end() :]
    return "", line


def parse_stamp(cell: str) -> Stamp | None:
    if len(cell) > _LONGEST:
        return None
    if clock := _CLOCK.search(cell):
        day = _parse_day(f"{cell[: clock.start()]} {cell[clock.end() :]}", True)
    elif day := _parse_day(cell, False):
        return Stamp(day, None, "")
    elif clock := _ODD_CLOCK.fullmatch(cell):
        day = _parse_day(clock["date"], True)
    if not (clock and day):
        return None
    hour, minute, second = int(clock["hour"]), int(clock["minute"] or 0), int(clock["second"] or 0)
    if hour > 24 or minute > 59 or second > 60:
        return None
    if clock["half"] and hour <= 12:
        hour = hour % 12 + 12 * (clock["half"] in "Pp")
    fraction = int(clock["fraction"][:6].ljust(6, "0")) if clock["fraction"] else 0
    return Stamp(day, ((hour * 60 + minute) * 60 + second) * 10**6 + fraction, clock["zone"] or "")


@functools.lru_cache(maxsize=4096)
def _parse_day(text: str, timed: bool) -> Day | None:
    text = (text.lower() if text.isascii() else bare(text.translate(_CJK))).strip(" ,_:-@[]'")
    if timed and re.fullmatch(r"\d{8}", text):
        return Day((int(text[:4]), int(text[4:6]), int(text[6:])), ("Ymd",))
    if match := _YEAR_MONTH.fullmatch(text):
        month = int(match["m"] or match["m2"])
        return Day((int(match["y"] or match["y2"]), month), ("Ym",)) if 1 <= month <= 12 else None
    if match := _QUARTER.fullmatch(text):
        return Day((int(match[1] or match[4]), 3 * int(match[2] or match[3]) - 2), ("Ym",))
    if match := _WEEK.fullmatch(text):
        try:
            return Day(datetime.date.fromisocalendar(*map(int, match.groups("1"))).timetuple()[:3], ("Ymd",))
        except ValueError:
            return None
    names = re.findall(r"[^\W\d_]+", text)
    if any(name not in MONTHS and name not in _FILLERS for name in names):
        return None
    numeric = _NUMERIC.fullmatch(re.sub(r"[^\W\d_]+\.?", "", text).strip(" ,()"))
    if numeric and all(name in _FILLERS for name in names):
        return _numeric_day(*numeric.groups())
    if months := [MONTHS[name] for name in names if name in MONTHS]:
        return _named_day(months[-1], text, timed)  # the last, since "mar" may also be a Tuesday
    if match := re.fullmatch(r"(\d\d?)\.(\d\d?)\.", text):
        return Day((int(match[1]), int(match[2])), ("dm",))
    if match := re.fullmatch(r"(\d\d)/(\d\d)" if not timed else r"(\d\d?)[-/](\d\d?)", text):
        return Day((int(match[1]), int(match[2])), ("md", "dm")) if min(map(int, match.groups())) <= 12 else None
    return None


def _numeric_day(first: str, separator: str, second: str, last: str) -> Day | None:
    numbers = int(first), int(second), int(last)
    if not numbers[1]:
        return None
    if len(first) == 4 and len(last) <= 2:
        return Day(numbers, ("Ymd",))
    if len(first) > 2 or len(last) not in (2, 4):
        return None
    if separator == ".":  # hardly anyone writes the month first with dots
        return Day(numbers, ("dmY", ".mdY") if len(last) == 4 else ("dmy", ".mdy", ".ymd"))
    return Day(numbers, ("dmY", "mdY") if len(last) == 4 else ("dmy", "mdy", "ymd")[: 1 + len(first)])


def _named_day(month: int, text: str, timed: bool) -> Day | None:
    digits = re.findall(r"\d+", text)
    numbers = (month, *map(int, digits))
    shape = "".join({1: "d", 2: "d", 4: "Y"}.get(len(part), "?") for part in digits)
    if shape in ("dY", "Yd", "Y"):
        return Day(numbers, ("m" + shape,))
    if shape == "dd" and len(digits[1]) == 2:
        return Day(numbers, ("mdy", "myd") if re.fullmatch(r"\d\d\W?[a-z]+\W?\d\d", text) else ("mdy",))
    if shape == "d":
        return Day(numbers, ("md",) if timed or len(digits[0]) == 1 else ("md", "my"))
    return None
