import functools
import math
import subprocess
import sys

import jax.numpy as jnp
import numpy as np
import pytest

import rcpd_jax as rcpd
from experiments.guard.problems import advised
from rcpd_jax import theory
from rcpd_jax.errors import SettingsWarning
from rcpd_jax.policies.guard.trust import Earning
from tests.helpers import mostly_slow, play, reward_table
from tests.reference import bandits, catoni, catoni_ucb

ROUNDS = 200


class Stubborn(rcpd.Policy):
    """It always names one arm, and counts the rewards that it is shown."""

    arm: int = 0

    def init(self):
        return jnp.int32(0)

    def select(self, state, key):
        return jnp.asarray(self.arm, jnp.int32)

    def observe(self, state, arm, reward):
        return state + 1, False


class Plain(bandits.Algorithm1):
    """The guard as docs/background/method.md states it, with an advisor that always names arm 1."""

    p, sigma, z, weight = 1.8, 0.5 ** (1 / 1.8), 0.0, 1.0

    def restart(self):
        super().restart()
        self.last = [-1] * 3

    @property
    def trust(self):
        return 4 * np.clip(Earning.start - Earning.slope * self.z, Earning.least, 1)

    def best(self, bonus):
        return int(np.argmax([self.inner.index(arm) + bonus * (arm == 1) for arm in range(3)]))

    def select(self):
        overdue = [arm for arm in range(3) if self.t - self.last[arm] >= max(math.floor(3 / self.rate(self.alarms)), 3)]
        width = self.sigma * (math.log(ROUNDS) / max(len(self.inner.rewards[1]), 1)) ** (0.8 / 1.8)
        return overdue[0] if overdue else self.best(self.trust * width)

    def update(self, arm, reward):
        now, self.last[arm] = np.array([self.best(0) == arm, reward / self.sigma]), self.t
        self.averages = self.averages if self.t else now
        (a, r), old = now - self.averages, self.weight
        self.averages = self.averages + (now - self.averages) / min(self.t + 1, Earning.memory)
        self.weight += abs(a) ** self.p
        y = a * r / self.weight ** (1 / self.p)
        self.z *= (old / self.weight) ** (1 / self.p) * (1 - Earning.fade * (self.z < 0))
        self.z += np.sign(y) * math.log(1 + abs(y) + abs(y) ** self.p / self.p)
        self.z = np.clip(self.z, -Earning.reach, Earning.reach)
        return super().update(arm, reward)


def test_it_matches_a_plain_loop():
    settings = {"v": 0.5, "epsilon": 0.8, "exploration_scale": 0.5, "advisor": Stubborn(3, 1), "trust": 4.0}
    policy = rcpd.make_policy("rcpd-guarded", 3, ROUNDS, **settings)
    plain = Plain(
        3,
        lambda: catoni_ucb.on_ladder(3, 0.5, 0.8, ROUNDS),
        catoni.summed_on_ladder(0.5, 0.8, 0.05 / ROUNDS, ROUNDS),
        lambda j: 0.5 * math.sqrt((j + 1) * 3 * math.log(ROUNDS) / ROUNDS),
    )
    arms, alarms = bandits.play(plain, table := reward_table(2, ROUNDS))
    np.testing.assert_array_equal(play(policy, table), (arms, alarms))
    assert alarms.any()
    assert np.any(play(policy.replace(trust=0.0), table)[0] != arms)
    state = policy.update_batch(policy.init(), arms, table[np.arange(ROUNDS), arms])[0]
    assert (state.record.score, state.trust) == pytest.approx((plain.z, plain.trust), rel=1e-3)


@pytest.mark.parametrize("v", mostly_slow([1.0, "auto"], 1.0))
def test_bad_advice_costs_little_unless_its_trust_is_fixed(v):
    env = rcpd.PiecewiseStationary([[0, 1, 2], [2, 0, 1], [1, 2, 0], [0, 1, 2]], [1000, 2000, 3000], 4000)
    policies = [
        advised(advice, env, v=v) for advice in ("Perfect", "At random", "The worst", "Perfect, and then the worst")
    ]
    fixed = policies[2].replace(earning=Earning(least=1.0))
    result = rcpd.simulate(env, rcpd.stack([*policies, fixed, fixed.replace(trust=0.0)]), 0, 16)
    perfect, *bad, unearned, _ = (regrets := result.regret.mean(axis=1)) / regrets[-1]
    assert perfect < 0.5 < max(bad) < 1.6 < 2.5 < unearned


def test_an_omitted_v_warns_and_a_bad_one_is_refused():
    guard = functools.partial(rcpd.make_policy, "rcpd-guarded", 2, 100)
    for build, way_out in [(guard, "auto"), (rcpd.CatoniSR, "SequentialRanks"), (rcpd.CatoniFCS, "SelfScaledFCS")]:
        with pytest.warns(SettingsWarning, match=way_out) as caught:
            build()
        assert [warning.filename for warning in caught] == [__file__]
        for v, message in [(1e-50, "float32"), (1e50, "float32"), ("atuo", "'atuo'")]:
            with pytest.raises(rcpd.InputError, match=message):
                build(v=v)
    with pytest.warns(SettingsWarning, match="thompson is not told"):
        guard(v="auto", advisor="thompson")


@pytest.mark.slow
@pytest.mark.parametrize("v", [1.0, "auto"])
def test_an_agent_shows_its_arms_and_the_trust_whatever_the_advisor(v):
    agent, random = (
        rcpd.Agent(rcpd.make_policy("rcpd-guarded", 2, 999, v=v, advisor=Stubborn)),
        np.random.default_rng(0),
    )
    for _ in range(20):
        arms = np.array(agent.select(32))
        agent.update(arms, 50 + 2 * arms + random.standard_normal(32))
    for truth, found in zip((50, 52), (estimates := agent.estimates()).values(), strict=True):
        assert truth - 2.5 < found.interval[0] < truth < found.interval[1] < truth + 2.5
    assert (estimates[0].pulls + estimates[1].pulls, estimates[0].pulls < 100) == (640, True)
    words = f"earned a trust of {agent.state.trust:.2g}, out of 6"
    assert agent.state.trust < 1
    assert words in str(agent)
    assert words in agent.plot().axes[0].get_title()


@pytest.mark.filterwarnings("ignore::rcpd_jax.errors.SettingsWarning")
@pytest.mark.slow
def test_the_worst_advice_keeps_to_the_bounds_unless_it_is_trusted_without_limit():
    env = rcpd.PiecewiseStationary([[0.0, 3.0]], [], 3000)
    policy = rcpd.policy_for(env, "rcpd-guarded", advisor=Stubborn)
    policies = [policy.replace(trust=0.0), policy, policy.replace(trust=1e6)]
    jumpy = policy.replace(guard=policy.guard.replace(detector=policy.detector.replace(v=0.01)))
    result = rcpd.simulate(env, rcpd.stack([*policies, jumpy]), 0, 16)
    regrets, bounds = result.regret.mean(axis=1), [theory.steady_regret_bound(x, env.means[0]) for x in policies]
    assert np.all(regrets[:3] < bounds)
    assert regrets[0] < regrets[1] < bounds[1] < env.uniform_regret() < regrets[2]
    assert bounds[0] == theory.steady_regret_bound(rcpd.policy_for(env, "rcpd-certified"), env.means[0])
    assert np.mean(result.alarms[:3] > 0) <= theory.false_alarm_bound(policy) < np.mean(result.alarms[3] > 0)


def test_an_advisor_is_told_what_the_guard_knows():
    env = rcpd.make_scenario("paper-pareto")
    assert (
        rcpd.policy_for(env, "rcpd-guarded", advisor="sw-ucb").advisor.window == rcpd.policy_for(env, "sw-ucb").window
    )
    assert rcpd.make_policy("rcpd-guarded", 2, 100, v=4.0, advisor="thompson").advisor.sigma == 2
    for settings, message in [
        ({"advisor": Stubborn(3)}, "3 arms"),
        ({"advisor": 5}, "advisor"),
        ({"advisor": "rcdp"}, "Did you mean"),
        ({"trust": -1.0}, "trust"),
    ]:
        with pytest.raises(rcpd.InputError, match=message):
            rcpd.make_policy("rcpd-guarded", 2, 100, v=1.0, **settings)


@pytest.mark.slow
def test_an_agent_takes_a_mask_and_goes_on_in_another_process(tmp_path):
    agent = rcpd.Agent(rcpd.make_policy("rcpd-guarded", 3, 500, v=1.0), arms=list("abc"))
    agent.update(list("abc") * 20, [0.0, 1.0, 3.0] * 20)
    assert "c" not in agent.select(5, available=["a", "b"])
    agent.save(tmp_path / "agent.npz")
    code = "import rcpd_jax, sys; print(rcpd_jax.Agent.load(sys.argv[1]).select())"
    found = subprocess.run(
        [sys.executable, "-c", code, tmp_path / "agent.npz"], capture_output=True, text=True, check=True
    )
    assert found.stdout.strip() == agent.select() == "c"


@pytest.mark.slow
def test_the_gradient_of_regret_says_to_trust_bad_advice_less():
    env = rcpd.PiecewiseStationary([[0.0, 2.0]], [], 200)

    def build(x):
        return rcpd.policy_for(env, "rcpd-guarded", advisor=Stubborn, trust=jnp.exp(x))

    found = rcpd.regret_gradient(env, build, 4.0, 0, 64)  # so much that the least that can be earned does harm
    assert found.gradient > 2 * found.error


@pytest.mark.slow
def test_the_command_line_takes_an_advisor_from_a_file(cli):
    status, out, _ = cli(
        "run", "stationary-1", "--trials", 4, "--policy", f"rcpd-guarded:advisor={__file__}:Stubborn,trust=2"
    )
    assert (status, "rcpd-guarded" in out) == (0, True)
