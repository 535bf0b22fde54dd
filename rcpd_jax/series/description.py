"""A change in the data's own terms, for a whole series and for a stream alike."""

import numpy as np

from rcpd_jax.series import kinds, words
from rcpd_jax.series.change import Change
from rcpd_jax.series.levels import level
from rcpd_jax.series.settings import Search


def measure(search: Search, kind: kinds.Kind, xs: np.ndarray, split: int) -> tuple[float, float]:
    """What changed at `split` in some transformed samples, before and after."""
    if kind.name == "level":
        return search.shown(level(xs[: max(split, 1)])), search.shown(level(xs[split:]))
    return kinds.measure(kind.name, search.shown(xs[:split]), search.shown(xs[split:]))


def tell(
    search: Search,
    kind: kinds.Kind,
    measured: tuple[float, float],
    xs: np.ndarray,
    split: int,
    cycle: np.ndarray | float = 0.0,
) -> Change:
    """The change at `split`, with its alarm at the last sample. `cycle` is what has been taken out of `xs`."""
    before, after = measure(search, kinds.Kind("level"), xs + cycle, split)
    description = words.describe(kind, measured, search.shown(xs + cycle), split)
    return Change(split, len(xs) - 1, None, before, after, kind.name, measured, None, description)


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
