"""Policies by name."""

from collections.abc import Callable, Mapping
from typing import Any

from rcpd_jax import legacy
from rcpd_jax.policies import presets
from rcpd_jax.policies.base import Policy
from rcpd_jax.policies.baselines import tunings
from rcpd_jax.policies.baselines.adar_ucb import AdaRUCB
from rcpd_jax.policies.baselines.epsilon_greedy import EpsilonGreedy
from rcpd_jax.policies.baselines.klucb import KLUCB
from rcpd_jax.policies.baselines.mr_ape import MRAPE
from rcpd_jax.policies.baselines.thompson import Thompson
from rcpd_jax.policies.baselines.ucb import UCB
from rcpd_jax.policies.baselines.uniform import Uniform
from rcpd_jax.policies.catoni_ucb import CatoniUCB
from rcpd_jax.policies.default.policy import RCPD
from rcpd_jax.policies.robust_ucb import RobustUCB
from rcpd_jax.runtime import checks
from rcpd_jax.runtime.settings import build, is_ours, settings_of

NameOrBuilder = str | Callable[..., Any]

POLICIES: dict[str, Callable[..., Policy]] = {
    "rcpd-guarded": presets.rcpd_guarded,
    "rcpd-paper": presets.rcpd_paper,
    "rcpd-certified": presets.rcpd_certified,
    "robust-ucb": RobustUCB,
    "catoni-ucb": CatoniUCB,
    "rcpd": RCPD,
    "ucb": UCB,
    "epsilon-greedy": EpsilonGreedy,
    "mr-ape": MRAPE,
    "sw-ucb": tunings.sw_ucb,
    "d-ucb": tunings.d_ucb,
    "m-ucb": tunings.m_ucb,
    "cusum-ucb": tunings.cusum_ucb,
    "glr-ucb": tunings.glr_ucb,
    "thompson": Thompson,
    "discounted-thompson": tunings.discounted_thompson,
    "klucb": KLUCB,
    "sw-klucb": tunings.sw_klucb,
    "glr-klucb": tunings.glr_klucb,
    "exp3s": tunings.exp3s,
    "sw-thompson": tunings.sw_thompson,
    "ads-thompson": tunings.ads_thompson,
    "adar-ucb": AdaRUCB,
    "uniform": Uniform,
    "oracle-restart": tunings.oracle_restart,
}


def resolve(name: NameOrBuilder, settings: Mapping[str, Any]) -> legacy.Request:
    """The name, the builder and the settings of the policy that was asked for."""
    if not isinstance(name, str):
        if not callable(name):
            raise checks.InputError(
                f"Give a policy's name, its class or a function that builds it, not a built {type(name).__name__}."
            )
        return name_of(name), name, dict(settings)
    current = name in POLICIES and settings.keys() <= settings_of(POLICIES[name]).keys()
    if not current and (former := legacy.former_request(name, settings)):
        return former
    try:
        checks.one_of("policy", name, POLICIES)
    except checks.InputError as error:
        raise checks.InputError(f"{error} `rcpd list policies` shows them all.") from None
    return name, POLICIES[name], dict(settings)


def name_of(policy: NameOrBuilder) -> str:
    """What to call a policy in a message or a table."""
    builder = getattr(policy, "func", policy)  # of a `functools.partial`
    return policy if isinstance(policy, str) else getattr(builder, "__name__", type(builder).__name__)


def is_request(policy: Any) -> bool:
    """Whether this is a policy's name, class or builder, and not a built policy."""
    return isinstance(policy, str | type) or (callable(policy) and not hasattr(policy, "select"))


def noise_facts(builder: Callable[..., Any], v: Any, epsilon: Any) -> dict[str, Any]:
    """What a guard that knows the noise tells the builder of its advisor."""
    if builder is RCPD:
        return {"curiosity": 0.0}  # with a true v, the guard's own index looks for the prizes that haven't come
    told = is_ours(builder) or "v" in settings_of(builder)  # otherwise epsilon or sigma may mean something else
    return {"v": v, "epsilon": epsilon, "sigma": v ** (1 / (1 + epsilon))} if told else {}


def advisor_for(advisor: Any, n_arms: int, horizon: int, v: Any, epsilon: Any) -> Any:
    """An advisor as it is, or built from its name, class or builder with what its guard knows. v may be None."""
    if not is_request(advisor):
        return advisor
    name, builder, settings = resolve(advisor, {})
    facts = {} if v is None else noise_facts(builder, v, epsilon)
    if v is None and (needed := noise_facts(builder, 1, 1).keys() & {"v", "sigma"} & settings_of(builder).keys()):
        checks.warn(
            f'With v="auto" the advisor {name} is not told the noise, and takes its default {min(needed)}. '
            "Give it as a policy that you have built with the right value, or leave it to rcpd, which needs none."
        )
    return build("policy", {name: builder}, name, settings, n_arms=n_arms, horizon=horizon, **facts)


def make_policy(name: NameOrBuilder, n_arms: int, horizon: int, **settings: Any) -> Policy:
    """Build a policy.

    Args:
      name: one that `rcpd list` shows, or your own class, or a function that returns a policy.
      n_arms: the number of arms.
      horizon: the number of rounds that it is tuned for. It may be run for longer.
      settings: any that `rcpd list NAME` shows, or that your class takes.

    Returns:
      The policy, an immutable pytree with the methods `init`, `select` and `update`.

    >>> make_policy("rcpd-certified", n_arms=3, horizon=1500, v=3.0, epsilon=0.5).detector.v
    3.0
    """
    checks.whole(n_arms=n_arms, horizon=horizon)
    name, builder, settings = resolve(name, settings)
    return build("policy", {name: builder}, name, settings, n_arms=n_arms, horizon=horizon)
