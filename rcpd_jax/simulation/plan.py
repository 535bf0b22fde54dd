"""Cutting a study into batches that fit in memory."""

import math
from typing import NamedTuple

from rcpd_jax.runtime import checks
from rcpd_jax.runtime.batching import on_accelerator_path

DEFAULT_BUDGET = 2**30
CPU_LANES = 512  # enough to spread XLA's cost for each operation, and few enough to stay in cache
FEWEST_CPU_LANES, CACHE_BYTES = 64, 2**22  # for states with tables, which every round rewrites
ACCELERATOR_LANES = 2**16
STATE_COPIES = 2  # allowance for XLA's temporary buffers
LANE_MULTIPLE = 16  # whole vectors, so that a trial meets the same instructions in any batch


class Plan(NamedTuple):
    cells: int  # in a batch
    lanes: int  # trials of each cell, on each device
    by_cells: bool = False  # whether the devices take different cells, and not different trials


def plan_batches(
    cells: int,
    trials: int,
    devices: int,
    lane_bytes: int,
    budget: float | None,
    batch_size: int | None,
    rewritten_bytes: int = 0,
) -> Plan:
    """The shape of a batch. `budget` is in bytes for each process, shared by its `devices`."""
    lane_bytes *= STATE_COPIES
    if budget is not None and lane_bytes > budget:
        raise checks.InputError(
            f"One trial needs about {lane_bytes / 2**20:,.0f} MiB, over the memory budget of "
            f"{budget / 2**20:,.0f} MiB. Raise the budget or shorten the horizon."
        )
    room = max(1, int((DEFAULT_BUDGET if budget is None else budget) / lane_bytes / devices))
    in_cache = max(FEWEST_CPU_LANES, min(CPU_LANES, CACHE_BYTES // max(rewritten_bytes, 1)))
    wanted = ACCELERATOR_LANES if on_accelerator_path() else in_cache
    room = min(room, wanted if batch_size is None else math.ceil(batch_size / devices))

    lanes = even_share(math.ceil(trials / devices), room)
    if room >= LANE_MULTIPLE:
        lanes = min(math.ceil(lanes / LANE_MULTIPLE), room // LANE_MULTIPLE) * LANE_MULTIPLE
    return Plan(even_share(cells, room // lanes), lanes)


def even_share(total: int, most: int) -> int:
    """The smallest batch that needs no more batches than `most` would."""
    return math.ceil(total / math.ceil(total / most))
