"""Detectors by name."""

from collections.abc import Callable
from typing import Any

from rcpd_jax import legacy
from rcpd_jax.catoni.detector import CatoniFCS, RepeatedFCS
from rcpd_jax.catoni.summed import CatoniSR
from rcpd_jax.detectors.bernstein import BernsteinSequence
from rcpd_jax.detectors.cusum import CUSUM
from rcpd_jax.detectors.glr import GLR
from rcpd_jax.detectors.self_scaled import SelfScaledFCS
from rcpd_jax.detectors.sequential_ranks import SequentialRanks
from rcpd_jax.detectors.two_halves import TwoHalves
from rcpd_jax.protocols.detector import Detector
from rcpd_jax.runtime.pytree import Scalar
from rcpd_jax.runtime.settings import build


def bernstein_fcs(low: Scalar, high: Scalar, gamma: Scalar = 1e-3, capacity: int = 1000) -> RepeatedFCS:
    """Repeated FCS on empirical-Bernstein sequences. It clips the samples to [low, high]."""
    return RepeatedFCS(BernsteinSequence(low, high, gamma), capacity)


DETECTORS: dict[str, Callable[..., Detector]] = {
    "catoni": CatoniFCS,
    "catoni-sr": CatoniSR,
    "ranks": SequentialRanks,
    "self-scaled": SelfScaledFCS,
    "bernstein": bernstein_fcs,
    "two-halves": TwoHalves,
    "cusum": CUSUM,
    "glr": GLR,
}


def make_detector(name: str, **settings: Any) -> Detector:
    """Build a streaming detector by name.

    Args:
      name: one that `rcpd list detectors` shows.
      settings: any that `rcpd list NAME` shows.

    Returns:
      The detector, an immutable pytree with the methods `init` and `step`.

    >>> make_detector("catoni", v=4.0).v
    4.0
    """
    table = DETECTORS if name in DETECTORS else DETECTORS | legacy.retired("detectors")
    return build("detector", table, name, settings)
