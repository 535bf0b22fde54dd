import json
import math
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import optax
import pytest
from scipy import stats

import rcpd_jax as rcpd
from rcpd_jax.cli.run import _requests
from rcpd_jax.gradients.regret_tuning import tune_for_regret
from rcpd_jax.policies.table import POLICIES
from rcpd_jax.runtime.settings import settings_of

HORIZON, SPREAD = 20, 0.25


class Stubborn(rcpd.Policy):
    """It plays arm 1 whenever a standard normal draw, times `doubt`, falls under `leaning`."""

    leaning: float = 0.0
    doubt: float = 0.3

    def init(self):
        return ()

    def select(self, state, key):
        return (self.doubt * jax.random.normal(key) < self.leaning).astype(int)

    def observe(self, state, arm, reward):
        return state, False


def with_gap(gap):
    return rcpd.PiecewiseStationary([[gap, 0.0]], [], HORIZON, rcpd.Gaussian())


def build(x):
    return Stubborn(2, x["a"] - 2 * x["b"][0])


POINT = {"a": 0.4, "b": np.array([0.1, 7.0])}


@pytest.mark.parametrize(("env", "gap"), [(with_gap(1.0), 1), (rcpd.stack([with_gap(x) for x in (1.0, 2.0, 6.0)]), 3)])
def test_the_gradient_and_its_errors_match_a_closed_form(env, gap):
    size = math.hypot(0.3, SPREAD * 5**0.5)
    slope = gap * HORIZON * stats.norm.pdf(0.2 / size) / size
    runs = [rcpd.regret_gradient(env, build, POINT, seed, trials=600) for seed in range(60)]
    gradients, errors = (np.array([[x[part]["a"], *x[part]["b"]] for x in runs]) for part in (1, 2))
    assert np.mean([x.regret for x in runs]) == pytest.approx(gap * HORIZON * stats.norm.cdf(0.2 / size), rel=0.01)
    assert np.all(np.abs(gradients.mean(axis=0) - [slope, -2 * slope, 0]) < 3 * errors.mean(axis=0) / 60**0.5)
    np.testing.assert_allclose(gradients.std(axis=0, ddof=1), errors.mean(axis=0), rtol=0.25)


@pytest.mark.slow
def test_it_is_the_same_under_jit_and_an_optax_loop_compiles_once():
    env, x, optimizer = with_gap(1.0), POINT, optax.adam(0.2)
    plain = rcpd.regret_gradient(env, build, x, 0, trials=64)
    jitted = jax.jit(lambda x: rcpd.regret_gradient(env, build, x, 0, trials=64))(x)
    np.testing.assert_allclose(jitted.gradient["b"], plain.gradient["b"], rtol=1e-4)

    state, compiles = optimizer.init(plain.gradient), []

    def listen(event, _, **kwargs):
        compiles.append("backend_compile" in event)

    jax.monitoring.register_event_duration_secs_listener(listen)
    for step in range(8):
        compiles.clear()
        found = rcpd.regret_gradient(env, lambda x: build(x), x, step, trials=64)
        updates, state = optimizer.update(found.gradient, state)
        x = optax.apply_updates(x, updates)
    jax.monitoring.unregister_event_duration_listener(listen)
    assert (found.regret < 0.1 * plain.regret, any(compiles)) == (True, False)


def test_a_pair_meets_the_rewards_of_that_trial_of_simulate():
    env = rcpd.make_scenario("paper-gaussian", 50)
    found = rcpd.regret_gradient(env, lambda x: rcpd.policy_for(env, "ucb", scale=1 + 0 * x), 0.0, 5, trials=32)
    assert (found.gradient, found.error) == (0, 0)
    assert found.regret == pytest.approx(rcpd.simulate(env, rcpd.policy_for(env, "ucb", scale=1), 5, 16).regret.mean())


@pytest.mark.parametrize(
    ("builder", "point", "message"),
    [
        (lambda x: rcpd.make_policy("rcpd-certified", 2, HORIZON, false_alarm=x), 0.05, "false_alarm must be a prob"),
        (lambda x: rcpd.make_policy("catoni-ucb", 2, 7, schedule=rcpd.Ladder(7, shares=x)), np.ones(2) / 2, "shares"),
        (lambda x: Stubborn(2, jnp.sqrt(x)), 0.1, "NaN.*free of bounds"),
        (lambda x: Stubborn(2, math.exp(x)), 0.1, "jax.numpy"),
        (lambda x: Stubborn(3, x), 0.1, "3 arms"),
        (lambda x: Stubborn(2), {}, "number of parameters"),
        (lambda x: Stubborn(2, x), np.nan, "finite"),
    ],
)
def test_bad_parameters_are_refused(builder, point, message):
    with pytest.raises(rcpd.InputError, match=message):
        rcpd.regret_gradient(with_gap(1.0), builder, point, 0, trials=64)


@pytest.mark.slow
def test_tune_writes_both_schedules_and_run_gives_each_its_place(cli):
    command = ("tune", "--objective", "regret", "--horizon", 60, "--steps", 2, "--batch", 32, "--trials", 16, "--json")
    status, out, _ = cli(*command, "--scenario", "paper-gaussian", "paper-gaussian:")
    assert (status, len(json.loads(out)["scenarios"]), Path("schedule.png").exists()) == (0, 2, True)
    both = rcpd.load_schedules("schedule.json")
    assert not np.allclose(both["schedule"].factors, both["index_schedule"].factors)
    for flags, word in ((["--gamma", 0.1], "--gamma"), (["--out", "b.png"], "another name"), ([], "--overwrite")):
        assert word in cli(*command, *flags)[2]
    assert "--objective regret" in cli("tune", "--scenario", "paper-gaussian", "--out", "b.json")[2]

    requests = _requests(("rcpd-certified", "rcpd-paper", "catoni-ucb"), Path("schedule.json"))
    certified, paper, ucb = (rcpd.make_policy(x.name, 3, 60, **x.settings) for x in requests.values())
    for found, name in [
        (certified.detector, "schedule"),
        (paper.detector, "schedule"),
        (certified.inner, "index_schedule"),
        (ucb, "index_schedule"),
    ]:
        np.testing.assert_allclose(found.schedule.factors, both[name].factors)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "most"), [("paper-gaussian", 230), ("paper-pareto", 300)])
def test_tuning_lowers_the_regret_and_keeps_the_false_alarms(name, most):
    env = rcpd.make_scenario(name)
    policy = rcpd.policy_for(env, "rcpd-certified", **tune_for_regret([env]).tuned)
    assert rcpd.simulate(env, policy, 77, 512).regret.mean() < most
    steady = env.replace(means=np.tile(env.means[0], (len(env.means), 1)))
    assert np.mean(rcpd.simulate(steady, policy, 78, 512).alarms > 0) <= 0.05
    too_sure = policy.replace(detector=policy.detector.replace(v=env.v / 100))
    assert np.mean(rcpd.simulate(steady, too_sure, 78, 512).alarms > 0) > 0.05  # the control


@pytest.mark.slow
def test_a_tuning_that_diverges_keeps_a_valid_schedule():
    found = tune_for_regret([rcpd.make_scenario("paper-gaussian", 60)], trials=32, optimizer=optax.sgd(1e9))
    assert (found.diverged, found.tuned) == (True, found.start)


@pytest.mark.parametrize("name", POLICIES)
def test_every_number_of_every_policy_can_be_traced(name):
    env = rcpd.make_scenario("paper-gaussian", HORIZON)
    numbers = {key: x for key, x in settings_of(POLICIES[name]).items() if isinstance(x, float)}
    numbers = {key: x for key, x in numbers.items() if key != "epsilon" or "v" in numbers}
    traced = jax.eval_shape(lambda numbers: rcpd.policy_for(env, name, **numbers), numbers)
    assert jax.tree.structure(traced) == jax.tree.structure(rcpd.policy_for(env, name, **numbers))
