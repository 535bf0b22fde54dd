"""The container of everything that rcpd_jax saves: a NumPy .npz with a JSON header. It holds no pickle."""

import functools
import json
import os
import secrets
import stat
import zipfile
import zlib
from collections.abc import Callable, Mapping
from importlib import metadata
from pathlib import Path
from typing import IO, Any

import numpy as np

from rcpd_jax.reading.messages import printable
from rcpd_jax.runtime.checks import InputError
from rcpd_jax.version import __version__

PathLike = str | os.PathLike[str]
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, KeyError, ValueError, NotImplementedError, RuntimeError, OSError)


def refuse_to_replace(path: Path, overwrite: bool) -> None:
    """Raise unless `path` may be written. Commands ask before their work, so that none of it is lost."""
    try:
        nearest = next(place for place in (path, *path.absolute().parents) if place.exists())
        if nearest is path and not overwrite:
            raise InputError(
                f"{printable(path)} already exists. Choose another name, or ask to overwrite it (--overwrite)."
            )
        if nearest.is_dir() == (nearest is path):
            raise cannot_write(path, "it is a folder" if nearest is path else f"{nearest} is not a folder")
        folder = path.absolute().parent if nearest is path else nearest
        if not os.access(folder, os.W_OK | os.X_OK):
            raise cannot_write(path, f"the folder {folder} may not be written to")
    except OSError as error:
        raise cannot_write(path, error.strerror) from None


def cannot_write(path: Path, why: str | None) -> InputError:
    return InputError(printable(f"Can't write {path}: {why}. Choose another place for the output."))


def write_atomically(path: PathLike, write: Callable[[IO[bytes]], object], overwrite: bool) -> None:
    """Write a file so that a crash or a full disk leaves either the old content or the new.

    A symbolic link is followed, and a file that is replaced keeps its permissions.
    """
    path = Path(os.path.realpath(path)) if os.path.islink(path) else Path(path)
    refuse_to_replace(path, overwrite)
    partial = path.parent / f".{path.name}.{secrets.token_hex(4)}.partial"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            mode = stat.S_IMODE(path.stat().st_mode) if path.exists() else None
            with open(partial, "xb", opener=functools.partial(os.open, mode=mode or 0o666)) as file:
                if mode is not None:
                    partial.chmod(mode)  # which the umask may have narrowed
                write(file)
                file.flush()
                os.fsync(file.fileno())
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(
            f"Can't write {printable(path)}: {error.strerror}. "
            "Free some space or choose another place; earlier files are intact."
        ) from None


def save_archive(
    path: PathLike, kind: str, version: int, header: Mapping[str, Any], arrays: Mapping[str, Any], overwrite: bool
) -> None:
    versions = {"rcpd_jax": __version__} | {name: metadata.version(name) for name in ("jax", "jaxlib", "numpy")}
    text = json.dumps({"kind": kind, "format": version, "versions": versions, **header})
    members: dict[str, Any] = {"header": np.frombuffer(text.encode(), np.uint8), **arrays}
    write_atomically(path, lambda file: np.savez_compressed(file, **members), overwrite)


def check_format(path: PathLike, header: Mapping[str, Any], version: int) -> None:
    found = header.get("format")
    if not isinstance(found, int) or found < 1:
        raise InputError(f"{path} has format {found!r}, which is no version. The current one is {version}.")
    if found > version:
        raise InputError(f"{path} has format {found}, and this release reads up to {version}. Upgrade rcpd_jax.")


def load_archive(path: PathLike, kind: str, version: int) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    """The header and the arrays, each checked against its CRC."""
    if not Path(path).is_file():
        raise InputError(f"There is no file {path}. Check the path.")
    try:
        with open(path, "rb") as file, zipfile.ZipFile(file) as members:
            if members.testzip() is not None:
                raise zipfile.BadZipFile
            arrays = {name[:-4]: np.lib.format.read_array(members.open(name)) for name in members.namelist()}
        header = dict(json.loads(arrays.pop("header").tobytes()))
    except PermissionError:
        raise InputError(f"Can't read {path}: permission denied. Check its owner.") from None
    except _DAMAGE:
        raise damaged(path, kind) from None
    if header.get("kind") != kind:
        raise InputError(f"{path} holds {header.get('kind')}, not {kind}. Check the path.")
    check_format(path, header, version)
    return header, arrays


def damaged(path: PathLike, kind: str) -> InputError:
    return InputError(f"{path} is damaged, or is not an rcpd_jax {kind} file. Restore it from a copy, or remove it.")
