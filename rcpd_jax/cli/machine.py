"""Setting JAX up for a command. The library itself never changes JAX's settings."""

import contextlib
import os
from collections.abc import Iterator
from typing import Any

import jax
from jax.experimental import multihost_utils

from rcpd_jax.runtime.checks import InputError
from rcpd_jax.simulation.devices import use_all_cores

JOIN_SECONDS = 120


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
        address = os.environ.get("JAX_COORDINATOR_BIND_ADDRESS", coordinator)  # JAX's default is every interface
        options: dict[str, Any] = {"initialization_timeout": JOIN_SECONDS, "coordinator_bind_address": address}
        jax.distributed.initialize(coordinator, processes, process_id, **options)
        with _output_to_stderr():  # Gloo announces its connections on standard output
            multihost_utils.sync_global_devices("start")
    except (ValueError, RuntimeError) as error:
        raise InputError(
            f"Can't join the other hosts: {str(error).splitlines()[0]} Outside SLURM or Open MPI, give "
            "--coordinator, --processes and --process-id."
        ) from None
