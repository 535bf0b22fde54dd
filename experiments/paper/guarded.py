"""`rcpd-guarded`: the choice of its `trust`, and its regret on the paper's instances and under bad advice."""

import functools
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

import rcpd_jax as rcpd
from experiments.paper import common
from experiments.study import Study, geometric_mean, interval, main, panels, table

TRUSTS = (0.0, 2.0, 3.0, 4.0, 5.0, 6.0, 8.0, 12.0)
MOST_ON_JACKPOT = 0.8  # of uniform play's regret. The default is the largest trust that keeps to it
# The arms, the epochs and the horizon, and a noise of size about 1 from a uniform number.
KINDS = {
    "Gaussian": (3, 4, 3000, lambda u: rcpd.Gaussian(0.5 + u)),
    "Student": (5, 6, 8000, lambda u: rcpd.StudentT(1.8 + 2 * u, 0.6)),
    "Pareto": (4, 5, 5000, lambda u: rcpd.Pareto(1.0, 0.4 + 0.6 * u)),
    "Two-point": (3, 3, 12_000, lambda u: rcpd.TwoPoint(4 + 8 * u)),
    "Steady Laplace": (6, 1, 6000, lambda u: rcpd.Laplace(0.4 + 0.6 * u)),
}


class Worst(rcpd.Policy):
    """An advisor that knows the means, and always names the worst arm."""

    env: Any

    def init(self) -> Any:
        return jnp.int32(0)

    def select(self, state: Any, key: Any) -> Any:
        return self.env.means_at(state).argmin()

    def observe(self, state: Any, arm: Any, reward: Any) -> tuple[Any, bool]:
        return state + 1, False


class Jackpot(rcpd.Noise):
    """A prize whose chance gives the mean, with a little Gaussian noise. A prize that equals the mean is certain."""

    prize: Any
    scale: Any = 0.05

    def sample(self, key: Any, mean: Any) -> Any:
        return rcpd.Gaussian(self.scale).sample(jax.random.fold_in(key, 1), rcpd.TwoPoint(self.prize).sample(key, mean))

    def moment(self, epsilon: Any, mean: Any = 0.0) -> Any:
        return (mean * (self.prize - mean) + self.scale**2) ** ((1 + epsilon) / 2)  # at most this, by Jensen


def jackpot(study: Study) -> Any:
    return rcpd.PiecewiseStationary([[0.5, 1.0]], [], study.size(20_000, 60), Jackpot(np.array([0.5, 50])))


def random_problems(study: Study, seed: int) -> list[Any]:
    """For each kind in turn, problems whose means span 1 to 4 and are drawn anew in each epoch."""
    random, envs = np.random.default_rng(seed), []
    for n_arms, epochs, horizon, noise in list(KINDS.values())[: study.size(None, 1)]:
        for _ in range(study.size(6, 1)):
            ends = np.cumsum(random.uniform(0.4, 1.6, epochs))
            means, breakpoints = 4 ** random.random() * random.random((epochs, n_arms)), ends[:-1] / ends[-1] * horizon
            env = rcpd.PiecewiseStationary(means, breakpoints.astype(int), horizon, noise(random.random()))
            envs.append(env.with_horizon(study.size(horizon, 60)))
    return envs


def trust(study: Study) -> None:
    def regrets(envs: list[Any], advisor: Callable[[Any], Any], trials: int, **given: Any) -> np.ndarray:
        def build(trust: float, env: Any) -> Any:
            return rcpd.policy_for(env, "rcpd-guarded", advisor=advisor(env), trust=trust, **given)

        policies = {x: functools.partial(build, x) for x in TRUSTS}
        return geometric_mean(rcpd.compare(envs, policies, 0, study.size(trials, 2)).regret.mean(axis=2))

    envs, (figure, (ax,)) = random_problems(study, 0), panels(1, 1)  # the report has its own seed
    curves = {
        "Random problems, advised by rcpd": regrets(envs, lambda _: "rcpd", 16),
        "The same, always advised the worst arm": regrets(envs, lambda env: Worst(env.n_arms, env), 16),
        "The jackpot, advised by rcpd": (worst := regrets([jackpot(study)], lambda _: "rcpd", 128, v=50.0)),
    }
    chosen = TRUSTS[max(int(np.sum(worst <= MOST_ON_JACKPOT * jackpot(study).uniform_regret())) - 1, 0)]
    for label, curve in curves.items():
        ax.semilogy(TRUSTS, curve / curve[0], "o-", label=label)
    ax.axvline(chosen, color="0.6", linestyle=":", label="The default")
    ax.set_yticks(ticks := [0.5, 1, 2, 4, 8], map(str, ticks))
    ax.set(xlabel="trust", ylabel="regret over that with no advice")
    ax.minorticks_off()
    ax.legend(frameon=False, fontsize="small")
    study.save_plot("trust", figure)
    rows = [[label, *(f"{x:.0f}" for x in curve)] for label, curve in curves.items()]
    study.publish(
        common.PAGE, "trust", table(["Trust", *(f"**{x:g}**" if x == chosen else f"{x:g}" for x in TRUSTS)], rows)
    )


def against_rcpd(study: Study) -> None:
    def with_fcs(env: Any) -> Any:
        return rcpd.policy_for(env, "rcpd-guarded").replace(guard=rcpd.policy_for(env, "rcpd-certified"))

    found = study.compare(random_problems(study, study.seed), ["rcpd", "rcpd-guarded", with_fcs], 64).regret.mean(
        axis=2
    )
    ratios = found[:, 1:] / found[:, :1]
    groups = dict(zip(KINDS, np.split(ratios, study.size(len(KINDS), 1)), strict=False)) | {"All": ratios}
    rows = [[name, *(f"{geometric_mean(x):.2f} ({x.max():.2f})" for x in rows.T)] for name, rows in groups.items()]
    study.publish(
        common.PAGE, "guarded over rcpd", table(["Problems", "`rcpd-guarded`", "With `CatoniFCS` inside"], rows)
    )


def bad_advice(study: Study) -> None:
    steady, rows = rcpd.PiecewiseStationary([[0, 1, 0.5]], [], study.size(20_000, 60)), []
    for label, env, advisor, v in (
        ("A jackpot, advised by `rcpd`", jackpot(study), rcpd.policy_for(jackpot(study), "rcpd"), 50.0),
        ("Always advised the worst arm", steady, Worst(3, steady), 1.0),
    ):
        guarded = rcpd.policy_for(env, "rcpd-guarded", advisor=advisor, v=v)
        found = study.compare(env, dict(enumerate([guarded, advisor, guarded.replace(trust=0.0)])), 256)
        rows.append([label, *map(interval, found.regret[0]), f"{env.uniform_regret():.0f}"])
    study.publish(
        common.PAGE,
        "bad advice",
        table(["Regret", "`rcpd-guarded`", "The advisor alone", "`trust=0`", "Uniform play"], rows),
    )


def run(study: Study) -> None:
    trust(study)
    against_rcpd(study)
    bad_advice(study)


if __name__ == "__main__":
    main(run)
