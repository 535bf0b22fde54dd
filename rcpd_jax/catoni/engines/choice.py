"""The setting `engine`, which the Catoni detector and the Catoni index share."""

import functools
from collections.abc import Iterable

from rcpd_jax.catoni.schedules import Schedule
from rcpd_jax.runtime import checks
from rcpd_jax.runtime.batching import on_accelerator_path

_warn_once = functools.cache(checks.warn)


def check_engine(engine: str | None, choices: Iterable[str], schedule: Schedule | None) -> None:
    if engine is not None:
        checks.one_of("engine", engine, choices)
    if engine == "lattice" and schedule is not None and not schedule.ageless:
        raise checks.InputError(
            f"The lattice engine needs a Ladder or a Constant, not a {type(schedule).__name__}. Leave `engine` out."
        )


def warn_if_slow(engine: str | None, schedule: Schedule | None) -> None:
    """Point to the lattice, where the default engine is compiled for an accelerator and the lattice could serve."""
    if engine is None and on_accelerator_path() and (schedule is None or schedule.ageless):
        _warn_once(
            "The default Catoni engine is exact, but slow on an accelerator, since every trial waits for any one's "
            'repair. Give a policy or a detector engine="lattice", which suits a GPU, or write NAME:engine=lattice.'
        )
