"""The paper's detector: start a confidence sequence at every sample, and alarm when their intersection is empty.

`RepeatedFCS` is definition 3.1, for any sequence. `CatoniFCS` is definition 4.1, which takes Catoni's.
"""

import functools
from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from rcpd_jax.catoni.bets import Bets
from rcpd_jax.catoni.engines.aging import AgingWitness
from rcpd_jax.catoni.engines.choice import check_engine, warn_if_slow
from rcpd_jax.catoni.engines.lattice import Lattice
from rcpd_jax.catoni.engines.search import Rescanning
from rcpd_jax.catoni.engines.witness import Witness
from rcpd_jax.catoni.joining import LARGEST, Join
from rcpd_jax.catoni.schedules import Ladder
from rcpd_jax.catoni.sequence import CatoniSequence
from rcpd_jax.protocols.detector import Detector
from rcpd_jax.protocols.sequence import ConfidenceSequence
from rcpd_jax.runtime import checks
from rcpd_jax.runtime.pytree import Scalar, as_float, compiled, state_bytes, static
from rcpd_jax.runtime.tape import put_row, repeat


class RepeatedFCSState(NamedTuple):
    rows: Any  # one sequence for each start
    ages: Array  # the samples that each row has seen; 0 for an unused row
    lower: Array  # the intersection of every interval so far
    upper: Array


class RepeatedFCS(Detector):
    """The repeated-FCS detector of Shekhar and Ramdas, which is the paper's definition 3.1.

    It starts a confidence sequence at every sample, and alarms when their intervals have no point in common.

    Attributes:
      sequence: a `ConfidenceSequence`.
      capacity: the number of latest sequences that it keeps. The bounds that older ones have set stay.
    """

    sequence: ConfidenceSequence
    capacity: int = static()

    def __post_init__(self) -> None:
        checks.component("sequence", self.sequence, "init", "update", "narrow")
        checks.whole(capacity=self.capacity)
        needed = 4 * self.capacity * state_bytes(self.sequence.init)
        checks.fits_in_memory(f"A buffer of {self.capacity:,} sequences", needed, "Give a smaller capacity.")

    @compiled
    def init(self) -> RepeatedFCSState:
        rows = repeat(self.sequence.init(), self.capacity)
        return RepeatedFCSState(rows, jnp.zeros(self.capacity, jnp.int32), as_float(-jnp.inf), as_float(jnp.inf))

    def advance(self, state: RepeatedFCSState, x: Array) -> tuple[RepeatedFCSState, Array, Array]:
        free = jnp.argmax(jnp.where(state.ages == 0, self.capacity + 1, state.ages))
        ages = jnp.where(state.ages > 0, state.ages + 1, 0).at[free].set(1)
        rows = put_row(state.rows, free, self.sequence.init())
        rows = jax.vmap(self.sequence.update, (0, None))(rows, x)

        # An unused row is asked about an empty range, which it can't narrow.
        asked = jnp.where(ages > 0, state.lower, jnp.inf), jnp.where(ages > 0, state.upper, -jnp.inf)
        lowers, uppers = jax.vmap(self.sequence.narrow)(rows, *asked)
        lowers, uppers = jnp.where(ages > 0, lowers, -jnp.inf), jnp.where(ages > 0, uppers, jnp.inf)
        lower, upper = lowers.max(), uppers.min()

        # The sequence that crosses furthest over the old bounds dates the change.
        closing = jnp.argmax(jnp.maximum(lowers - state.upper, state.lower - uppers))
        return RepeatedFCSState(rows, ages, lower, upper), lower > upper, ages[closing]

    def centre(self, xs: np.ndarray) -> np.ndarray:
        return xs  # the sequence may assume a range


class CatoniFCS(Detector):
    """The Catoni-FCS detector, which is the paper's definition 4.1: `RepeatedFCS` of a `CatoniSequence`.

    It finds a change of mean in noise with E|X − μ|^(1 + epsilon) ≤ v. FCS stands for forward confidence sequence.
    Without a change, P(alarm within T samples) ≤ T·gamma. It has the methods of `Detector`.

    Attributes:
      v: a bound on the noise's moment: E|X − mean|^(1 + epsilon) ≤ v. Left out, it is 1, with a warning.
      epsilon: the order of that moment, less 1. It is in (0, 1], and 1 means a finite variance.
      gamma: the chance that a confidence sequence ever excludes the mean.
      horizon: the longest window that the default ladder is built for. Streams may be longer.
      constant: "tight" or "paper", the C of the influence function.
      schedule: a `Schedule`, a number or an array of lambdas. The default is `Ladder(horizon)`.
      engine: "witness", the default, costs a few terms a sample for a ladder or a constant, and `capacity` terms for
        any other schedule. "bisection" is the definition that it is tested against, and costs capacity². "lattice"
        keeps no samples and has no branch, which suits a GPU. It needs a ladder or a constant, and its alarms can come
        a little later than the exact ones, but never sooner than those of a `capacity` that covers the stream.
      capacity: the samples kept, by default `horizon`. The alarms are exact until then. After that they can come later
        than if every sample were kept, but never sooner. With the default engine and a ladder or a constant, they are
        only a little later. With the other exact ones, no window is longer than this. The lattice ignores it.

    >>> from rcpd_jax import first_alarm
    >>> print(first_alarm(CatoniFCS(v=1.0, gamma=1e-3, horizon=200), [0.0] * 100 + [3.0] * 100))
    107
    """

    v: Any = None
    epsilon: Scalar = 1.0
    gamma: Scalar = 1e-3
    horizon: int = static(default=1000)
    constant: str = static(default="tight")
    schedule: Any = None
    engine: str | None = static(default=None)
    capacity: int | None = static(default=None)
    join: ClassVar[Join] = LARGEST

    def __post_init__(self) -> None:
        self._set(v=checks.given_v(self.v, "use `SelfScaledFCS` or `SequentialRanks`, which need none"))
        checks.whole(horizon=self.horizon, capacity=self._capacity)
        schedule = self.sequence().schedule
        check_engine(self.engine, ENGINES, schedule)
        if self.schedule is not None:
            self._set(schedule=schedule)
        if self.engine == "bisection":
            self.built_engine()  # which checks that its buffer fits in memory
        if self.engine is None and not self.ageless:
            self._set(engine="witness")  # written out, since in an old file None meant "bisection" here

    @property
    def _capacity(self) -> int:
        return self.horizon if self.capacity is None else self.capacity

    @property
    def ageless(self) -> bool:
        """Whether the lambdas are the same at every age."""
        return self.schedule is None or self.schedule.ageless

    def default_ladder(self) -> Ladder:
        """The schedule that `schedule=None` stands for."""
        return Ladder(self.horizon)

    def sequence(self) -> CatoniSequence:
        """The confidence sequence that starts at each sample."""
        schedule = self.default_ladder() if self.schedule is None else self.schedule
        return CatoniSequence(self.v, self.epsilon, self.gamma, self._capacity, self.constant, schedule)

    @functools.partial(jax.jit, static_argnums=1)
    def bets(self, ages: int | None = None) -> Bets:
        """The table for windows of up to `ages` samples. By default it has the columns that an engine needs."""
        ages = ages or (1 if self.ageless else self._capacity)
        bets = Bets.of(self.sequence().schedule, ages, self.v, self.epsilon, self.gamma, self.constant)
        return bets.replace(join=self.join)

    def definition(self) -> Detector:
        """The engine "bisection"."""
        return RepeatedFCS(self.sequence(), self._capacity)

    def built_engine(self) -> Detector:
        """What does the work."""
        return ENGINES[self.engine or "witness"](self)

    @compiled
    def init(self) -> Any:
        return self.built_engine().init()

    def advance(self, state: Any, x: Array) -> tuple[Any, Array, Array]:
        warn_if_slow(self.engine, self.schedule)
        return self.built_engine().advance(state, x)

    def first_alarm(self, xs: Array) -> Array:
        return self.built_engine().first_alarm(xs)


def witness_engine(detector: CatoniFCS) -> Rescanning:
    """The default engine, in the form that suits the detector's schedule."""
    bets, capacity = detector.bets(), detector._capacity
    return Witness(bets, capacity, detector.horizon) if detector.ageless else AgingWitness(bets, capacity)


ENGINES: dict[str, Callable[[CatoniFCS], Detector]] = {
    "bisection": lambda detector: detector.definition(),
    "witness": witness_engine,
    "lattice": lambda detector: Lattice(detector.bets()),
}
