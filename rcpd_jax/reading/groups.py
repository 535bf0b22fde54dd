"""Noticing that a table holds several series."""

import re
from collections.abc import Hashable, Iterable, Mapping, Sequence

import numpy as np

from rcpd_jax.errors import InputError
from rcpd_jax.reading.cells.months import MONTHS, WEEKDAYS, bare
from rcpd_jax.reading.cells.numbers import is_missing
from rcpd_jax.reading.cells.values import TRUTH
from rcpd_jax.reading.messages import argument, listed, quoted
from rcpd_jax.reading.table import Column

MOST_SUSPECTS = 12  # columns to examine
LONGEST_VALUE = 400  # that a message spells out for --where
_MOST_GROUPS = 30  # the largest, in each of them
_SOURCE = re.compile(
    r"(.* )?(host|hostname|server|node|instance|pod|device|sensor|station|channel|site|region|service|endpoint|path"
    r"|route|url|uri|name|label|metric|series|symbol|ticker|benchmark|test|target|probe|machine|store|group)( ?id)?"
)
_OUTCOME = re.compile(r"(.* )?(level|lvl|severity|status|success|ok|error|err|outcome|weekday|holiday|season)")
_NUMBERED = re.compile(
    r"(host|server|node|device|sensor|station|channel|site|probe|machine|store|series|group)( ?id)?|id"
)


def suspects(columns: Iterable[Column]) -> list[Column]:
    """The columns that may name a series, the likeliest first. An outcome or a day of the week names none."""
    found = []
    for column in columns:
        seen = {bare(cell[:20]) for cell in set(column.sample) if cell}
        ordinary = len(seen) > 1 and (seen <= TRUTH.keys() or (len(seen) > 4 and seen <= WEEKDAYS | MONTHS.keys()))
        named = column.kind == "text" and not ordinary and not column.is_named(_OUTCOME)
        if named or (column.kind == "number" and column.is_named(_NUMBERED)):
            found.append((not column.is_named(_SOURCE), len(seen), column.number, column))
    return [column for *_, column in sorted(found)[:MOST_SUSPECTS]]


def encode(cells: Iterable[Hashable]) -> tuple[np.ndarray, list]:
    """Each cell's place among the distinct cells, and those, in the order they come."""
    places: dict[Hashable, int] = {}
    return np.array([places.setdefault(cell, len(places)) for cell in cells], np.int64), list(places)


def name(key: Sequence[str]) -> str:
    return ", ".join(part or "(empty)" for part in key)


def members(codes: np.ndarray) -> list[np.ndarray]:
    """The positions of each code."""
    return np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])


def declared_series(keys: Mapping[str, Sequence[str]], times: np.ndarray | None) -> list[str]:
    """The fewest of the key columns that tell the series apart. Series that follow each other in time count as one."""
    codes, distinct = encode(zip(*keys.values(), strict=True))
    if len(distinct) < 2:
        return []
    if times is not None and times.dtype != object and np.count_nonzero(np.diff(codes)) < len(distinct):
        switches = np.flatnonzero(np.diff(codes))
        if np.all(times[switches] < times[switches + 1]):
            return []
    needed = list(range(len(keys)))
    for index in reversed(range(len(keys))):
        rest = [other for other in needed if other != index]
        if len({tuple(key[other] for other in rest) for key in distinct}) == len(distinct):
            needed = rest
    return [list(keys)[index] for index in needed]


def interleaves(cells: Sequence[str], values: np.ndarray) -> bool:
    """Whether the groups take turns, and one lies clearly above or below its neighbours in time.

    Comparing neighbours leaves out any change or trend that the groups share.
    """
    codes, names = encode(cells)
    named = ~np.array([is_missing(name) for name in names])[codes]
    codes, values = codes[named], values[named] / max(1.0, np.abs(values).max())
    switches = np.flatnonzero(np.diff(codes))
    sizes = np.bincount(codes)
    if len(switches) < max(7.0, 2.0 * int(np.count_nonzero(sizes)), len(codes) / 25):
        return False
    by_group = np.argsort(codes, kind="stable")
    noise = np.median(np.abs(np.diff(values[by_group]))[np.diff(codes[by_group]) == 0])
    steps = values[switches + 1] - values[switches]
    for group in np.argsort(-sizes, kind="stable")[:_MOST_GROUPS]:
        gaps = np.concatenate([steps[codes[switches + 1] == group], -steps[codes[switches] == group]])
        if len(gaps) >= 7:
            lead, size = abs(np.sign(gaps).sum()), abs(np.median(gaps))
            if (lead > 4.5 * np.sqrt(len(gaps)) and size > noise) or (lead == len(gaps) and size > 5 * noise):
                return True
    return False


def describes_rows(column: Column, cells: Sequence[str], times: np.ndarray | None) -> bool:
    """Whether a column reads as a remark on one series, such as each day's weather: one row for each even step."""
    if times is None or times.dtype.kind != "M" or column.is_named(_SOURCE):
        return False
    codes, names = encode(cells)
    in_turn = np.mean(codes[len(names) :] == codes[: -len(names)]) > 0.8
    return bool(not in_turn and np.diff(times).min() >= np.timedelta64(1, "h"))


def several_series(
    keys: Sequence[Column], cells: Sequence[str], why: str, by: Sequence[Column], every: list[Column]
) -> InputError:
    """What to say of columns that hold several series. `cells` are those of the first."""
    distinct = list(dict.fromkeys(cells))
    typable = [cell for cell in distinct if cell.isprintable() and len(cell) <= LONGEST_VALUE]
    pick = "".join(f"choose one with --where {argument(f'{keys[0].handle(every)}={x}')}, " for x in typable[:1])
    split = argument(",".join(column.handle(every) for column in (*by, *keys)))
    advice = f"{pick}take each with --by {split}, or merge them with --by none."
    return InputError(f"Column {quoted(keys[0].name)} {why}: {listed(distinct)}. {advice[0].upper()}{advice[1:]}")
