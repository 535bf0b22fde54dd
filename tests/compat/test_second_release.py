"""Agents and runs of the second release, in stored/second-release. next.json has what that release went on to do.

Each run is `RUN` with `--batch-size 16`, stopped after one batch.
"""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import rcpd_jax as rcpd
from rcpd_jax.storage.checkpoint import PolicyStore
from rcpd_jax.storage.states import leaves_by_path
from tests.helpers import mostly_slow

STORED = Path(__file__).resolve().parents[1] / "stored" / "second-release"
NEXT = json.loads((STORED / "next.json").read_text())
RUN = ("run", "sensitivity", "--horizon", 100, "--trials", 32, "--out", "a", "--resume", "--policy")
SPECS = {"window": "sw-klucb:high=4", "aging": "rcpd-certified:schedule=power-law.json"}


@pytest.mark.parametrize("label", mostly_slow(["aging", "certified"], "aging"))
def test_an_agent_goes_on_with_the_same_draws_also_once_saved_again(label, tmp_path):
    rcpd.Agent.load(STORED / f"agent-{label}.npz").save(tmp_path / "again.npz")
    agent, arms, alarms = rcpd.Agent.load(tmp_path / "again.npz"), "", []
    for row in NEXT["rewards"]:
        arms += agent.select()
        alarms.append(agent.update(arms[-1], row["abc".index(arms[-1])]))
    assert (arms, np.flatnonzero(alarms).tolist()) == (NEXT[label]["arms"], NEXT[label]["alarms"])


@pytest.mark.parametrize("label", mostly_slow(SPECS, "window"))
def test_a_run_goes_on_with_the_same_draws(cli, label):
    shutil.copytree(STORED / f"run-{label}", "a")
    shutil.copy(STORED / "power-law.json", ".")
    for _ in range(2):  # the second finds it finished
        assert cli(*RUN, SPECS[label])[0] == 0
        (result,) = rcpd.load_results("a").results.values()
        np.testing.assert_allclose(result.regret, NEXT[label]["regret"], rtol=1e-6)


def test_a_saved_engine_of_none_stays_the_bisection_engine_for_a_schedule_that_ages(tmp_path):
    saved = rcpd.load_state(STORED / "agent-aging.npz")
    like = saved.component.replace(detector=saved.component.detector.replace(engine=None))
    assert (saved.component.detector.engine, like.detector.engine) == ("bisection", "witness")
    assert rcpd.load_state(STORED / "agent-aging.npz", like=like).component.detector.engine == "bisection"
    rcpd.save_state(tmp_path / "new.npz", like, like.init())
    assert rcpd.load_state(tmp_path / "new.npz").component.detector.engine == "witness"


def test_an_agent_of_the_uncorrected_rcpd_keeps_what_it_knew():
    agent = rcpd.Agent.load(STORED / "agent-rcpd.npz")
    with np.load(STORED / "agent-rcpd.npz") as saved:
        for name, leaf in leaves_by_path(agent.state).items():
            np.testing.assert_array_equal(leaf, saved.get(name, leaf))
        assert [x.pulls for x in agent.estimates().values()] == saved["state/.reports.pulls"].tolist()
    assert vars(agent.policy) == vars(rcpd.make_policy("rcpd", 3, agent.policy.horizon))
    for row in NEXT["rewards"]:
        agent.update(arm := agent.select(), row["abc".index(arm)])
    assert sum(x.pulls for x in agent.estimates().values()) == agent.state.rounds == agent.state.frame.rounds


@pytest.mark.slow
def test_a_run_of_the_uncorrected_rcpd_keeps_its_batches_and_says_so(cli):
    shutil.copytree(STORED / "run-rcpd", "a")
    first, again = (cli(*RUN, "rcpd") for _ in range(2))
    assert (first[0], "corrected" in first[2], again[0], "corrected" in again[2]) == (0, True, 0, False)
    saved = rcpd.load_results("a")
    np.testing.assert_array_equal(
        saved.results["rcpd"].regret[:16], PolicyStore(STORED / "run-rcpd/checkpoint", 0).load(0).regret[0]
    )
    assert "wildness" in saved.settings["corrected"]["rcpd"]["policy"]


def test_a_dropped_setting_is_accepted_with_a_warning():
    with pytest.warns(UserWarning, match="foresight"):
        assert rcpd.make_policy("rcpd", 3, 100, foresight=2.0, eagerness=3.0).eagerness == 3
