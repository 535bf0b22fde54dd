"""Putting every CPU core to work."""

import contextlib
import os

import jax


def use_all_cores() -> None:
    """Make each CPU core a JAX device, so that `simulate` shards its trials over them.

    XLA spreads small operations over cores badly, and whole trials well. Call this before anything that
    computes. It does nothing later, or if the number of devices has been set in another way.
    """
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if jax.config.values["jax_num_cpu_devices"] < 0 and "device_count" not in os.environ.get("XLA_FLAGS", ""):
        with contextlib.suppress(RuntimeError):  # the back end has started
            jax.config.update("jax_num_cpu_devices", cores)
