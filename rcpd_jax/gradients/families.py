"""Schedules as functions of unconstrained numbers, so that every step of an optimiser gives a valid one."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from rcpd_jax.catoni.detector import CatoniFCS
from rcpd_jax.catoni.schedules import ArraySchedule, Ladder, PowerLaw, Schedule
from rcpd_jax.runtime import checks
from rcpd_jax.runtime.pytree import as_float

KNOTS = 12
MOST_SAMPLES = {"ladder": 10**5, "power-law": 5000, "free": 5000}  # a step costs the horizon, or else its square


class Family(NamedTuple):
    start: Any
    schedule: Callable[[Any], Schedule]


def ladder(detector: CatoniFCS) -> Family:
    """A factor for each rung, and shares of gamma that add up to just under 1."""
    shares = detector.default_ladder().shares
    start = {"factors": jnp.zeros(len(shares)), "shares": jnp.log(as_float(shares)) / 3}
    return Family(
        start, lambda x: Ladder(detector.horizon, jnp.exp(x["factors"]), jax.nn.softmax(3 * x["shares"]) * (1 - 1e-6))
    )


def _rate(detector: CatoniFCS) -> PowerLaw:
    return PowerLaw.for_moment(detector.v, detector.epsilon, detector.gamma, detector.constant)


def power_law(detector: CatoniFCS) -> Family:
    """The lambda at a pivot age, the exponent and the offset. The pivot keeps them from pulling on each other."""
    rate, pivot = _rate(detector), detector.horizon / 8

    def schedule(x: Any) -> PowerLaw:
        exponent, offset = rate.exponent + x[1] / 2, jnp.exp(2 * x[2])
        at_pivot = rate.scale * pivot**-rate.exponent * jnp.exp(x[0])
        return PowerLaw(at_pivot * (pivot + offset) ** exponent, exponent, offset)

    return Family(jnp.zeros(3), schedule)


def free_form(detector: CatoniFCS) -> Family:
    """Log lambdas at knots spread evenly over log age, joined by straight lines."""
    rate, ages = _rate(detector), np.log(np.arange(1, detector.horizon + 1))
    knots = as_float(np.linspace(0, ages[-1], KNOTS))
    start = jnp.log(rate.scale) - rate.exponent * jnp.maximum(knots, ages[-1] / 2)
    return Family(start, lambda x: ArraySchedule(jnp.exp(jnp.interp(as_float(ages), knots, x))))


FAMILIES = {"ladder": ladder, "power-law": power_law, "free": free_form}


def check_horizon(family: str, horizon: int) -> None:
    limit = MOST_SAMPLES[family]
    checks.require("horizon", horizon, lambda n: (n >= 8) & (n <= limit), f"from 8 to {limit:,} for this tuning")
