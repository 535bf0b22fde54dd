"""Files that the third release wrote, in stored/third-release. next.json has what that release went on to do."""

import json
import shutil
from pathlib import Path

import jax
import numpy as np
import pytest

import rcpd_jax as rcpd
from tests.helpers import indices, mostly_slow

STORED = Path(__file__).resolve().parents[1] / "stored" / "third-release"
NEXT = json.loads((STORED / "next.json").read_text())


@pytest.mark.parametrize("label", mostly_slow(["certified", "lattice", "aging", "paper", "rcpd"], "certified"))
def test_an_agent_goes_on_with_the_same_draws(label):
    agent, arms, alarms = rcpd.Agent.load(STORED / f"agent-{label}.npz"), "", []
    for row in NEXT["rewards"]:
        arms += agent.select()
        alarms.append(agent.update(arms[-1], row["abc".index(arms[-1])]))
    assert indices(alarms) == NEXT[label]["alarms"]
    same = np.mean(np.array([*arms]) == [*NEXT[label]["arms"]])
    assert same > 0.9 if label == "rcpd" else same == 1  # its formula has been corrected since


@pytest.mark.parametrize("label", mostly_slow(["full", "bisection", "self-scaled"], "full"))
def test_a_detector_whose_buffer_was_full_goes_on_to_the_same_alarm(label):
    detector, state, *_ = rcpd.load_state(STORED / f"detector-{label}.npz")
    info = jax.lax.scan(detector.step, state, np.float32(NEXT["rewards"])[:, 0])[1]
    assert indices(info.alarm) == NEXT[label]["alarms"] != []


@pytest.mark.slow
def test_a_run_goes_on_with_the_same_draws(cli):
    shutil.copytree(STORED / "run", "a")
    flags = ("--horizon", 100, "--trials", 32, "--policy", "rcpd-certified", "--out", "a", "--resume")
    assert cli("run", "sensitivity", *flags)[0] == 0
    np.testing.assert_allclose(rcpd.load_results("a").results["rcpd-certified"].regret, NEXT["run"]["regret"], 1e-6)


def test_results_a_scenario_and_a_schedule_open():
    assert rcpd.load_results(STORED / "results.npz").results["rcpd-certified"].regret.tolist() == NEXT["run"]["regret"]
    assert rcpd.load_scenario(STORED / "scenario.toml").v == rcpd.make_scenario("paper-pareto").v
    assert rcpd.load_schedule(STORED / "schedule.json").schedule.factors.tolist() == [1, 2, 1, 0.5, 1]
