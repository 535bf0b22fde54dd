"""Changes that anyone would see. Ranks are blind to size, so in a short series they can't prove these."""

import itertools

import numpy as np

from rcpd_jax.series.whole import ranks

SHORTEST = 3  # samples in a plain stretch, so that a spike or two is never one
CLEAR_OF_ALL = 2.0  # ranges of the rest, which is what a shift of three ranges is sure to leave
CLEAR_OF_EARLIER = 6.0  # ranges of the samples before. At 3, a CI that alternates between machines looks changed
ENOUGH_EARLIER = 6  # fewer must be left further behind, so that chance does it no more often
MORE_SAMPLES = (1, 2, 3, 4, 6, 8, 10, 15, 20, 30, 50, 100, 200, 500)


def sole_stretches(xs: np.ndarray) -> set[int]:
    """The ends of any stretch that holds all the highest samples, or all the lowest, and stands clear of the rest."""
    n, ends = len(xs), set()
    for signed in (xs, -xs):
        order, counts = np.argsort(-signed, kind="stable"), np.arange(1, n)
        falling, first, last = signed[order], np.minimum.accumulate(order)[:-1], np.maximum.accumulate(order)[:-1]
        clear = falling[:-1] - falling[1:] > CLEAR_OF_ALL * (falling[1:] - falling[-1])
        sole = (last - first + 1 == counts) & (counts >= SHORTEST) & (n - counts >= SHORTEST)
        ends |= {*first[clear & sole].tolist(), *(last[clear & sole] + 1).tolist()}
    return ends - {0, n}


def far_apart(before: np.ndarray, after: np.ndarray) -> bool:
    """Whether two stretches, each with enough samples to show its range, stand clear of each other."""
    gap, widest = max(after.min() - before.max(), before.min() - after.max()), max(np.ptp(before), np.ptp(after))
    return min(len(before), len(after)) >= ENOUGH_EARLIER and gap > CLEAR_OF_EARLIER * widest > 0


def onsets(xs: np.ndarray, edges: list[int]) -> set[int]:
    """The places within segments where samples leave all that came before them far behind, forwards or backwards."""
    found, waiting = set(), list(itertools.pairwise(edges))
    gaps = np.diff(np.unique(xs))
    finest = float(gaps.min()) if len(gaps) else 0.0  # equal samples of rounded data may differ by this much
    while waiting:
        start, stop = waiting.pop()
        forwards = _first_onset(xs[start:stop], finest, xs[start:])
        backwards = _first_onset(xs[start:stop][::-1], finest, xs[:0])
        if forwards or backwards:
            found.add(split := start + forwards if forwards else stop - backwards)
            waiting += [(start, split), (split, stop)]
    return found


def _first_onset(xs: np.ndarray, finest: float, onwards: np.ndarray) -> int:
    """Or 0 if there is none. `onwards` starts with `xs`, and may show a surge dying away to where it began."""
    if len(xs) < 2 * SHORTEST:
        return 0
    following = np.lib.stride_tricks.sliding_window_view(xs[SHORTEST:], SHORTEST)
    counts = np.arange(SHORTEST, len(xs) - SHORTEST + 1)
    low, high = (of.accumulate(xs)[counts - 1] for of in (np.minimum, np.maximum))
    gaps = np.maximum(following.min(axis=1) - high, low - following.max(axis=1))
    needed = CLEAR_OF_EARLIER ** np.maximum((ENOUGH_EARLIER - 1) / (counts - 1), 1) * np.maximum(high - low, finest)
    if len(onwards) >= 3 * ENOUGH_EARLIER:  # a series that ends where it began vouches for its first few samples
        ends = onwards[-ENOUGH_EARLIER:]
        joint = np.maximum(high, ends.max()) - np.minimum(low, ends.min())
        needed = np.minimum(needed, CLEAR_OF_EARLIER * np.maximum(joint, finest))
    clear = gaps > needed
    return int(counts[clear.argmax()]) if clear.any() else 0


def samples_needed(before: np.ndarray, after: np.ndarray, level: float) -> int | None:
    """About how many more samples like those `after` a change would prove it, or None if no number would."""
    if len(before) + len(after) > MORE_SAMPLES[-1]:
        before, after = before[-MORE_SAMPLES[-1] :], after[: MORE_SAMPLES[-1]]
    for count in MORE_SAMPLES:
        more = np.random.default_rng(0).permutation(np.quantile(after, (np.arange(count) + 0.5) / count))
        if ranks.p_at(np.concatenate([before, after, more]), len(before), level) <= level:
            return count
    return None
