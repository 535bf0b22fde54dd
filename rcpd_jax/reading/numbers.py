"""Numbers as people write them: decimal commas, grouped digits, currency signs and units."""

import math
import re
import unicodedata
from collections.abc import Iterable
from typing import NamedTuple

MISSING = frozenset(
    {"", ".", "..", "...", "-", "--", "–", "—", "?", "*", "na", "n/a", "n.a.", "nan", "null", "none", "nil", "nd"}
    | {"missing", "<na>", "\\n", "inf", "+inf", "-inf", "infinity", "-infinity"}
    | {"#n/a", "#nv", "#value!", "#div/0!", "#num!", "#ref!", "#name?", "#null!"}
)
_MULTIPLIERS = {"k": 1e3, "K": 1e3, "M": 1e6, "B": 1e9}
_GROUPING = " '’\u00a0\u202f\u2009"
_NUMBER = re.compile(
    r"'?(?P<open>\()?(?P<sign>[-+−–])?\s*(?P<currency>(?:[A-Z]{0,2}[$€£¥₹₩₽]|USD|EUR|GBP|CHF)?)\s*(?P<late_sign>[-−(])?"
    rf"(?P<digits>\d{{1,3}}(?:[{_GROUPING}]\d{{3}})+(?:[.,]\d*)?|[.,]?\d[\d.,]*)(?P<exponent>[eE][-+]?\d+)?"
    r"\s*(?P<unit>[%$€£¥₹₩₽]|°?[^\W\d_]{1,5}(?:/[a-z]+)?)?(?P<close>[-)])?"
)
_GROUPED = {mark: re.compile(rf"[1-9]\d{{0,2}}(?:\{mark}\d\d)*(?:\{mark}\d{{3}})+") for mark in ".,"}
_OTHER = {".": ",", ",": "."}
_DROP_GROUPING = str.maketrans("", "", _GROUPING)


class Number(NamedTuple):
    value: float
    unit: str = ""


def is_missing(cell: str) -> bool:
    return cell.strip().lower() in MISSING


def is_number(cell: str) -> bool:
    return any(parse_number(cell, mark) for mark in ".,")


def parse_number(cell: str, decimal: str) -> Number | None:
    """The number in a cell whose decimal mark is `decimal`, or None."""
    match = _NUMBER.fullmatch(unicodedata.normalize("NFKC", cell).strip())
    if not match:
        return None
    whole, _, fraction = match["digits"].translate(_DROP_GROUPING).partition(decimal)
    group = _OTHER[decimal]
    if (group in whole and not _GROUPED[group].fullmatch(whole)) or not (fraction.isdigit() or not fraction):
        return None
    unit = match["unit"] or ""
    value = float(f"{whole.replace(group, '')}.{fraction}{match['exponent'] or ''}") * _MULTIPLIERS.get(unit, 1)
    negative = match["sign"] not in (None, "+") or match["late_sign"] or match["close"]
    if not math.isfinite(value):
        return None
    return Number(-value if negative else value, match["currency"] + ("" if unit in _MULTIPLIERS else unit))


def decimal_evidence(cells: Iterable[str]) -> dict[str, int]:
    """The index of the first cell that reads only with ".", only with ",", and differently with "either"."""
    found: dict[str, int] = {}
    for index, cell in enumerate(cells):
        if "," in cell or ("." in cell and "." not in found):
            point, comma = parse_number(cell, "."), parse_number(cell, ",")
            if point != comma:
                found.setdefault("either" if point and comma else "." if point else ",", index)
    return found
