"""Retired names, and what today's names meant in earlier releases."""

from collections.abc import Callable, Mapping
from typing import Any

from rcpd_jax.catoni.detector import CatoniFCS
from rcpd_jax.compat.corrections import DROPPED, without_dropped
from rcpd_jax.compat.level_filter import LevelFilter
from rcpd_jax.compat.policies.index import AdaptiveRCPD
from rcpd_jax.compat.policies.learned import rcpd_learned
from rcpd_jax.errors import InputError
from rcpd_jax.legacy import Request
from rcpd_jax.policies.base import Policy
from rcpd_jax.policies.exploration import GrowingExploration
from rcpd_jax.policies.robust_cpd_ucb import RobustCPDUCB
from rcpd_jax.policies.robust_ucb import RobustUCB
from rcpd_jax.policies.table import POLICIES
from rcpd_jax.runtime import checks
from rcpd_jax.runtime.pytree import Scalar
from rcpd_jax.runtime.settings import settings_of

RETIRED: dict[str, dict[str, Callable[..., Any]]] = {
    "policies": {"rcpd-learned": rcpd_learned, "rcpd-index": AdaptiveRCPD},
    "detectors": {"level-filter": LevelFilter},
}
INDEX_PARTS = ("noise", "tails", "detector", "prior", "exploration")  # `rcpd` must have no setting with these names
ROBUST_UCB_SETTINGS = ("bonus", "estimator", "u")  # nor `rcpd-certified` with these


def _first_certified(
    n_arms: int,
    horizon: int,
    v: Scalar = 1.0,
    epsilon: Scalar = 1.0,
    false_alarm: Scalar = 0.05,
    exploration_scale: Scalar = 0.1,
    bonus: Scalar = 1.0,
    estimator: str = "median-of-means",
    u: Scalar | None = None,
    schedule: Any = None,
    engine: str | None = None,
    capacity: int | None = None,
) -> RobustCPDUCB:
    """`rcpd-certified` as first released. It must not follow changes to the preset."""
    checks.probability(false_alarm=false_alarm)
    return RobustCPDUCB(
        n_arms,
        RobustUCB(n_arms, horizon, v, epsilon, estimator, bonus, u),
        CatoniFCS(v, epsilon, false_alarm / horizon, horizon, "tight", schedule, engine, capacity),
        GrowingExploration(horizon, exploration_scale),
    )


FORMER: dict[str, tuple[Callable[..., Policy], ...]] = {
    "rcpd": (AdaptiveRCPD, rcpd_learned),
    "rcpd-certified": (_first_certified,),
}


def former_request(name: str, settings: Mapping[str, Any]) -> Request | None:
    """A retired name gives its policy, and so does a name with a setting that only its former meaning had."""
    if name in RETIRED["policies"]:
        return name, RETIRED["policies"][name], dict(settings)
    if name == "rcpd" and (old := [key for key in settings if key.partition(".")[0] in INDEX_PARTS]):
        return _index_request(old[0], settings)
    if name == "rcpd" and settings.keys() & DROPPED:
        return name, POLICIES[name], without_dropped(settings)
    if name == "rcpd-certified" and settings.keys() & ROBUST_UCB_SETTINGS:
        given = {key: x for key, x in settings.items() if x is not None or key not in ROBUST_UCB_SETTINGS}
        return name, _first_certified if given.keys() & ROBUST_UCB_SETTINGS else POLICIES[name], given
    return None


def _index_request(old_setting: str, settings: Mapping[str, Any]) -> Request:
    for key in settings:
        if key in settings_of(POLICIES["rcpd"]):
            raise InputError(
                f"{key} is a setting of rcpd, but {old_setting} is one of rcpd-index, which is another policy. "
                "Give the settings of only one; `rcpd list NAME` shows them."
            )
        checks.one_of("rcpd-index setting", key, settings_of(AdaptiveRCPD))
    checks.warn(f"{old_setting} is a setting of rcpd-index, so this is that policy and not rcpd. Ask for it by name.")
    return "rcpd-index", AdaptiveRCPD, dict(settings)
