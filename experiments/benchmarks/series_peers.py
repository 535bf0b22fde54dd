"""Other libraries' searches of a whole series, each with its defaults. They come with the `peers` extra."""

from collections.abc import Callable

import numpy as np

Method = Callable[[np.ndarray], list[int]]


def standardised(xs: np.ndarray) -> np.ndarray:
    """In units of the noise, as successive gaps show it. skchange's penalty is for unit variance."""
    gaps = np.abs(np.diff(xs))
    return (xs - np.median(xs))[:, None] / (np.median(gaps) / 0.954 or xs.std() or 1)


def peers() -> dict[str, Method]:
    import ruptures
    from asv.step_detect import detect_steps
    from otava.analysis import compute_change_points
    from skchange.detectors import PELT

    def pelt(xs: np.ndarray) -> list[int]:
        search = ruptures.KernelCPD("linear", min_size=3)
        return search.fit_predict(xs[:, None], pen=3 * np.log(len(xs)) * (xs.var() or 1))[:-1]

    return {
        "ruptures": pelt,
        "asv": lambda xs: [step[0] for step in detect_steps(xs.tolist())][1:],
        "otava": lambda xs: [int(change.index) for change in compute_change_points(xs.tolist())[0]],
        "skchange": lambda xs: PELT().fit_predict(standardised(xs)).tolist(),
    }
