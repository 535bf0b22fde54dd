"""A given number of steps, fitted to several series at once."""

import numpy as np

SHORTEST_SEGMENT = 2


def fit_steps(table: np.ndarray, segments: int) -> tuple[list[int], list[list[float]]]:
    """The least-squares breakpoints that all columns share, and each segment's means to six digits."""
    import ruptures  # slow to import, and needed nowhere else

    signal = (table - table.mean(axis=0)) / (table.std() or 1)
    search = ruptures.KernelCPD("linear", min_size=SHORTEST_SEGMENT)
    breakpoints = search.fit_predict(signal, n_bkps=segments - 1)[:-1] if segments > 1 else []
    return breakpoints, [[float(f"{mean:.6g}") for mean in rows.mean(axis=0)] for rows in np.split(table, breakpoints)]
