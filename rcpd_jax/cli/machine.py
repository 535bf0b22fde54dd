"""Setting JAX up for a command. The library itself never changes JAX's settings."""

import contextlib
import os
import warnings
from collections.abc import Iterator
from pathlib import Path

import jax
from jax.experimental import multihost_utils

from rcpd_jax.numerics.checks import InputError
from rcpd_jax.simulation.devices import use_all_cores

MOST_CACHE_BYTES = 2**29
JOIN_SECONDS = 120


def cache_programs() -> None:
    """Keep compiled programs between commands, in RCPD_CACHE or the user's cache folder. RCPD_CACHE=off stops it."""
    usual = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")) / "rcpd_jax"
    folder = os.environ.get("RCPD_CACHE") or str(usual)
    if folder == "off" or jax.config.values["jax_compilation_cache_dir"]:
        return
    try:
        os.makedirs(folder, mode=0o700, exist_ok=True)
    except OSError:
        return  # the cache only saves time
    warnings.filterwarnings("ignore", "Error (reading|writing) persistent compilation cache")
    jax.config.update("jax_compilation_cache_dir", folder)
    jax.config.update("jax_compilation_cache_max_size", MOST_CACHE_BYTES)
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0.2)


@contextlib.contextmanager
def _output_to_stderr() -> Iterator[None]:
    kept = os.dup(1)
    os.dup2(2, 1)
    try:
        yield
    finally:
        os.dup2(kept, 1)
        os.close(kept)


def start(
    distributed: bool = False,
    coordinator: str | None = None,
    processes: int | None = None,
    process_id: int | None = None,
) -> None:
    """Use every core, and join any other hosts, from these three facts or from the cluster's environment."""
    use_all_cores()
    given = [value is not None for value in (coordinator, processes, process_id)]
    if not (distributed or any(given)):
        return
    if any(given) and not (all(given) and 0 <= (process_id or 0) < (processes or 0)):
        raise InputError("Give --coordinator HOST:PORT, --processes N and --process-id from 0 to N − 1, all three.")
    if coordinator is not None and not coordinator.rpartition(":")[2].isdecimal():
        raise InputError(f"--coordinator must be HOST:PORT, not {coordinator!r}.")
    try:
        jax.distributed.initialize(
            coordinator,
            processes,
            process_id,
            initialization_timeout=JOIN_SECONDS,
            coordinator_bind_address=coordinator,
        )
        with _output_to_stderr():  # Gloo announces its connections on standard output
            multihost_utils.sync_global_devices("start")
    except (ValueError, RuntimeError) as error:
        raise InputError(
            f"Can't join the other hosts: {str(error).splitlines()[0]} Outside SLURM or Open MPI, give "
            "--coordinator, --processes and --process-id."
        ) from None
