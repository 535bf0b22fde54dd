"""One round of a policy against an environment."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from rcpd_jax.environments.base import members, plain, pull
from rcpd_jax.environments.drift import changes_to_tune_for
from rcpd_jax.policies.base import Policy
from rcpd_jax.policies.table import NameOrBuilder, is_request, noise_facts, resolve
from rcpd_jax.policies.validation import check_policy
from rcpd_jax.runtime import checks
from rcpd_jax.runtime.pytree import Frozen, compiled, is_traced
from rcpd_jax.runtime.settings import build, is_ours, settings_of

LEAST_V = 1e-30
WIDELY = 1.25  # a ratio of two σ, which changes an index's regret by about half, or of two ε
SCENARIO_FACTS = ("v", "epsilon", "u", "sigma", "changes", "breakpoints")


class SimulationState(NamedTuple):
    t: Array
    policy: Any


class Record(NamedTuple):
    """What happened in one round."""

    arm: Array
    reward: Array
    regret: Array  # the best mean less the mean of the arm played
    alarm: Array


class Simulation(Frozen):
    """A policy and an environment together, with the pure `step(state, key)` that `lax.scan` runs.

    Attributes:
      env: the environment, such as one from `make_scenario`.
      policy: the policy, such as one from `policy_for`.

    >>> import rcpd_jax as rcpd
    >>> env = rcpd.make_scenario("stationary-1")
    >>> game = Simulation(env, rcpd.policy_for(env, "ucb"))
    >>> state, records = jax.lax.scan(game.step, game.init(), jax.random.split(jax.random.key(0), env.horizon))
    >>> records.regret.shape
    (300,)
    """

    env: Any
    policy: Any

    def __post_init__(self) -> None:
        checks.component("env", self.env, "n_arms", "horizon", "breakpoints", "means_at", "reward")
        checks.component("policy", self.policy, "init", "select", "update")
        checks.same_arms("The policy", self.policy, self.env.n_arms)
        check_policy(self.policy)

    @compiled
    def init(self) -> SimulationState:
        """Start a trial.

        Returns:
          The state before the first round. It holds the round's number `t`, and the state of the `policy`.
        """
        return SimulationState(jnp.int32(0), self.policy.init())

    @compiled
    def step(self, state: SimulationState, key: Array) -> tuple[SimulationState, Record]:
        """Play one round.

        `jax.grad` of the regret through it gives 0 for every setting of the policy, with no warning, since arms are
        discrete. Use `regret_gradient` for those, and `smooth_delay` for a detector's. In an environment's numbers, it
        holds the policy's choices fixed.

        Args:
          state: from `init`, or from the last step.
          key: a random key for this round.

        Returns:
          The next state, and a record of the round. It holds the `arm` played, its `reward`, the round's `regret`, and
          whether the policy raised an `alarm`.
        """
        reward_key, policy_key = jax.random.split(key)
        arm = jnp.asarray(self.policy.select(state.policy, policy_key))
        reward, regret = pull(self.env, state.t, arm, reward_key)
        policy, info = self.policy.update(state.policy, arm, reward)
        alarm = jnp.asarray(getattr(info, "alarm", False))
        return SimulationState(state.t + 1, policy), Record(arm, reward, regret, alarm)


def warn_if_coarse(env: Any) -> None:
    """Warn if the means are so far from 0 that rounding them changes the gaps between the arms."""
    if is_traced(env) or not hasattr(env, "means"):
        return
    exact = np.asarray(env.means, float)
    held = exact.astype(jnp.result_type(float)).astype(float)
    gaps, rounded = (means.max(axis=-1, keepdims=True) - means for means in (exact, held))
    if np.abs(rounded - gaps).sum() > 0.01 * gaps.sum():
        checks.warn(
            f"The means are near {np.abs(exact).max():.3g}, where float32 loses the gaps between the arms, so the "
            "regret is wrong. Subtract their level from all of them, or switch on jax_enable_x64."
        )


def policy_for(env: Any, name: NameOrBuilder, **settings: Any) -> Policy:
    """`make_policy` for an environment, which supplies each fact that the policy takes and isn't given.

    Args:
      env: supplies n_arms, horizon, changes and breakpoints, and v, epsilon, u and sigma (which is v^(1/p)).
        A stack of environments gives one policy, with a v and an epsilon that hold for them all. It warns
        if their own differ widely. Under `vmap` of the environment, each gets its own.
      name: a policy's name, or your own class or builder. Yours is told epsilon, u and sigma only if it takes v.
      settings: the policy's settings.

    Returns:
      The policy.

    >>> from rcpd_jax import make_scenario
    >>> policy_for(make_scenario("paper-pareto"), "rcpd-certified").detector.epsilon
    0.5
    """
    for fixed in {"n_arms", "horizon"} & settings.keys():
        raise checks.InputError(f"A policy's {fixed} comes from the scenario. Change it there.")
    return build_for(env, *resolve(name, settings))


def build_for(env: Any, name: str, builder: Callable[..., Policy], settings: Mapping[str, Any]) -> Policy:
    """Call a policy's builder with `settings`, and with the facts of the environment that it takes."""
    facts, takes = {"n_arms": env.n_arms, "horizon": env.horizon, "breakpoints": env.breakpoints}, settings_of(builder)
    if "changes" in takes and "changes" not in settings:
        facts["changes"] = changes_to_tune_for(env)
    untold = isinstance(settings.get("v"), str)  # it is to measure the noise
    # In a user's class without v, epsilon or sigma is likely to mean something else, as it does in ε-greedy.
    if not untold and ({"v", "epsilon", "sigma"} if is_ours(builder) else {"v"}) & takes.keys():
        with jax.ensure_compile_time_eval():  # so that plain numbers stay plain under `jit`
            v, epsilon = _bound_on_noise(env, settings)
        sigma = v ** (1 / (1 + epsilon))
        largest = plain(abs(env.means if is_traced(env) else np.asarray(env.means)).max())
        facts |= {"v": v, "epsilon": epsilon, "sigma": sigma, "u": (sigma + largest) ** (1 + epsilon)}  # by Minkowski
    if is_ours(builder) and is_request(settings.get("advisor")):  # it is told the same facts
        its_name, its_builder, _ = resolve(settings["advisor"], {})
        known = {} if untold else noise_facts(its_builder, v, epsilon)
        told = {key: x for key, x in known.items() if key in settings_of(its_builder)}
        settings = {**settings, "advisor": build_for(env, its_name, its_builder, told)}
    return build("policy", {name: builder}, name, settings, **facts)


def _bound_on_noise(env: Any, settings: Mapping[str, Any]) -> tuple[Any, Any]:
    """The v and the epsilon that were given, or else those that hold for the environment, or for all of a stack."""
    epsilon = settings["epsilon"] if "epsilon" in settings else env.usual_epsilon()
    if "v" in settings:
        v = settings["v"]
    elif is_traced(v := env.moment(epsilon)):
        v = jnp.maximum(v, LEAST_V)
    elif (v := max(v, LEAST_V)) == np.inf:
        raise checks.InputError(
            f"The scenario's noise has no finite moment at epsilon = {epsilon}. Give a smaller epsilon, or a v."
        )
    elif len(stacked := members(env)) > 1:
        vs, epsilons = np.transpose([_bound_on_noise(member, settings) for member in stacked])
        if v ** (1 / (1 + epsilon)) > WIDELY * np.min(vs ** (1 / (1 + epsilons))) or epsilons.max() > WIDELY * epsilon:
            checks.warn(
                f"One policy must serve this whole stack, so it is told v = {v:.3g} and epsilon = {epsilon:.3g}. Some "
                "members have much milder noise, and it will do badly on those. `compare` builds a policy for each."
            )
    checks.moment(v, epsilon)
    return v, epsilon
