"""A stationary policy whose index is the upper bound of each arm's Catoni sequence. docs/theory.md has its proof.

Bisection over an arm's rewards finds the bound now and then. In between, running sums at a row of *marks* about it
say which marks are still upper bounds, and the index is the lowest of those.
"""

from typing import Any, ClassVar, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from rcpd_jax.numerics import checks
from rcpd_jax.numerics.batching import rarely
from rcpd_jax.numerics.bisection import falling_root_near
from rcpd_jax.numerics.pytree import Scalar, as_float, compiled, static
from rcpd_jax.numerics.tape import History, put_row, repeat, take_row
from rcpd_jax.policies.base import Policy, best_arm
from rcpd_jax.sequences.catoni import drift, shared_influence
from rcpd_jax.sequences.schedules import as_schedule

MARKS = np.arange(-11.5, 4) / 16  # in widths from the bound, which mostly falls
HALVINGS = 5  # of a bracket of two widths, which leaves one mark's spacing
PAUSE = 1.02  # the growth of an arm's pulls or of t before it is solved again, which keeps the time linear
CHUNK = 32


class Marks(NamedTuple):
    places: Array
    sums: Array  # Σ φ(λᵢ(place − Xᵢ)) − C·v·λᵢ^p, with a row for each rung
    evidence: Array  # the largest of each column
    size: Array  # the arm's rewards when they were placed
    round: Array


class Arm(NamedTuple):
    rewards: History
    marks: Marks


class CatoniUCBState(NamedTuple):
    pulls: Array
    arms: Arm


class Rungs(NamedTuple):
    """A schedule in units of the noise, with a row for each rung and a column for each age, or one for all."""

    scale: Array  # v^(1/p)
    p: Array
    lambdas: Array
    drifts: Array  # C·v·λ^p

    def terms(self, differences: Array, ages: Array) -> Array:
        """Each rung's φ(λ·difference) − C·v·λ^p, along a new first axis."""
        lambdas, drifts = (x.take(ages, axis=1, mode="clip") for x in (self.lambdas, self.drifts))
        return shared_influence(differences[None], self.scale, self.p, lambdas, drifts) - drifts

    def sums(self, rewards: History, places: Array) -> Array:
        def chunk(sums: Array, xs: Array, ages: Array) -> Array:
            terms = self.terms(places[:, None] - xs[None], ages[None] if self.aging else jnp.zeros((1, 1), jnp.int32))
            return sums + terms.sum(axis=2, where=(ages < rewards.size)[None, None])

        return rewards.fold(chunk, jnp.zeros((len(self.lambdas), len(places))), length=CHUNK)

    def width(self, count: Array, t: Array) -> Array:
        """About how far the bound would lie above `count` rewards that are all equal."""
        n = as_float(count)
        shares = as_float(jnp.arange(self.lambdas.shape[1]) < count)[None] / n if self.aging else 1
        lambdas, drifts = (jnp.sum(shares * x, axis=1) for x in (self.lambdas, self.drifts))
        return self.scale * jnp.min(jnp.expm1(drifts + jnp.log(as_float(t)) / n) / lambdas)

    @property
    def aging(self) -> bool:
        return self.lambdas.shape[1] > 1


class CatoniUCB(Policy):
    """Play the arm with the largest Catoni upper bound, for noise with E|X − μ|^(1 + epsilon) ≤ v.

    The bound at round t is the least m at which Σ φ(λᵢ(m − Xᵢ)) − C·v·λᵢ^p reaches ln t on some rung.

    Attributes:
      horizon: each arm's index uses its first `horizon` rewards.
      schedule: a `Schedule`, a number or an array of lambdas. The default is `Ladder(horizon)`.
    """

    horizon: int = static()
    v: Scalar = 1.0
    epsilon: Scalar = 1.0
    schedule: Any = None
    per_arm_state: ClassVar[bool] = True

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.whole(horizon=self.horizon)
        checks.moment(self.v, self.epsilon)
        if self.schedule is not None:
            self._set(schedule=as_schedule(self.schedule, self.horizon))
            self.schedule.check_length(self.horizon)

    @compiled
    def rungs(self) -> Rungs:
        schedule, p = as_schedule(self.schedule, self.horizon), 1 + as_float(self.epsilon)
        lambdas = schedule.lambdas(1 if schedule.ageless else self.horizon, self.v, self.epsilon, 1 / self.horizon)
        scale = as_float(self.v) ** (1 / p)
        return Rungs(scale, p, lambdas * scale, drift(lambdas, self.v, self.epsilon, "tight"))

    @compiled
    def init(self) -> CatoniUCBState:
        sums = jnp.zeros((len(jax.eval_shape(self.rungs).lambdas), len(MARKS)))
        marks = Marks(jnp.zeros(len(MARKS)), sums, jnp.zeros(len(MARKS)), jnp.int32(0), jnp.int32(0))
        arms = repeat(Arm(History.empty(self.horizon), marks), self.n_arms)
        return CatoniUCBState(jnp.zeros(self.n_arms, jnp.int32), arms)

    def indices(self, state: CatoniUCBState) -> Array:
        """Each arm's upper bound, if it has been pulled."""
        return jax.vmap(_lowest_bound, (0, None))(state.arms.marks, state.pulls.sum() + 1)

    @compiled
    def select(self, state: CatoniUCBState, key: Array, available: ArrayLike | None = None) -> Array:
        return best_arm(self.indices(state), state.pulls, available)

    def observe(self, state: CatoniUCBState, arm: Array, reward: Array) -> tuple[CatoniUCBState, bool]:
        pulls, rungs = state.pulls + self._is(arm).astype(jnp.int32), self.rungs()
        arms = put_row(state.arms, arm, _add(rungs, take_row(state.arms, arm), reward))
        return CatoniUCBState(
            pulls, jax.vmap(_refresh, (None, 0, None))(rungs, arms, pulls.sum(dtype=jnp.int32) + 1)
        ), False


def _lowest_bound(marks: Marks, t: Array) -> Array:
    """The highest mark was a bound when it was placed, and stands in until the marks move."""
    return jnp.where(marks.evidence >= jnp.log(as_float(t)), marks.places, marks.places[-1]).min()


def _add(rungs: Rungs, arm: Arm, reward: Array) -> Arm:
    n = arm.rewards.size
    places = jnp.where(n == 0, reward, arm.marks.places)
    sums = arm.marks.sums + jnp.where(n < arm.rewards.capacity, rungs.terms(places - reward, n[None]), 0)
    return Arm(arm.rewards.push_until_full(reward), arm.marks._replace(places=places, sums=sums, evidence=sums.max(0)))


def _refresh(rungs: Rungs, arm: Arm, t: Array) -> Arm:
    """Move the marks once the arm's rewards have doubled, or its bound has left them."""
    n, marks, level = arm.rewards.size, arm.marks, jnp.log(as_float(t))
    left = (marks.evidence[0] >= level) | (marks.evidence[-1] < level)
    rested = (as_float(n) > PAUSE * as_float(marks.size)) | (as_float(t) > PAUSE * as_float(marks.round))
    due = (n > 0) & ((n - marks.size > marks.size) | (left & rested))
    return arm._replace(marks=rarely(due, _place, marks, rungs, arm, t))


def _place(rungs: Rungs, arm: Arm, t: Array) -> Marks:
    def shortfall(m: Array) -> Array:
        return jnp.log(as_float(t)) - rungs.sums(arm.rewards, m[None]).max()

    guess, width = _lowest_bound(arm.marks, t), rungs.width(arm.rewards.size, t)
    bound = falling_root_near(shortfall, guess - width, guess + width, HALVINGS)
    places = jnp.nan_to_num(bound + width * as_float(MARKS))
    sums = rungs.sums(arm.rewards, places)
    return Marks(places, sums, sums.max(axis=0), arm.rewards.size, t)
