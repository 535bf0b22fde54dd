"""The folder of one `rcpd run`: its lock, its checkpoint, and in the end its results and plot."""

import contextlib
import itertools
import os
import re
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from rcpd_jax.runtime.checks import InputError
from rcpd_jax.simulation.result import Result
from rcpd_jax.storage.archive import cannot_write, refuse_to_replace
from rcpd_jax.storage.checkpoint import Checkpoint, check_same, sole_use
from rcpd_jax.storage.results import FILE_NAME, load_results, save_results

PLOT_NAME = "regret.png"


class RunFolder:
    def __init__(self, path: Path, settings: dict[str, Any], resume: bool, overwrite: bool) -> None:
        self.path, self.settings = path, settings
        self.finished: dict[str, Result] = {}  # when resuming a run that had already saved its results
        if resume and (path / FILE_NAME).exists() and not Checkpoint.exists_in(path):
            self.finished, saved, _ = load_results(path)
            check_same(path, saved, settings)
        elif not (resume and Checkpoint.exists_in(path)):
            for name in (FILE_NAME, PLOT_NAME):
                refuse_to_replace(path / name, overwrite)
        self.checkpoint = Checkpoint(path, settings, resume, overwrite)

    @classmethod
    @contextlib.contextmanager
    def open(cls, path: Path | None, settings: dict[str, Any], resume: bool, overwrite: bool) -> Iterator["RunFolder"]:
        """Take sole use of `path`, or of a new folder under results/."""
        with held(path := make_folder(path, settings["scenario"])):
            try:
                folder = cls(path, settings, resume, overwrite)
            except OSError as error:
                raise cannot_write(path, error.strerror) from None
            yield folder

    def finish(self, results: dict[str, Result], breakpoints: Any, title: str, copy: Path | None = None) -> None:
        """Save the results, the plot and any `copy` of that. Only then is the checkpoint removed."""
        from rcpd_jax import plots  # matplotlib is slow to import

        if not self.finished:
            save_results(self.path / FILE_NAME, results, self.settings, overwrite=True)
        figure = plots.plot_regret(results, breakpoints, title)
        for path in filter(None, (self.path / PLOT_NAME, copy)):
            plots.save_figure(figure, path, overwrite=True)
        self.checkpoint.remove()


def saved_settings(path: Path) -> dict[str, Any]:
    """The settings of the run in a folder, finished or not. They are empty if it holds none."""
    try:
        if Checkpoint.exists_in(path):
            return Checkpoint.settings_in(path)
        return load_results(path).settings if (path / FILE_NAME).exists() else {}
    except OSError as error:
        raise InputError(f"Can't look in {path}: {error.strerror}. Give another --out.") from None


def held(path: Path) -> contextlib.AbstractContextManager[Any]:
    """Keep other commands out of a folder."""
    try:
        tempfile.TemporaryFile(dir=path).close()  # else the lock would blame another run
        return sole_use(path)
    except OSError as error:
        raise cannot_write(path, error.strerror) from None


def stem_of(scenario: str) -> str:
    """A scenario's name, as it can be part of a folder's."""
    return re.sub(r"[^\w-]+", "-", Path(scenario.partition(":")[0]).stem)


def make_folder(path: Path | None, scenario: str) -> Path:
    """`path`, or a new folder under results/."""
    for number in itertools.count(1):
        folder = path or Path("results") / f"{stem_of(scenario)}-{number}"
        try:
            folder.mkdir(parents=True, exist_ok=path is not None)
            break
        except OSError as error:
            if path or not os.path.exists(folder):
                raise InputError(f"Can't make the folder {folder}: {error.strerror}. Give another --out.") from None
    return folder
