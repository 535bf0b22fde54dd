"""Named settings of the policies. A builder's keyword arguments are the settings that users can give."""

import math
from typing import Any

import jax.numpy as jnp

from rcpd_jax.catoni.detector import CatoniFCS
from rcpd_jax.catoni.schedules import ArraySchedule
from rcpd_jax.catoni.summed import CatoniSR
from rcpd_jax.policies.catoni_ucb import CatoniUCB
from rcpd_jax.policies.exploration import CyclicExploration, GrowingExploration
from rcpd_jax.policies.guard.trust import TRUST
from rcpd_jax.policies.guarded import Guarded
from rcpd_jax.policies.robust_cpd_ucb import RobustCPDUCB
from rcpd_jax.policies.robust_ucb import RobustUCB
from rcpd_jax.runtime import checks
from rcpd_jax.runtime.pytree import Scalar, is_traced

WITHOUT_V = 'use rcpd-guarded with v="auto", which measures the noise, or the policy rcpd. Those have no proof'


def change_rate(changes: Scalar, horizon: int) -> Scalar:
    """Υ/T, with at least one change so that tunings stay defined in stationary runs."""
    checks.non_negative(changes=changes)
    return (jnp.clip(changes, 1, horizon) if is_traced(changes) else min(max(changes, 1), horizon)) / horizon


def paper_n_min(horizon: int, epsilon: Scalar) -> Scalar:
    """68·ln(T^(p/ε)), the pulls that the paper asks for before an arm's first sequence starts."""
    checks.moment_order(epsilon)
    return 68 * (1 + epsilon) / epsilon * math.log(horizon)


def rcpd_paper(
    n_arms: int,
    horizon: int,
    v: Any = None,
    epsilon: Scalar = 1.0,
    changes: Scalar = 1,
    gamma: Scalar | None = None,
    exploration_rate: Scalar | None = None,
    n_min: Scalar | None = None,
    constant: str = "paper",
    bonus: Scalar = 1.0,
    estimator: str = "median-of-means",
    u: Scalar | None = None,
    schedule: Any = None,
    engine: str | None = None,
    capacity: int | None = None,
) -> RobustCPDUCB:
    """The paper's Algorithm 1, Robust-CPD-UCB, with its printed settings.

    By default gamma = 2/T³, the exploration rate is √(changes/T), and n_min = 68·ln(T^(p/ε)).
    """
    v = checks.given_v(v, WITHOUT_V)
    gamma = 2 / max(horizon, 2) ** 3 if gamma is None else gamma
    return RobustCPDUCB(
        n_arms,
        RobustUCB(n_arms, horizon, v, epsilon, estimator, bonus, u),
        CatoniFCS(v, epsilon, gamma, horizon, constant, schedule, engine, capacity),
        CyclicExploration(change_rate(changes, horizon) ** 0.5 if exploration_rate is None else exploration_rate),
        paper_n_min(horizon, epsilon) if n_min is None else n_min,
    )


def rcpd_certified(
    n_arms: int,
    horizon: int,
    v: Any = None,
    epsilon: Scalar = 1.0,
    false_alarm: Scalar = 0.05,
    exploration_scale: Scalar = 0.1,
    schedule: Any = None,
    engine: str | None = None,
    capacity: int | None = None,
    index_schedule: Any = None,
) -> RobustCPDUCB:
    """The paper's algorithm with a tighter index, and at most a chance of false_alarm of any false alarm.

    It has catoni-ucb inside, the tight constant, and exploration that grows with each alarm. `schedule` is the
    detector's, and the index's too unless `index_schedule` is given.
    """
    checks.probability(false_alarm=false_alarm)
    v = checks.given_v(v, WITHOUT_V)
    # Each round starts one sequence, on whichever arm it plays, so the union is over `horizon` of them.
    detector = CatoniFCS(v, epsilon, false_alarm / horizon, horizon, "tight", schedule, engine, capacity)
    short = isinstance(detector.schedule, ArraySchedule) and detector.schedule.values.shape[-1] < horizon
    shared = None if short else detector.schedule
    index_engine = engine if engine in (None, "lattice") else "exact"
    inner = CatoniUCB(n_arms, horizon, v, epsilon, shared if index_schedule is None else index_schedule, index_engine)
    return RobustCPDUCB(n_arms, inner, detector, GrowingExploration(horizon, exploration_scale))


def rcpd_guarded(
    n_arms: int,
    horizon: int,
    v: Any = None,
    epsilon: Scalar = 1.0,
    advisor: Any = "rcpd",
    trust: Scalar = TRUST,
    false_alarm: Scalar = 0.05,
    exploration_scale: Scalar = 0.1,
    schedule: Any = None,
    engine: str | None = None,
    capacity: int | None = None,
    index_schedule: Any = None,
) -> Guarded:
    """The paper's algorithm following an advisor. Its false alarms and regret have proved bounds, whatever the advice.

    The advisor is a policy, or anything that `make_policy` takes. Its arm gets a bonus that it must earn, and `trust`
    is the most that it can. With v="auto" the guard measures the noise itself, and nothing is proved. The
    detector is `CatoniSR`.
    """
    from rcpd_jax.policies.table import advisor_for  # which imports this module

    if measured := isinstance(v, str):
        checks.one_of("word for v", v, ["auto"])
    v = 1.0 if measured else checks.given_v(v, WITHOUT_V)
    guard = rcpd_certified(
        n_arms, horizon, v, epsilon, false_alarm, exploration_scale, schedule, engine, capacity, index_schedule
    )
    guard = guard.replace(detector=CatoniSR(**vars(guard.detector)))
    advisor = advisor_for(advisor, n_arms, horizon, None if measured else v, epsilon)
    return Guarded(n_arms, guard, advisor, trust, measured)
