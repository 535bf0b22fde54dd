"""A change in the data's own terms, for a whole series and for a stream alike."""

import numpy as np

from rcpd_jax.series import kinds
from rcpd_jax.series.change import Change, apart
from rcpd_jax.series.levels import level
from rcpd_jax.series.settings import Search


def measure(search: Search, kind: kinds.Kind, xs: np.ndarray, split: int) -> tuple[float, float]:
    """What changed at `split` in some transformed samples, before and after."""
    if kind.name == "level":
        return search.shown(level(xs[: max(split, 1)])), search.shown(level(xs[split:]))
    return kinds.measure(kind.name, search.shown(xs[:split]), search.shown(xs[split:]))


def tell(search: Search, kind: kinds.Kind, measured: tuple[float, float], xs: np.ndarray, split: int) -> Change:
    """The change at `split`, with its alarm at the last sample."""
    xs = xs + 0.0  # so that -0 is told as 0
    before, after = measure(search, kinds.Kind("level"), xs, split)
    description = _in_words(kind, measured, search.shown(xs), split)
    return Change(split, len(xs) - 1, None, before, after, kind.name, measured, None, description)


def _in_words(kind: kinds.Kind, measured: tuple[float, float], xs: np.ndarray, split: int) -> str:
    """`xs` holds the two segments, in the units in which they are reported."""
    went = "from {} to {}".format(*apart(*measured))
    if kind.beyond is None or kind.beyond.all() or not kind.beyond.any():
        return f"the {kind.name} went {went}" + " a sample" * (kind.name in ("slope", "rate"))
    shares = "from {}% to {}%".format(*(f"{float(f'{100 * s.mean():.2g}'):g}" for s in np.split(kind.beyond, [split])))
    if kind.name == "rate" and set(np.unique(xs)) == {0, 1}:
        return "the rate went from {}% to {}%".format(*apart(100 * measured[0], 100 * measured[1]))
    return f"{_rare_values(kind, xs)} went {shares}; the mean {went}"


def _rare_values(kind: kinds.Kind, xs: np.ndarray) -> str:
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


def disagreements(changes: list[Change]) -> list[str]:
    """A note, if the centres of some changes' segments move against what those changes measure."""
    against = [c for c in changes if np.sign(c.after - c.before) * np.sign(c.measured[1] - c.measured[0]) < 0]
    if not against:
        return []
    first, more = against[0], f" and {len(against) - 1} more" * (len(against) > 1)
    why = "a step on a trend or a cycle" if first.kind == "level" else f"the {first.kind}"
    return [
        f"At the change at {first.index}{more}, before and after move the other way. They are the centres of whole "
        f"segments, while the words and --fail-on follow {why}."
    ]
