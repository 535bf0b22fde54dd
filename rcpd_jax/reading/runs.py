"""The check on every reading that its rows are one quantity, measured once in each run."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from rcpd_jax.errors import InputError
from rcpd_jax.reading import groups
from rcpd_jax.reading.messages import argument, listed, quoted
from rcpd_jax.reading.table import Column

APART = np.timedelta64(10, "m")  # rows that share a time are one run if all other times are at least this far off
FEWEST_RUNS = 8  # fewer are more likely the phases of one log, and their medians could show no change anyway
BENCHMARK = re.compile(r"((benchmark|bench|test|case|full|run) ?)?name|benchmark|bench|test|case")
_STATISTIC = "total|totals|grand total|sum|mean|average|avg|median|std|stdev|stddev|cv|aggregate|summary|BigO|RMS"
SUMMARIES = frozenset(
    x for word in _STATISTIC.split("|") for x in (word, word.title(), word.upper(), word.capitalize())
)


def refuse_a_single_run(column: Column, cells: Sequence[str], every: list[Column]) -> None:
    """Raise if rows with no time or commit name one benchmark after another, and never come back to any."""
    codes, names = groups.encode(cells if column.kind == "text" and column.is_named(BENCHMARK) else ())
    if len(names) > 1 and np.all(np.diff(codes) >= 0):
        raise InputError(
            f"Column {quoted(column.name)} names one benchmark after another, with no time or run to order them: "
            f"{listed(names)}. For a history, join several runs in one file. Or take each name apart with --by "
            f"{argument(column.handle(every))}, or read the rows as one series with --by none."
        )


def share_runs(column: Column, cells: Sequence[str], ticks: Sequence[str], sparse: bool) -> bool:
    """Whether a column's names are measured in the same runs. `sparse` says that a tick is a run, not a second."""
    pairs = set(zip(cells, ticks, strict=True))
    if column.is_named(BENCHMARK) and sparse:
        return len(pairs) > len(set(ticks)) and 2 * max(Counter(name for name, _ in pairs).values()) > len(set(ticks))
    return len(pairs) >= 1.5 * len(set(ticks)) >= 6 and bool(np.all(np.diff(groups.encode(cells)[0]) >= 0))


def may_mark_summaries(column: Column) -> bool:
    """Not if such words are usual in it, or come at random: they then name series, or describe the rows."""
    found = np.array([False, *(cell in SUMMARIES for cell in column.sample)], int)
    return column.kind != "text" or (found.mean() < 0.5 and len(set(np.diff(np.flatnonzero(np.diff(found) > 0)))) < 2)


class Summaries:
    """Knows a row that sums up others: by a word such as Total, or a name such as a_mean after repeats of a."""

    def __init__(self, watched: list[int], name: int | None) -> None:
        self.watched, self.name, self.latest, self.repeats = watched, name, "", 0

    def word(self, cells: list[str]) -> str | None:
        name = "" if self.name is None else cells[self.name]
        extends_latest = self.repeats > 1 and name and name[:-1].startswith(self.latest)
        if extends_latest and name[len(self.latest) + 1 :] in SUMMARIES:
            return name
        for place in self.watched if self.repeats and not SUMMARIES.isdisjoint(cells) else ():
            if cells[place] in SUMMARIES:
                return cells[place]
        self.latest, self.repeats = name, 1 + self.repeats * (name == self.latest)
        return None


def absences(runs: list[set[object]], series: object) -> int:
    """How many of the newest runs lack a series that had been in each. If another took its place, it was renamed."""
    own = [place for place, present in enumerate(runs) if series in present]
    if len(own) < FEWEST_RUNS or own[-1] - own[0] >= len(own) or own[-1] == len(runs) - 1:
        return 0
    return (len(runs) - 1 - own[-1]) * (runs[own[-1] + 1] <= runs[own[-1]])


def starts(times: np.ndarray | None, commits: np.ndarray | None, by_run: bool) -> np.ndarray | None:
    """The first row of each run, if the rows come in runs of several.

    With `by_run`, the format says that rows of one time are one run. Otherwise most runs must have several rows, and
    must share a commit or a run number. Or they share a timestamp, are far apart, and nearly all have as many rows.
    """
    keys = [x for x in (times, commits) if x is not None]
    if not keys or (new := np.logical_or.reduce([x[1:] != x[:-1] for x in keys])).all():
        return None
    firsts = np.flatnonzero(np.append(True, new))
    sizes = np.diff(firsts, append=len(new) + 1)
    if by_run:
        return firsts
    if len(firsts) < FEWEST_RUNS or np.median(sizes) < 2:
        return None
    if commits is not None or keys[0].dtype.kind == "f":
        return firsts
    regular = len(firsts) >= sizes.max() and np.mean(sizes == sizes.max()) > 0.9
    return firsts if regular and keys[0].dtype.kind == "M" and np.diff(keys[0][firsts]).min() >= APART else None


def unlike_places(firsts: np.ndarray, values: np.ndarray) -> np.ndarray | None:
    """Each row's place in its run, if the places have levels of their own, and so are different quantities."""
    places = np.arange(len(values)) - np.repeat(firsts, np.diff(firsts, append=len(values)))
    counted = places >= (places.max() >= 2)  # the first of several repeats may be a warm-up
    # Neighbours are compared, so the places are also split in two, for one benchmark's repeats after another's.
    splits = places, 2 * places > places.max()
    return places if any(groups.interleaves(x[counted].astype(str).tolist(), values[counted]) for x in splits) else None


def missed(own: np.ndarray, every: np.ndarray) -> int:
    """How many samples a series would have had after its last, had it gone on at its own pace as long as the file."""
    later, span = np.unique(every[every > own.max()]), own.max() - own.min()
    return min(len(later), int((later[-1] - own.max()) / span * (len(own) - 1))) if len(later) and span else 0
