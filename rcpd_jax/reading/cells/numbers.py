"""Numbers as people write them: decimal commas, grouped digits, currency signs and units."""

import math
import re
import unicodedata
from collections.abc import Iterable, Mapping
from typing import NamedTuple

MISSING = frozenset(
    {"", ".", "..", "...", "-", "--", "–", "—", "?", "*", "na", "n/a", "n.a.", "nan", "null", "none", "nil", "nd"}
    | {"missing", "<na>", "\\n", "inf", "+inf", "-inf", "infinity", "-infinity"}
    | {"#n/a", "#nv", "#value!", "#div/0!", "#num!", "#ref!", "#name?", "#null!"}
)
MULTIPLIERS = {"k": 1e3, "K": 1e3, "M": 1e6, "B": 1e9}
_GROUPING = " '’\u00a0\u202f\u2009"
_NUMBER = re.compile(
    r"'?(?P<open>\()?(?P<sign>[-+−–])?\s*(?P<currency>(?:[A-Z]{0,2}[$€£¥₹₩₽]|USD|EUR|GBP|CHF)?)\s*(?P<late_sign>[-−(])?"
    rf"(?P<digits>\d{{1,3}}(?:[{_GROUPING}]\d{{3}})+(?:[.,]\d*)?|[.,]?\d[\d.,]*)(?P<exponent>[eE][-+]?\d+)?"
    r"\s*(?P<unit>[%$€£¥₹₩₽]|°?[^\W\d_]{1,5}(?:/[a-z]+)?|seconds?|minutes?)?(?P<close>[-)])?"
)
_SPAN = re.compile(r"(?=.*[dhm] ?\d)(?:(\d+)d ?)?(?:(\d+)h ?)?(?:(\d+)m(?:in)? ?)?(?:(\d+(?:\.\d+)?)s)?")  # 1m30.5s
_ISO_SPAN = re.compile(r"P(?=\d+D|T\d)(?:(\d+)D)?(?:T(?:(\d+)H)?(?:(\d+)M)?(?:(\d+(?:\.\d+)?)S)?)?")  # PT1M30S
_WITH_DAYS = re.compile(r"(\d+) days?,? (\d\d?):(\d\d):(\d\d(?:\.\d+)?)")  # as Python and pandas write it
_WITH_FRACTION = re.compile(r"()()(\d+):([0-5]\d[.,]\d+)")  # 1:02.5, which is no time of day
_CLOCK = re.compile(r"()(?:(\d+):)?(\d+):([0-5]\d(?:[.,]\d+)?)")
_LONGEST = 400
_GROUPED = {group: re.compile(rf"[1-9]\d{{0,2}}(?:\{group}\d\d)*(?:\{group}\d{{3}})+") for group in ".,"}
_OTHER = {".": ",", ",": "."}
_DROP_GROUPING = str.maketrans("", "", _GROUPING)


class Number(NamedTuple):
    value: float
    unit: str = ""


def is_missing(cell: str) -> bool:
    return cell.strip().lower() in MISSING


def is_number(cell: str) -> bool:
    return any(parse_number(cell, decimal) for decimal in ".,")


def parse_number(cell: str, decimal: str, multipliers: Mapping[str, float] = MULTIPLIERS) -> Number | None:
    """The number in a cell whose decimal mark is `decimal`, or None."""
    if len(cell) > _LONGEST:
        return None
    match = _NUMBER.fullmatch(" ".join(unicodedata.normalize("NFKC", cell).split()))
    if not match:
        return _duration(cell, _SPAN, _ISO_SPAN, _WITH_DAYS, _WITH_FRACTION)
    whole, _, fraction = match["digits"].translate(_DROP_GROUPING).partition(decimal)
    group = _OTHER[decimal]
    if (group in whole and not _GROUPED[group].fullmatch(whole)) or not (fraction.isdigit() or not fraction):
        return None
    unit = match["unit"] or ""
    value = float(f"{whole.replace(group, '')}.{fraction}{match['exponent'] or ''}") * multipliers.get(unit, 1)
    negative = match["sign"] not in (None, "+") or match["late_sign"] or match["close"]
    if not math.isfinite(value):
        return None
    return Number(-value if negative else value, match["currency"] + ("" if unit in multipliers else unit))


def parse_clock(cell: str) -> Number | None:
    """A cell such as 0:01:02 or 1:02 as a duration, for a column that is known to hold values and not times of day."""
    return _duration(cell, _CLOCK) if len(cell) <= _LONGEST else None


def _duration(cell: str, *shapes: re.Pattern[str]) -> Number | None:
    """Each shape has groups for days, hours, minutes and seconds."""
    span = next(filter(None, (shape.fullmatch(cell) for shape in shapes)), None)
    parts = zip(span.groups() if span else (), (86_400, 3_600, 60, 1), strict=False)
    return Number(sum(float((part or "0").replace(",", ".")) * size for part, size in parts), "s") if span else None


def decimal_evidence(cells: Iterable[str]) -> dict[str, int]:
    """The index of the first cell that reads only with ".", only with ",", and differently with "either"."""
    found: dict[str, int] = {}
    for index, cell in enumerate(cells):
        if "," in cell or ("." in cell and "." not in found):
            point, comma = parse_number(cell, "."), parse_number(cell, ",")
            if point != comma:
                found.setdefault("either" if point and comma else "." if point else ",", index)
    return found
