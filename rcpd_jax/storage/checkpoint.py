"""The finished batches of a run, kept so that it can go on after a crash."""

import contextlib
import json
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import filelock

from rcpd_jax.runtime.checks import InputError
from rcpd_jax.simulation.result import Totals
from rcpd_jax.storage.archive import PathLike, damaged, load_archive, refuse_to_replace, save_archive

FORMAT = 2
FOLDER, MANIFEST, LOCK = "checkpoint", "settings.npz", ".lock"


def sole_use(folder: Path) -> contextlib.AbstractContextManager[Any]:
    """Keep other runs out of a folder. The system frees the lock if this process dies."""
    try:
        return filelock.FileLock(folder / LOCK, blocking=False).acquire()
    except filelock.Timeout:
        raise InputError(f"Another run is using {folder}. Wait for it, or give another --out.") from None


def differences(saved: Any, wanted: Any, name: str = "") -> Iterator[str]:
    """Where two sets of settings differ, in words."""
    if isinstance(saved, dict) and isinstance(wanted, dict) and saved.keys() == wanted.keys():
        for key in saved:
            yield from differences(saved[key], wanted[key], f"{name}.{key}".lstrip("."))
    elif json.dumps(saved) != json.dumps(wanted):
        then, now = (str(list(x) if isinstance(x, dict) else x)[:60] for x in (saved, wanted))
        yield f"{name or 'settings'} = {then}, not {now}"


def check_same(folder: Path, saved: Mapping[str, Any], wanted: Mapping[str, Any]) -> None:
    # The words are left out: the same file may be reached by another path, and the same policy by other settings.
    words = ("scenario", "requests", "corrected")
    saved, wanted = ({key: x for key, x in settings.items() if key not in words} for settings in (saved, wanted))
    for settings in (saved, wanted):  # a batch's file is named for its policy's place
        settings["order of policies"] = list(settings.get("policies", ()))
    if difference := next(differences(saved, json.loads(json.dumps(wanted))), None):
        raise InputError(
            f"The run in {folder} had {difference}. Resume with its settings, or give another folder (--out)."
        )


class PolicyStore:
    """One policy's batches, each in a file named for its first trial."""

    def __init__(self, folder: Path, number: int) -> None:
        self.folder, self.number = folder, number

    def _path(self, first_trial: int) -> Path:
        return self.folder / f"policy-{self.number}-from-{first_trial}.npz"

    def load(self, first_trial: int) -> Totals | None:
        if not (path := self._path(first_trial)).exists():
            return None
        header, arrays = load_archive(path, "checkpoint", FORMAT)
        whole = {*arrays, *Totals._field_defaults} == set(Totals._fields)
        if not whole or (header.get("policy"), header.get("first")) != (self.number, first_trial):
            raise damaged(path, "checkpoint")
        return Totals(**arrays)

    def save(self, first_trial: int, totals: Totals) -> None:
        header = {"policy": self.number, "first": first_trial}
        save_archive(self._path(first_trial), "checkpoint", FORMAT, header, totals._asdict(), overwrite=True)


class Checkpoint:
    """The checkpoint in a run's folder: a new one, or with `resume` the one that is there."""

    def __init__(self, run_folder: Path, settings: Mapping[str, Any], resume: bool, overwrite: bool) -> None:
        self.folder = run_folder / FOLDER
        manifest, saved = self.folder / MANIFEST, any(self.folder.glob("policy-*.npz"))
        if resume and (saved or manifest.exists()):
            check_same(run_folder, self.settings_in(run_folder), settings)
            for path in self.folder.glob("policy-*.npz"):  # report damage before any work
                load_archive(path, "checkpoint", FORMAT)
        elif saved and not overwrite:
            raise InputError(f"{run_folder} holds an unfinished run. Give --resume, --overwrite or another --out.")
        else:
            self.remove()
            save_archive(manifest, "checkpoint", FORMAT, {"settings": dict(settings)}, {}, overwrite=True)

    @staticmethod
    def exists_in(run_folder: Path) -> bool:
        return (run_folder / FOLDER / MANIFEST).exists()

    @staticmethod
    def settings_in(run_folder: Path) -> dict[str, Any]:
        return load_archive(run_folder / FOLDER / MANIFEST, "checkpoint", FORMAT)[0].get("settings", {})

    def store(self, policy_number: int) -> PolicyStore:
        return PolicyStore(self.folder, policy_number)

    def remove(self) -> None:
        """Delete only the files that a checkpoint is made of."""
        for pattern in ("policy-*.npz", ".*.partial", MANIFEST):
            for path in list(self.folder.glob(pattern)):
                path.unlink()
        with contextlib.suppress(OSError):
            self.folder.rmdir()


@contextlib.contextmanager
def kept_in(
    folder: PathLike | None, settings: Callable[[], Mapping[str, Any]]
) -> Iterator[Callable[[int], PolicyStore | None]]:
    """Numbered stores in a folder, if there is one. They hold an earlier attempt's batches, and go at the end."""
    if folder is None:
        yield lambda _: None
        return
    refuse_to_replace((path := Path(folder)) / FOLDER / MANIFEST, overwrite=True)
    path.mkdir(parents=True, exist_ok=True)
    with sole_use(path):
        yield (checkpoint := Checkpoint(path, settings(), resume=True, overwrite=False)).store
        checkpoint.remove()
