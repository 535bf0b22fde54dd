"""The time and the error of the fast paths, beside the definitions that they stand in for."""

import itertools
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

import rcpd_jax as rcpd
from experiments.gradients import common
from experiments.study import Study, seconds, table

SHIFTS, KINDS = (0, 0.7, 1, 2, 5), (rcpd.CatoniFCS, rcpd.CatoniSR)


def milliseconds(call: Callable[..., Any], *arguments: Any) -> float:
    """The median of the calls that fit in two seconds, after one that compiles."""
    jax.block_until_ready(call(*arguments))
    times: list[float] = []
    while sum(times) < 2 and len(times) < 25:
        times.append(seconds(call, *arguments))
    return 1e3 * float(np.median(times))


@jax.jit
def gradient(detector: rcpd.CatoniFCS, xs: Any) -> Any:
    return jax.value_and_grad(lambda x: rcpd.smooth_delay(x, xs, int(0.6 * len(xs))))(detector)


def stream(noise: Any, length: int, shift: float, seed: int) -> Any:
    return noise.sample(jax.random.key(seed), shift * (np.arange(length) >= int(0.6 * length)))


def speed(study: Study) -> None:
    law, rows = rcpd.PowerLaw.for_moment(1.0, 1.0, common.GAMMA), []
    for name, call, schedule, length, both in (
        ("The delay's gradient, ladder", gradient, None, 1500, True),
        ("The delay's gradient, ladder", gradient, None, 15000, False),
        ("The delay's gradient, power law", gradient, law, 500, True),
        ("The delay's gradient, power law", gradient, law, 1500, False),
        ("`first_alarm`, power law", rcpd.first_alarm, law, 500, True),
    ):
        xs = stream(rcpd.Gaussian(), study.size(length, 20), 1, study.seed)
        detector = rcpd.CatoniFCS(1.0, 1.0, common.GAMMA, len(xs), schedule=schedule or rcpd.Ladder(len(xs)))
        fast = milliseconds(call, detector, xs)
        exact = milliseconds(call, detector.replace(engine="bisection"), xs) if both else None
        rows.append(
            [name, f"{length:,}", f"{fast:.1f}", *((f"{exact:,.0f}", f"{exact / fast:.0f}×") if exact else ("", ""))]
        )
    study.publish(
        common.PAGE, "speed", table(["One stream", "Samples", "ms", 'ms with `engine="bisection"`', "Ratio"], rows)
    )


def error(study: Study) -> None:
    length, rows = study.size(300, 150), []

    @jax.jit
    def mean_gradient(detector: rcpd.CatoniFCS, streams: Any) -> tuple[Any, Any]:
        values, slopes = jax.lax.map(lambda xs: gradient(detector, xs), streams)
        return values.mean(), jnp.append(slopes.schedule.factors.mean(axis=0), slopes.v.mean())

    for kind, (label, (noise, epsilon, _)) in itertools.product(KINDS, common.cases(study).items()):
        detector, cells = kind(1.0, epsilon, common.GAMMA, length), {}
        detector = detector.replace(schedule=detector.default_ladder())
        for shift in SHIFTS:
            streams = jnp.stack([stream(noise, length, shift, study.seed + n) for n in range(study.size(16, 2))])
            (value, slope), (exact, its_slope) = (
                mean_gradient(detector.replace(engine=x), streams) for x in (None, "bisection")
            )
            cells[shift] = abs(value / exact - 1), np.linalg.norm(slope - its_slope), np.linalg.norm(its_slope)
        rows.append(
            [
                f"`{kind.__name__}`",
                label,
                *(f"{off:.2%}, {miss / (size if x else cells[1][2]):.2%}" for x, (off, miss, size) in cells.items()),
            ]
        )
    study.publish(common.PAGE, "error", table(["Detector", "ε", *(f"A shift of {x:g}σ" for x in SHIFTS)], rows))
