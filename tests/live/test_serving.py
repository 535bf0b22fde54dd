"""Batches, named arms, estimates and threads."""

import copy
from concurrent.futures import ThreadPoolExecutor

import chex
import numpy as np
import pytest

import rcpd_jax as rcpd
from experiments.benchmarks import batches

RATES = {"red": 0.08, "green": 0.05, "blue": 0.03, "grey": 0.02, "gold": 0.3}
POLICY = rcpd.make_policy("rcpd", 4, 30_000)


def serve(agent, count, seed=0):
    random = np.random.default_rng(seed)
    for _ in range(count):
        arms = agent.select(300)
        agent.update(arms, random.random(300) < [RATES[arm] for arm in arms])
    return agent


@pytest.fixture
def agent():
    return serve(rcpd.Agent(POLICY, 0, arms=list(RATES)[:4]), 10)


@pytest.mark.slow
def test_sorted_batches_of_clicks_have_little_regret():
    assert np.mean([batches.regret(batches.SWAP, batches.ours(batches.SWAP, seed), seed) for seed in range(3)]) < 300


def test_any_order_of_a_batch_gives_one_state_unless_it_is_ordered(agent):
    random = np.random.default_rng(1)
    arms, rewards = random.choice(agent.arms, 300), random.integers(2, size=300)

    def after(order, **options):
        twin = copy.deepcopy(agent)
        twin.update(arms[order], rewards[order], **options)
        return twin.state

    chex.assert_trees_all_equal(after(np.argsort(rewards)), after(slice(None)))
    with pytest.raises(AssertionError):
        chex.assert_trees_all_equal(after(np.argsort(rewards), ordered=True), after(slice(None), ordered=True))


def test_a_batch_follows_the_chances_and_the_mask(agent):
    for available in (None, ["green", "grey"], [False, True, False, True]):
        chances, arms = agent.probabilities(available), agent.select(1000, available)
        np.testing.assert_allclose([arms.count(arm) for arm in agent.arms], 1000 * chances, atol=1.01)
        assert (chances[[0, 2]] == 0).all() == (available is not None)
    assert (agent.select(0), agent.select(available="blue")) == ([], "blue")
    assert agent.probabilities().argmax() == 0


def test_arms_come_and_go_and_the_agent_comes_back_whole(agent, tmp_path):
    before = agent.estimates()
    agent.remove_arm("green")
    agent.add_arm("gold")
    assert agent.arms == ["red", "blue", "grey", "gold"]
    assert all(agent.estimates()[arm] == before[arm] for arm in agent.arms[:3])
    assert (agent.probabilities()[3], agent.select(400).count("gold")) == (pytest.approx(0.25), 100)
    assert serve(agent, 3).probabilities().argmax() == 3

    agent.save(tmp_path / "a")
    loaded = rcpd.Agent.load(tmp_path / "a")
    with pytest.warns(UserWarning, match="1 late reward"):
        loaded.update(["green"], [1])
    assert (loaded.select(50), loaded.estimates()) == (agent.select(50), agent.estimates())


def test_estimates_hold_the_truth_and_are_shown(agent, tmp_path):
    estimates = agent.estimates()
    assert sum(estimate.pulls for estimate in estimates.values()) == 3000
    assert sum(e.interval[0] < RATES[arm] < e.interval[1] for arm, e in estimates.items()) >= 3
    assert not any(-np.inf < e.interval[0] < RATES["gold"] < e.interval[1] for e in estimates.values())  # a wrong rate
    assert np.ptp(estimates["red"].interval) < 0.08
    assert [line.split()[0] for line in str(agent).splitlines()] == ["arm", *agent.arms]
    agent.plot(tmp_path / "a.svg")
    assert "green" in (tmp_path / "a.svg").read_text()


def test_threads_lose_no_update(agent):
    with ThreadPoolExecutor(8) as pool:
        list(pool.map(lambda seed: serve(agent, 2, seed), range(8)))
    assert sum(estimate.pulls for estimate in agent.estimates().values()) == 3000 + 8 * 600


def test_a_bad_call_changes_nothing(agent):
    before = copy.deepcopy(agent)
    for call, message in [
        (lambda: agent.update(["red", "pink"], [1, 0]), "no arm 'pink'"),
        (lambda: agent.update(["red", ["blue"]], [1, 0]), "no arm"),
        (lambda: agent.update(["red", "blue"], [1, np.inf]), "reward must be"),
        (lambda: agent.select(available=[]), "at least one arm"),
        (lambda: agent.select(-1), "whole number"),
        (lambda: agent.add_arm("red"), "already an arm"),
        (lambda: agent.remove_arm("pink"), "no arm"),
        (lambda: rcpd.Agent(POLICY, arms=["a", "b"]), "2 names for 4"),
    ]:
        with pytest.raises(rcpd.InputError, match=message):
            call()
    chex.assert_trees_all_equal(agent.state, before.state)
    assert (agent.arms, agent.select(9)) == (before.arms, before.select(9))


def test_other_policies_keep_their_numbers_or_say_who_can():
    agent = rcpd.Agent(rcpd.make_policy("ucb", 3, 100))
    np.testing.assert_allclose(agent.probabilities(), 1 / 3)
    assert agent.select(4) == [0, 1, 2, 0]
    agent.update([0, 1, 2], [0.0, 9.0, 5.0])
    agent.remove_arm(1)
    assert (agent.select(), agent.add_arm(), agent.arms, agent.select()) == (2, 3, [0, 2, 3], 3)
    with pytest.raises(rcpd.InputError, match=r"can't give estimates. These policies can: rcpd-guarded, rcpd\."):
        agent.estimates()
    with pytest.raises(rcpd.InputError, match=r"can't add or remove arms.* rcpd, .*ucb"):
        rcpd.Agent(rcpd.make_policy("exp3s", 3, 100)).add_arm()


def test_a_residue_of_rounding_does_not_become_the_unit():
    agent, random = rcpd.Agent(POLICY), np.random.default_rng(0)
    agent.update([0, 1], [0, 0.1 + 0.2 - 0.3], ordered=True)
    for _ in range(6):
        arms = agent.select(300)
        agent.update(arms, random.normal(np.take([10, 12, 9, 9], arms)))
    assert arms.count(1) > 250
    assert [agent.estimates()[arm].mean for arm in (0, 1)] == pytest.approx([10, 12], abs=0.7)


def test_a_few_rewards_show_no_interval():
    agent = rcpd.Agent(POLICY)
    agent.update([1, 0, 2, 0], [1, 0, 0, 0], ordered=True)
    assert [estimate.interval for estimate in agent.estimates().values()][:3] == [(-np.inf, np.inf)] * 3
    assert str(agent).splitlines()[1].split()[:4] == ["0", "too", "few", "rewards"]
