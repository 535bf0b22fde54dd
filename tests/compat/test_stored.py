"""Files that released versions wrote. They must keep opening whole, so never write them again."""

import re
import shutil
from pathlib import Path

import jax
import numpy as np
import pytest

import rcpd_jax as rcpd
from rcpd_jax.compat.policies.features import describe
from rcpd_jax.storage.checkpoint import PolicyStore
from rcpd_jax.storage.states import leaves_by_path

STORED = Path(__file__).resolve().parents[1] / "stored"


def test_results_1_and_checkpoint_1():
    saved, batch = rcpd.load_results(STORED / "results-1.npz"), PolicyStore(STORED / "checkpoint-1", 0).load(0)
    assert (saved.settings, saved.results["ucb"].delays.shape) == ({"seed": 0}, (4, 1))
    np.testing.assert_array_equal(saved.results["ucb"].regret, batch.regret[0])
    assert saved.results["ucb"].regret_curve[-1] == pytest.approx(batch.regret.mean())


def test_scenario_1_and_schedule_1():
    assert rcpd.load_scenario(STORED / "scenario-1.toml").means.tolist() == [[1, 0.8, 0.5], [2, 2.8, 0.5]]
    assert rcpd.load_schedule(STORED / "schedule-1.json").schedule.shares.tolist() == [0.25, 0.5, 0.125]


@pytest.mark.parametrize(
    "path", sorted(STORED.glob("state-*/*.npz")), ids=lambda path: f"{path.parent.name}/{path.stem}"
)
def test_states(path):
    """Each holds a fresh state of the policy or detector that it is named for, and the key 7."""
    component, state, key, _ = rcpd.load_state(path)
    with np.load(path) as arrays:
        kept = {
            name
            for name in leaves_by_path(state)
            if not re.search(r"\.long\.|dwarfing|\.memory\.(anchors|under|up_to|total|sums|ages)", name)
        }  # which came with formats 4 and 5
        assert kept == {name for name in arrays if name.startswith("state/")}
    assert jax.tree.structure(state) == jax.tree.structure(component.init())
    assert key == jax.random.key(7)


def test_a_state_of_rcpd_from_before_its_network_loads_like_the_present_one():
    component = rcpd.load_state(STORED / "state-1/rcpd.npz", like=rcpd.make_policy("rcpd", 3, 100)).component
    assert type(component) is type(rcpd.make_policy("rcpd-index", 3, 100))


@pytest.mark.slow
def test_a_state_from_before_the_joint_filter_goes_on_with_its_own_network():
    """Its extras are the scores that its own release gave, at once and after some more rewards."""
    policy, state, _, extras = rcpd.load_state(STORED / "first-network-1.npz", like=rcpd.make_policy("rcpd", 3, 1000))
    net = policy.exploration

    @jax.jit
    def step(state, pull):
        return policy.update(state, *pull)[0], net.scores(*describe(policy, *state, net.reads, mask=None))

    scores = jax.lax.scan(step, state, (np.array(extras["arms"]), np.array(extras["rewards"])))[1]
    np.testing.assert_allclose(scores, extras["scores"], atol=0.01)


@pytest.mark.parametrize(
    ("folder", "kind"),
    [("run-1", "AdaptiveRCPD"), pytest.param("run-1-first-network", "LearnedRCPD", marks=pytest.mark.slow)],
)
@pytest.mark.slow
def test_a_run_of_an_earlier_rcpd_goes_on_with_its_own_policy(cli, folder, kind):
    """Each is `rcpd run stationary-1 --trials 32 --batch-size 16`, stopped after one batch."""
    shutil.copytree(STORED / folder, "a")
    for _ in range(2):  # the second finds it finished
        assert cli("run", "stationary-1", "--trials", 32, "--out", "a", "--resume")[0] == 0
    saved, first = rcpd.load_results("a"), PolicyStore(STORED / folder / "checkpoint", 0).load(0).regret[0]
    assert saved.settings["policies"]["rcpd"]["class"] == kind
    np.testing.assert_array_equal(saved.results["rcpd"].regret[:16], first)
    assert saved.results["rcpd"].regret[16:].mean() == pytest.approx(first.mean(), rel=0.5)
