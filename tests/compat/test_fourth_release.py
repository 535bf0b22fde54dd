"""Files that release 0.4.0 wrote, in stored/fourth-release. next.json has what that release went on to do."""

import json
import shutil
from pathlib import Path

import jax
import numpy as np
import pytest

import rcpd_jax as rcpd
from tests.helpers import indices, mostly_slow

STORED = Path(__file__).resolve().parents[1] / "stored" / "fourth-release"
NEXT = json.loads((STORED / "next.json").read_text())


def go_on(agent):
    """The best arm is c, and from round 30 on it is b."""
    arms, alarms = "", []
    for row in NEXT["rewards"]:
        arms += agent.select()
        alarms.append(agent.update(arms[-1], row["abc".index(arms[-1])]))
    return {"arms": arms, "alarms": indices(alarms)}


@pytest.mark.slow
def test_a_certified_agent_goes_on_with_the_same_draws():
    assert go_on(rcpd.Agent.load(STORED / "agent-certified.npz")) == NEXT["certified"]


@pytest.mark.parametrize("label", mostly_slow(["guarded", "guarded-lattice", "guarded-aging", "rcpd"], "guarded"))
def test_an_agent_whose_rule_has_changed_keeps_what_it_knew(label):
    agent = rcpd.Agent.load(STORED / f"agent-{label}.npz")
    means, _, pulls, _ = zip(*agent.estimates().values(), strict=True)
    assert (np.argmax(means), sum(pulls)) == (2, 120)
    if "means" in NEXT[label]:
        np.testing.assert_allclose(means, NEXT[label]["means"], atol=0.05)
    found = go_on(agent)
    assert found["arms"][:30].count("c") > 24
    assert found["arms"][-40:].count("b") > 24
    assert [30 <= t < 40 for t in found["alarms"]] == [True] * len(NEXT[label]["alarms"])


@pytest.mark.parametrize("label", mostly_slow(["lattice", "aging"], "lattice"))
def test_a_guard_keeps_the_detector_that_it_had(label):
    settings = {"engine": "lattice"} if label == "lattice" else {"schedule": rcpd.PowerLaw(3.0)}
    for like in (None, rcpd.make_policy("rcpd-guarded", 3, 250, v=0.5, advisor="ucb", **settings)):
        assert type(rcpd.load_state(STORED / f"agent-guarded-{label}.npz", like).component.detector) is rcpd.CatoniFCS


@pytest.mark.parametrize("label", mostly_slow(["summed", "lattice", "aging", "ranks"], "summed", "ranks"))
def test_a_detector_goes_on_to_the_same_alarm(label):
    detector, state, *_ = rcpd.load_state(STORED / f"detector-{label}.npz")
    info = jax.lax.scan(detector.step, state, np.float32(NEXT["rewards"])[:, 2])[1]
    assert indices(info.alarm) == NEXT[f"detector-{label}"]["alarms"] != []


@pytest.mark.slow
def test_a_run_keeps_its_batches_and_says_whose_rule_has_changed(cli):
    shutil.copytree(STORED / "run", "a")
    flags = ("--horizon", 100, "--trials", 32, "--policy", "sw-ucb", "--policy", "rcpd-guarded", "--out", "a")
    status, _, err = cli("run", "sensitivity", *flags, "--resume")
    assert (status, "rcpd-guarded has been corrected" in err, "sw-ucb has" in err) == (0, True, False)
    results = rcpd.load_results("a").results
    np.testing.assert_allclose(results["sw-ucb"].regret, NEXT["run"]["sw-ucb"], 1e-6)
    assert results["rcpd-guarded"].regret[:16].tolist() == NEXT["run"]["rcpd-guarded"][:16]


def test_results_a_comparison_a_scenario_and_a_schedule_open():
    results = rcpd.load_results(STORED / "results.npz").results
    assert {label: result.regret.tolist() for label, result in results.items()} == NEXT["run"]
    assert rcpd.Comparison.load(STORED / "comparison.npz").regret.tolist() == NEXT["comparison"]
    assert rcpd.load_scenario(STORED / "scenario.toml").v == rcpd.make_scenario("paper-pareto").v
    detector = rcpd.load_schedule(STORED / "schedule.json")
    assert (type(detector), detector.schedule.factors.tolist()) == (rcpd.CatoniSR, [1, 2, 1, 0.5, 1])
