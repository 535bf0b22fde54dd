"""The check on every reading that its rows are one quantity, measured once in each run."""

import re
from collections.abc import Sequence

import numpy as np

from rcpd_jax.errors import InputError
from rcpd_jax.reading import groups
from rcpd_jax.reading.messages import argument, listed, quoted
from rcpd_jax.reading.table import Column

APART = np.timedelta64(10, "m")  # rows that share a time are one run if all other times are at least this far off
FEWEST_RUNS = 4
_BENCHMARK = re.compile(r"(.* )?(name|benchmark|bench|test|case)")


def refuse_a_single_run(columns: Sequence[Column], every: list[Column]) -> None:
    """Raise if rows with no time or commit name one benchmark after another, and never come back to any."""
    for column in (x for x in columns if x.kind == "text" and x.is_named(_BENCHMARK)):
        codes, names = groups.encode(column.sample)
        if len(names) > 1 and np.all(np.diff(codes) >= 0):
            raise InputError(
                f"Column {quoted(column.name)} names one benchmark after another, with no time or run to order them: "
                f"{listed(names)}. For a history, join several runs in one file. Or take each name apart with --by "
                f"{argument(column.handle(every))}, or read the rows as one series with --by none."
            )


def starts(times: np.ndarray | None, named: np.ndarray | None, certain: bool) -> np.ndarray | None:
    """The first row of each run, if some run has several.

    `named` holds each row's commit, if it has one, and `certain` says that the times are those of runs. Otherwise rows
    that share a time are one run only if the times are far apart, and nearly all have as many rows.
    """
    keys = [x for x in (times, named) if x is not None]
    if not keys or (new := np.logical_or.reduce([x[1:] != x[:-1] for x in keys])).all():
        return None
    firsts = np.flatnonzero(np.append(True, new))
    sizes = np.diff(firsts, append=len(new) + 1)
    if certain or (named is not None and len(firsts) >= FEWEST_RUNS):
        return firsts
    regular = len(firsts) >= FEWEST_RUNS and np.mean(sizes == sizes.max()) > 0.9
    return firsts if regular and keys[0].dtype.kind == "M" and np.diff(keys[0][firsts]).min() >= APART else None


def unlike_places(firsts: np.ndarray, values: np.ndarray) -> np.ndarray | None:
    """Each row's place in its run, if the places have levels of their own, and so are different quantities."""
    places = np.arange(len(values)) - np.repeat(firsts, np.diff(firsts, append=len(values)))
    counted = places >= (places.max() >= 3)  # the first of many repeats may be a warm-up
    # Neighbours are compared, so the places are also split in two, for one benchmark's repeats after another's.
    splits = places, 2 * places > places.max()
    return places if any(groups.interleaves(x[counted].astype(str).tolist(), values[counted]) for x in splits) else None


def medians(firsts: np.ndarray, values: np.ndarray) -> np.ndarray:
    return np.array([np.median(run) for run in np.split(values, firsts[1:])])


def missed(own: np.ndarray, every: np.ndarray) -> int:
    """How many samples a series would have had after its last, had it gone on at its own pace as long as the file."""
    later, steps = np.unique(every[every > own.max()]), np.diff(np.unique(own))
    return min(len(later), int((later[-1] - own.max()) / np.median(steps))) if len(later) and len(steps) else 0
