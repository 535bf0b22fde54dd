"""`rcpd-guarded` under good and bad advice, on problems that had no part in the choice of its constants."""

import functools
from typing import Any

import jax
import numpy as np

import rcpd_jax as rcpd
from experiments import shapes
from experiments.guard.problems import ADVICE, advised, jackpot, random_problems
from experiments.study import Study, geometric_mean, interval, panels, table

PAGE = "guard.md"
UNADVISED, UNTOLD = "rcpd-guarded:trust=0", "rcpd-guarded:v=auto"


def summary(ratios: np.ndarray) -> str:
    return f"{geometric_mean(ratios):.2f} ({ratios.max():.2f})"


def advice(study: Study) -> None:
    policies: dict[str, Any] = {label: functools.partial(advised, label) for label in ADVICE}
    policies |= {"`rcpd`, the default": "rcpd-guarded", "none": UNADVISED, "rcpd": "rcpd"}
    *regrets, unadvised, alone = study.compare(random_problems(study, study.seed), policies, 32).regret.mean(axis=2).T
    rows = [[label, summary(x / unadvised), summary(x / alone)] for label, x in zip(policies, regrets, strict=False)]
    study.publish(PAGE, "advice", table(["Advice", "Over no advice", "Over `rcpd` alone"], rows))


def credit(study: Study) -> None:
    """Which part earns the regret: the guard with each part taken away in turn."""
    rows = []
    cases: list[Any] = [
        (f"`{x}`", rcpd.make_scenario(x, study.size(1500, 100)), {}) for x in ("paper-gaussian", "paper-pareto")
    ]
    for label, env, told in [*cases, ("The jackpot", jackpot(study), {"v": 50.0})]:
        policy: Any = rcpd.policy_for(env, "rcpd-guarded", **told)
        blind = policy.replace(guard=policy.guard.replace(detector=policy.detector.replace(v=1e12)))
        policies = dict(enumerate([policy, blind, policy.replace(trust=0.0), "rcpd", UNTOLD]))
        found = study.compare(env, policies, 512)
        misses = f"{found[0, 0].misses.mean():.1f} of {env.changes}"
        rows.append([label, *map(interval, found.regret[0]), f"{env.uniform_regret():.0f}", misses])
    parts = ["`rcpd-guarded`", "No detector", "No advice", "`rcpd` alone", '`v="auto"`', "Uniform play"]
    study.publish(PAGE, "credit", table(["Regret", *parts, "Changes that the detector misses"], rows))


def reward_shapes(study: Study) -> None:
    for section, group in {"shapes": shapes.SHAPES, "kept back": shapes.KEPT_BACK}.items():
        envs = shapes.environments(group, study.size(6000, 60))
        found = study.compare(envs, ["rcpd-guarded", UNTOLD, "rcpd"], 64, settings=["shape", "motion"])
        shares = found.regret.mean(axis=2) / np.array([env.uniform_regret() for env in envs.values()])[:, None]
        pairs = shares.reshape(-1, 2, 3).swapaxes(1, 2)
        rows = [[name, *(f"{a:.2f}, {b:.2f}" for a, b in pair)] for name, pair in zip(group, pairs, strict=True)]
        rows.append(["**Geometric mean (worst)**", *(f"{geometric_mean(x):.3f} ({x.max():.2f})" for x in shares.T)])
        study.publish(PAGE, section, table(["Steady, moving", "`rcpd-guarded`", '`v="auto"`', "`rcpd`"], rows))


def turncoat(study: Study) -> None:
    horizon = study.size(6000, 60)
    means = np.tile([[0, 1, 2], [2, 0, 1], [1, 2, 0]], (2, 1))
    env = rcpd.PiecewiseStationary(means, np.arange(1, 6) * horizon // 6, horizon, rcpd.StudentT(3.0, 0.6))
    game = rcpd.Simulation(env, advised("Perfect, and then the worst", env))

    def step(state: Any, key: Any) -> tuple[Any, Any]:
        state = game.step(state, key)[0]
        return state, state.policy.trust

    keys = jax.random.split(jax.random.key(study.seed), (64, horizon))
    trusts = jax.jit(jax.vmap(lambda keys: jax.lax.scan(step, game.init(), keys)[1]))(keys)
    figure, (ax,) = panels(1, 1, height=3.2)
    low, middle, high = np.quantile(np.asarray(trusts), [0.1, 0.5, 0.9], axis=0)
    ax.plot(middle, label="the median of 64 trials")
    ax.fill_between(np.arange(horizon), low, high, alpha=0.25, label="the middle 80%")
    ax.axvline(horizon // 2, color="black", linestyle=":", label="perfect advice turns into the worst")
    ax.set(xlabel="round", ylabel="trust earned", ylim=(0, None))
    figure.legend(loc="outside upper center", frameon=False, ncols=2, fontsize="small")
    study.save_plot("trust", figure)
