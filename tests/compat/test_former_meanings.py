"""Saved agents and runs go on with their own policy, whatever its name means now.

The first release wrote stored/former-meanings, and next.json has what it went on to do. Each run is `RUN` with
`--batch-size 16`, stopped after one batch.
"""

import json
import shutil
from pathlib import Path

import chex
import numpy as np
import pytest

import rcpd_jax as rcpd
from rcpd_jax import legacy
from rcpd_jax.policies.table import POLICIES
from rcpd_jax.storage.description import describe
from rcpd_jax.storage.resuming import begun_policy, describe_request

STORED = Path(__file__).resolve().parents[1] / "stored" / "former-meanings"
NEXT = json.loads((STORED / "next.json").read_text())
RUN = ("run", "sensitivity", "--horizon", 100, "--trials", 32, "--out", "a", "--resume", "--policy")
NAMES = [pytest.param("rcpd", marks=pytest.mark.slow), "rcpd-certified"]


@pytest.fixture
def new_meanings(monkeypatch):
    """Both names mean other policies than they did, and other ones than they do."""

    def certified(n_arms, horizon, v=1.0):
        inner, detector = rcpd.make_policy("ucb", n_arms, horizon), rcpd.CatoniFCS(v, horizon=horizon)
        return rcpd.RobustCPDUCB(n_arms, inner, detector, rcpd.RandomExploration(0.1))

    monkeypatch.setitem(POLICIES, "rcpd", POLICIES["thompson"])
    monkeypatch.setitem(POLICIES, "rcpd-certified", certified)


@pytest.mark.parametrize("name", NAMES)
def test_an_agent_goes_on_with_the_same_draws(name):
    agent, arms, alarms = rcpd.Agent.load(STORED / f"agent-{name}.npz"), [], []
    for row in NEXT["rewards"]:
        arms.append(agent.select())
        alarms.append(agent.update(arms[-1], row[arms[-1]]))
    assert (arms, np.flatnonzero(alarms).tolist()) == (NEXT[name]["arms"], NEXT[name]["alarms"])


@pytest.mark.parametrize("name", ["rcpd", "rcpd-certified"])
def test_like_yields_to_what_the_name_meant_but_hides_no_wrong_file(new_meanings, name):
    path = STORED / f"agent-{name}.npz"
    plain, given = rcpd.load_state(path), rcpd.load_state(path, like=rcpd.make_policy(name, 3, 200))
    chex.assert_trees_all_equal(plain[:2], given[:2])
    for wrong in (rcpd.make_policy("rcpd-certified", 4, 200), rcpd.make_policy("ucb", 3, 200)):
        with pytest.raises(rcpd.InputError, match="doesn't fit"):
            rcpd.load_state(path, like=wrong)


@pytest.mark.parametrize("name", NAMES)
def test_a_run_goes_on_with_the_same_draws(cli, new_meanings, name):
    shutil.copytree(STORED / f"run-{name}", "a")
    for _ in range(2):  # the second finds it finished
        assert cli(*RUN, name)[0] == 0
        np.testing.assert_allclose(rcpd.load_results("a").results[name].regret, NEXT[name]["regret"], rtol=1e-6)


@pytest.mark.parametrize("spec", ["rcpd:sigma=2", "rcpd:prior.drift=5", "rcpd-certified:v=5", "rcpd-certified:bonus=2"])
def test_a_run_is_refused_other_settings(cli, new_meanings, spec):
    shutil.copytree(STORED / f"run-{spec.partition(':')[0]}", "a")
    status, _, err = cli(*RUN, spec)
    assert (status, "Resume with its settings" in err) == (2, True)


def test_a_setting_that_is_left_out_is_a_difference_too(new_meanings):
    env = rcpd.make_scenario("sensitivity")
    run = {"policies": {"a": describe(rcpd.make_policy("rcpd-index", 3, 500, **{"prior.drift": 5.0}))}}
    assert begun_policy(run, "a", env, "rcpd", {}) is None
    assert begun_policy(run, "a", env, "rcpd", {"prior.drift": 5.0}).prior.drift == 5


def test_every_policy_is_rebuilt_from_its_description():
    env = rcpd.make_scenario("sensitivity")
    requests = [(name, {}) for name in POLICIES | legacy.retired("policies")] + [
        ("rcpd-certified", {"schedule": rcpd.Ladder(500)})
    ]
    for name, settings in requests:
        policy = rcpd.policy_for(env, name, **settings)
        run = {"policies": {name: describe(policy)}, "requests": {name: describe_request(name, settings)}}
        rebuilt = begun_policy(json.loads(json.dumps(run)), name, env, name, settings)
        chex.assert_trees_all_equal(rebuilt, policy)


def test_a_run_that_kept_its_requests_needs_no_table_of_former_meanings(cli, monkeypatch):
    assert cli(*RUN, "thompson:sigma=2")[0] == 0
    monkeypatch.setitem(POLICIES, "thompson", POLICIES["discounted-thompson"])
    assert cli(*RUN, "thompson:sigma=2")[0] == 0
    assert rcpd.load_results("a").settings["policies"]["thompson"]["class"] == "Thompson"
    assert [cli(*RUN, spec)[0] for spec in ("thompson", "thompson:sigma=3")] == [2, 2]


def test_the_settings_of_robust_ucb_select_the_first_rcpd_certified():
    env = rcpd.make_scenario("paper-pareto")
    assert type(rcpd.policy_for(env, "rcpd-certified").inner).__name__ == "CatoniUCB"
    for settings in ({"bonus": 1.0}, {"estimator": "truncated"}, {"u": 9.0}):
        inner = rcpd.policy_for(env, "rcpd-certified", **settings).inner
        assert vars(inner) == vars(rcpd.policy_for(env, "robust-ucb", **settings))
