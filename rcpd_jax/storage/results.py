"""Saving and loading the results of a comparison."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from rcpd_jax.simulation.result import Result
from rcpd_jax.storage.archive import PathLike, damaged, load_archive, save_archive

FORMAT = 2
FILE_NAME = "results.npz"


class SavedResults(NamedTuple):
    results: dict[str, Result]  # by policy label
    settings: dict[str, Any]
    versions: dict[str, str]  # of the libraries that made them


def save_results(
    path: PathLike, results: Mapping[str, Result], settings: Mapping[str, Any] | None = None, *, overwrite: bool = False
) -> None:
    """Save results to one file, for `load_results`.

    Args:
      path: the .npz file to write.
      results: a `Result` for each label.
      settings: any notes on the run that JSON can hold.
      overwrite: whether to replace a file that exists.
    """
    header = {"labels": list(results), "settings": dict(settings or {})}
    save_archive(path, "results", FORMAT, header, as_arrays(results.values()), overwrite)


def as_arrays(results: Iterable[Result]) -> dict[str, np.ndarray]:
    """Some results' arrays, under the names that they have in a file."""
    fields = ((f"{number}/{name}", x) for number, result in enumerate(results) for name, x in vars(result).items())
    return {name: np.asarray(value) for name, value in fields if value is not None}


def from_arrays(arrays: Mapping[str, np.ndarray], count: int) -> list[Result]:
    """The reverse of `as_arrays`."""
    fields: dict[str, dict[str, Any]] = defaultdict(dict)
    for name, array in arrays.items():
        number, _, field = name.partition("/")
        fields[number][field] = array[()]
    return [Result(**fields[str(number)]) for number in range(count)]


def load_results(path: PathLike) -> SavedResults:
    """Read saved results.

    Args:
      path: a file of `save_results`, or the folder that `rcpd run` wrote.

    Returns:
      A named tuple of the `results`, which is a dict of a `Result` for each label, the run's `settings`, and the
      `versions` of the libraries that made it.
    """
    path = Path(path) / FILE_NAME if Path(path).is_dir() else path
    header, arrays = load_archive(path, "results", FORMAT)
    try:
        results = dict(zip(header["labels"], from_arrays(arrays, len(header["labels"])), strict=True))
        return SavedResults(results, header["settings"], header["versions"])
    except (KeyError, TypeError):
        raise damaged(path, "results") from None
