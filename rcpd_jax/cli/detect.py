"""`rcpd detect`: the changes in a series."""

from pathlib import Path

import click
import jax
import numpy as np

from rcpd_jax.cli import common
from rcpd_jax.detectors.catoni_fcs import CatoniFCS
from rcpd_jax.files.series import read_series


@click.command()
@click.argument("file", type=click.Path(path_type=Path))
@click.option("--column", metavar="NAME_OR_NUMBER", help="The column of values. Numbers count from 1.")
@click.option("--v", type=float, required=True, help="A bound on E|X − mean|^(1 + epsilon).")
@click.option("--epsilon", default=1.0, help="The order of that moment, less 1.")
def detect(file: Path, column: str | None, v: float, epsilon: float) -> None:
    """Print the changes of level in FILE."""
    series = read_series(file, column)
    detector = CatoniFCS(v, epsilon, 0.05 / len(series.values), len(series.values))
    info = jax.lax.scan(detector.step, detector.init(), detector.centre(series.values))[1]
    alarms = np.flatnonzero(info.alarm)
    common.print_table(["index", "alarm"], [(t + 1 - info.since_change[t], t) for t in alarms], left=0)
