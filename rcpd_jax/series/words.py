"""A change in words."""

import numpy as np

from rcpd_jax.series.change import apart
from rcpd_jax.series.kinds import Kind


def describe(kind: Kind, measured: tuple[float, float], xs: np.ndarray, split: int) -> str:
    """`xs` holds the two segments, in the units in which they are reported."""
    went = "from {} to {}".format(*apart(*measured))
    if kind.beyond is None or kind.beyond.all() or not kind.beyond.any():
        return f"the {kind.name} went {went}" + " a sample" * (kind.name in ("slope", "rate"))
    shares = "from {}% to {}%".format(*(f"{float(f'{100 * s.mean():.2g}'):g}" for s in np.split(kind.beyond, [split])))
    if kind.name == "rate" and set(np.unique(xs)) == {0, 1}:
        return "the rate went from {}% to {}%".format(*apart(100 * measured[0], 100 * measured[1]))
    return f"{_rare_values(kind, xs)} went {shares}; the mean {went}"


def _rare_values(kind: Kind, xs: np.ndarray) -> str:
    """Words that are true of the values that count. On a trend or a cycle, no one limit may part them from the rest."""
    assert kind.beyond is not None
    rare, usual = xs[kind.beyond], xs[~kind.beyond]
    if kind.name == "rate" and np.ptp(usual) == 0:
        return f"values other than {usual[0]:g}"
    if rare.min() > usual.max():
        return f"values above {_round_between(usual.max(), rare.min()):g}"
    if rare.max() < usual.min():
        return f"values below {-_round_between(-usual.min(), -rare.max()):g}"
    neighbours = np.interp(np.flatnonzero(kind.beyond), np.flatnonzero(~kind.beyond), usual)
    return f"values well {'above' if np.median(rare - neighbours) > 0 else 'below'} their neighbours"


def _round_between(low: float, high: float) -> float:
    """A number with few digits, from `low` up to but not including `high`."""
    roundings = (float(f"{low / 2 + high / 2:.{digits}g}") for digits in range(1, 7))
    return next((x for x in roundings if low <= x < high), float(low / 2 + high / 2))
