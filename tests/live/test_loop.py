"""From serving to a log and back."""

import json
import subprocess
import sys
from pathlib import Path

import chex
import numpy as np
import pytest

import rcpd_jax as rcpd
from experiments.examples import serve
from experiments.study import ROOT

NAMES = ["a", "b", "c"]


def trained(name, **options):
    agent = rcpd.Agent(rcpd.make_policy(name, 3, 1000), arms=NAMES, **options)
    agent.update_counts(NAMES, [400, 10, 10], [500, 500, 500])
    return agent


@pytest.mark.parametrize("name", ["rcpd", "ucb"])
def test_the_floor_holds_in_chances_draws_and_files(name, tmp_path):
    trained(name, floor=0.1).save(tmp_path / "a.npz")
    agent = rcpd.Agent.load(tmp_path / "a.npz")
    for available, wanted in ((None, [0.8, 0.1, 0.1]), (["a", "c"], [0.9, 0, 0.1])):
        drawn = agent.select(8000, available)
        np.testing.assert_allclose(agent.probabilities(available), wanted, atol=0.002)
        np.testing.assert_allclose([drawn.count(arm) / 8000 for arm in NAMES], wanted, atol=0.015)
    assert 25 < 200 - [agent.select() for _ in range(200)].count("a") < 60
    agent.floor = 0.0
    assert agent.select(8000).count("a") / 8000 > 0.9  # so the floor is what spreads the draws
    agent.floor = 0.3
    with pytest.raises(rcpd.InputError, match="at most 1/4"):
        agent.add_arm("d")
    assert agent.arms == NAMES


def test_counts_are_the_same_as_their_rows():
    rows = rcpd.Agent(rcpd.make_policy("rcpd", 3, 1000), arms=NAMES)
    rows.update(np.repeat(NAMES, 500), np.concatenate([np.arange(500) < wins for wins in (400, 10, 10)]))
    agent = trained("rcpd")
    for arguments, message in [
        (("a", 5, 2), "5 successes in 2"),
        ((NAMES, [1, 2], [3, 4]), "one for each"),
        (("a", 0.5, 2), "whole"),
        (("z", 1, 2), "no arm"),
        (("a", 1, 10**12), "several calls"),
    ]:
        with pytest.raises(rcpd.InputError, match=message):
            agent.update_counts(*arguments)
    agent.update_counts("a", 0, 0)
    chex.assert_trees_all_equal(agent.state, rows.state)


def test_workers_that_load_with_their_own_keys_draw_their_own_arms(tmp_path):
    trained("rcpd", floor=0.3).save(tmp_path / "a.npz")
    draws = [tuple(rcpd.Agent.load(tmp_path / "a.npz", key=key).select(20)) for key in (None, None, 0, 1)]
    assert draws[0] == draws[1]
    assert len(set(draws[2:])) == 2


FORK = """
import os, signal, rcpd_jax as rcpd
agent = rcpd.Agent(rcpd.make_policy("uniform", 2, 10))
agent.save("a.npz")
if os.fork() == 0:
    signal.alarm(20)
    for call in (agent.select, lambda: agent.update(0, 1.0), lambda: rcpd.Agent.load("a.npz")):
        try:
            call()
        except rcpd.InputError as error:
            print(error, flush=True)
    os._exit(0)
os.wait()
agent.select()
"""


@pytest.mark.skipif(sys.platform == "win32", reason="it has no fork")
def test_a_forked_child_is_told_what_to_do(tmp_path):
    done = subprocess.run([sys.executable, "-c", FORK], cwd=tmp_path, capture_output=True, text=True, check=True)
    assert done.stdout.count("spawn") == 3


@pytest.mark.slow
def test_the_served_log_can_be_evaluated_and_a_worker_needs_no_jax(tmp_path):
    log = serve.serve(tmp_path / "chances.json", hours=324)
    assert (len(log["arm"]), log["arm"][15_000:].count("blue") > 11_000) == (30_000, True)
    found = rcpd.evaluate(log, ["uniform"])["uniform"]
    assert found.rounds >= 1000
    assert found.reward_interval[0] < np.mean(list(serve.RATES.values())) < found.reward_interval[1]
    worker = "from experiments.examples.serve import *; import sys; choose(Path(sys.argv[1]), random.Random())"
    subprocess.run(
        [sys.executable, "-c", f"{worker}; assert 'jax' not in sys.modules", tmp_path / "chances.json"],
        cwd=ROOT,
        check=True,
    )


@pytest.mark.filterwarnings("ignore::rcpd_jax.AssumptionWarning")
def test_open_bandits_columns_are_known_and_others_can_be_named(cli):
    random = np.random.default_rng(0)
    arms, clicks = random.integers(4, size=600), 1 * (np.arange(600) == 77)
    rows = [
        f"{i},2019-11-24 00:{i // 60:02}:{i % 60:02}.762830+00:00,{arm},{i % 3 + 1},{click},0.25,81ce123c"
        for i, (arm, click) in enumerate(zip(arms, clicks, strict=True))
    ]

    def evaluated(header, *flags):
        Path("log.csv").write_text("\n".join([f",timestamp,{header},user_feature_0", *rows]))
        status, out, err = cli("evaluate", "log.csv", "--policy", "uniform", "--json", *flags)
        return err if status else json.loads(out)["policies"]["uniform"]

    wanted = rcpd.evaluate({"arm": arms, "reward": clicks}, ["uniform"])["uniform"]
    found = evaluated("item_id,position,click,propensity_score")
    assert (found["rounds"], found["reward_mean"]) == (wanted.rounds, wanted.reward_mean)
    assert 0 <= found["reward_interval"][0] <= found["reward_mean"] < found["reward_interval"][1] < 0.1
    assert evaluated("x,y,z,w", "--arm-column", "x", "--reward-column", 5, "--probability-column", "W") == found
    assert "--arm-column" in evaluated("x,y,click,w")
    assert "--reward-column" in evaluated("variant,revenue,click,w")
    assert "--probability-column" in evaluated("item_id,x,click,w", "--probability-column", "user_feature_0")


DAYS = {"date": np.repeat(np.datetime64("2024-01-01") + np.arange(60), 2), "variant": ["a", "b"] * 60}


@pytest.mark.parametrize(
    ("log", "message"),
    [
        (DAYS | {"revenue": np.arange(120) / 7}, "totals: each 'date'"),
        ({"variant": DAYS["variant"], "clicks": np.arange(120), "impressions": [500] * 120}, "totals: .*'impressions'"),
        ({"arm": DAYS["variant"], "reward": [0] * 120, "probability": [0.5] * 119 + [1e-4]}, "about 0.012.*floor"),
    ],
)
def test_totals_and_hopeless_logs_are_refused_before_any_replay(log, message, tmp_path):
    lines = [",".join(map(str, row)) for row in [log, *zip(*log.values(), strict=True)]]
    (tmp_path / "log.csv").write_text("\n".join(lines))
    for source in (log, tmp_path / "log.csv"):
        with pytest.raises(rcpd.InputError, match=message):
            rcpd.evaluate(source, ["no such policy"])
