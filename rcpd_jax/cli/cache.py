"""Keeping compiled programs between commands."""

import contextlib
import os
import re
import stat
import warnings
from pathlib import Path
from typing import Any

import click

MOST_BYTES = 2**29


def cache_programs() -> None:
    """Use RCPD_CACHE or the user's cache folder. RCPD_CACHE=off stops it."""
    import jax

    usual = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")) / "rcpd_jax"
    name = os.environ.get("RCPD_CACHE") or str(usual)
    if name == "off" or jax.config.values["jax_compilation_cache_dir"]:
        return
    try:
        os.makedirs(name, mode=0o700, exist_ok=True)
        folder = Path(name).resolve()
        if unsafe := open_to_others(folder):
            click.echo(
                f"Warning: Compiled programs are not cached, since they are run as they are and others can write to "
                f"{unsafe}. Set RCPD_CACHE to a folder of your own, or to off.",
                err=True,
            )
            return
        _drop_unstamped(folder)
    except OSError:
        return  # the cache only saves time
    _mend_on_error(folder)
    jax.config.update("jax_compilation_cache_dir", str(folder))
    jax.config.update("jax_compilation_cache_max_size", MOST_BYTES)
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0.2)


def open_to_others(folder: Path) -> Path | None:
    """The folder, an entry or a parent through which another user could put a program in the cache."""
    if not hasattr(os, "geteuid"):
        return None  # Windows has no such bits, and keeps the user's folders private
    private = not folder.stat().st_mode & 0o011  # then nobody else can reach the entries
    for path in [folder, *folder.parents, *([] if private else folder.glob("*-cache"))]:
        status = path.stat()
        # In a sticky parent such as /tmp, only its owner can replace a folder.
        sticky = path in folder.parents and status.st_mode & stat.S_ISVTX
        own_group = path in folder.parents and status.st_gid == os.getegid() == os.geteuid()
        writable = status.st_mode & (stat.S_IWOTH if own_group else stat.S_IWOTH | stat.S_IWGRP)
        if status.st_uid not in (0, os.geteuid()) or (writable and not sticky):
            return path
    return None


def _drop_unstamped(folder: Path) -> None:
    """JAX writes an entry and then its time. An entry without one would stop every later write."""
    names = set(os.listdir(folder))
    for name in names:
        if name.endswith("-cache") and name.removesuffix("-cache") + "-atime" not in names:
            (folder / name).unlink(missing_ok=True)


def _mend_on_error(folder: Path) -> None:
    """JAX warns of an entry that it can't read, and never replaces it. Remove it then, so that it is written anew."""
    usual = warnings.showwarning

    def show(message: Warning | str, *rest: Any, **more: Any) -> None:
        found = re.match(r"Error (reading|writing) persistent compilation cache entry for '(.*?)'", str(message))
        if not found:
            usual(message, *rest, **more)
            return
        for path in folder.iterdir():
            if path.name.rsplit("-", 2)[0] == found[2]:
                with contextlib.suppress(OSError):
                    path.unlink()

    warnings.filterwarnings("always", "Error (reading|writing) persistent compilation cache")
    warnings.showwarning = show  # type: ignore[assignment]
