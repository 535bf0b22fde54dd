"""A user's own policy is treated like ours."""

import copy
import functools
import json
import pickle
import sys
from pathlib import Path
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import rcpd_jax as rcpd
from rcpd_jax.policies.validation import is_stack
from rcpd_jax.storage.checkpoint import Checkpoint

ENV = rcpd.PiecewiseStationary([[0.0, 1.0, 3.0]], [], 10)
SOURCE = """
import jax.numpy as jnp
import rcpd_jax as rcpd

class Fixed(rcpd.Policy):
    arm: int = 0
    def init(self): return ()
    def select(self, state, key): return jnp.asarray(self.arm)
    def observe(self, state, arm, reward): return state, False
"""


class Fixed(rcpd.Policy):
    arm: int = 0

    def init(self):
        return ()

    def select(self, state, key):
        return jnp.asarray(self.arm)

    def observe(self, state, arm, reward):
        return state, False


class Favourite(Fixed):
    """Its one setting has a value for each arm."""

    def select(self, state, key):
        return jnp.argmax(self.arm)


class Plain(NamedTuple):
    arm: int

    def init(self):
        return ()

    def select(self, state, key):
        return self.arm

    def update(self, state, arm, reward):
        return state, None


class Remembering(Fixed):
    memory: int = 5

    def init(self):
        return jnp.zeros(self.memory)


def log(rows=300):
    arms = np.arange(rows) % 3
    return {"arm": arms, "reward": arms + np.random.default_rng(0).normal(0, 0.1, rows)}


@pytest.mark.parametrize("make", [functools.partial(Fixed, 3), Plain], ids=["frozen", "tuple"])
def test_a_stack_of_as_many_policies_as_arms_is_a_stack(make):
    result = rcpd.simulate(ENV, rcpd.stack([make(arm) for arm in range(3)]), 0, 2)
    assert result.regret[:, 0].tolist() == [30, 20, 0]
    assert result.pulls[:, 1].tolist() == (10 * np.eye(3)).tolist()


def test_a_stack_stays_one_however_it_was_made_or_passed():
    policies = [Fixed(3, arm) for arm in range(3)]
    stacked = rcpd.stack(policies)
    others = [jax.tree.map(lambda *x: jnp.stack(x), *policies), jax.vmap(lambda arm: Fixed(3, arm))(jnp.arange(3))]
    others += [pickle.loads(pickle.dumps(stacked)), copy.deepcopy(stacked), stacked.replace(arm=np.arange(3))]
    assert all(map(is_stack, others))
    assert jax.jit(is_stack)(stacked)
    assert not jax.vmap(is_stack)(stacked).any()
    for use in (rcpd.Agent, lambda policy: rcpd.trace(ENV, policy, 0), lambda policy: rcpd.evaluate(log(), [policy])):
        with pytest.raises(rcpd.InputError, match="stack"):
            use(stacked)


def test_a_setting_for_each_arm_is_no_stack():
    single = Favourite(3, np.array([0.0, 2.0, 1.0]))
    assert rcpd.simulate(ENV, single, 0, 2).regret.tolist() == [20, 20]
    assert not is_stack(Favourite(3).replace(arm=single.arm))
    assert is_stack(rcpd.stack([single] * 3))


def test_what_jit_has_seen_before_does_not_make_a_stack():
    same, single = jax.jit(lambda policy: policy), Favourite(3, jnp.array([0.0, 2.0, 1.0]))
    stacked = rcpd.stack([Favourite(3, value) for value in (0.0, 2.0, 1.0)])
    for policy, meant, shape in ((stacked, True, (3, 2)), (single, False, (2,))):
        with pytest.raises(rcpd.InputError, match="stacked_policy=True or"):
            rcpd.simulate(ENV, same(policy), 0, 2)
        assert rcpd.simulate(ENV, same(policy), 0, 2, stacked_policy=meant).regret.shape == shape
    assert rcpd.Agent(same(single)).select() == 1
    assert is_stack(rcpd.make_policy(Favourite, 3, 10, arm=single.arm)) is False


def test_sweep_and_evaluate_take_a_class_or_a_builder():
    assert rcpd.sweep(ENV, Fixed, {"arm": [0, 2, 1]}, 0, 2, 2).best == {"arm": 2}
    assert rcpd.policy_for(ENV, lambda horizon, epsilon=0.1: Fixed(3, (horizon, epsilon))).arm == (10, 0.1)
    assert rcpd.evaluate(log(600), [Fixed])["Fixed"].reward_mean == pytest.approx(0, abs=0.05)
    with pytest.raises(rcpd.InputError, match="not a built Fixed"):
        rcpd.sweep(ENV, Fixed(3), {"arm": [0]}, 0)


@pytest.mark.parametrize(
    ("policy", "message"),
    [
        (Remembering(3), r"setting memory .* `memory: int = rcpd.static"),
        (rcpd.RobustCPDUCB(3, Remembering(3), rcpd.make_detector("glr"), rcpd.CyclicExploration(0.1)), "inner.memory"),
        (Fixed(3, 3), "the arm 3.* from 0 to 2"),
        (Fixed(3, -1), "the arm -1.* from 0 to 2"),
        (Fixed(3, 1.0), "must return one integer"),
    ],
)
def test_a_mistake_gets_a_message_everywhere(policy, message):
    uses = [lambda: rcpd.simulate(ENV, policy, 0, 2), lambda: rcpd.evaluate(log(), [policy])]
    for use in [*uses, lambda: rcpd.Agent(policy).select()]:
        with pytest.raises(rcpd.InputError, match=message):
            use()


def test_the_commands_take_a_class_and_a_run_of_it_resumes(cli, monkeypatch):
    Path("mine.py").write_text(SOURCE)
    run = ("run", "stationary-1", "--policy", "mine.py:Fixed:arm=1", "--trials", 32, "--batch-size", 16, "--out", "a")
    with monkeypatch.context() as patch:
        patch.setattr(Checkpoint, "remove", lambda self: None)
        assert cli(*run)[0] == 0
    for path in ("a/results.npz", "a/checkpoint/policy-0-from-16.npz"):
        Path(path).unlink()
    Path("mine.py").write_text(SOURCE.replace("self.arm)", "2 - self.arm)"))
    assert "code.mine.py" in cli(*run, "--resume")[2]
    Path("mine.py").write_text(SOURCE + "# a comment\n")
    assert cli(*run, "--resume")[0] == 0

    Path("mine.py").write_text("raise SystemExit('a saved file ran this')")
    monkeypatch.delitem(sys.modules, "own_mine")
    assert rcpd.load_results("a").results["mine.py:Fixed"].pulls.tolist() == [[0, 300, 0]] * 32
    assert "own_mine" not in sys.modules

    Path("mine.py").write_text(SOURCE)
    assert "    arm=" in cli("list", "mine.py:Fixed")[1]
    swept = cli("sweep", "stationary-1", "--policy", "mine.py:Fixed", "--grid", "arm=2,0", "--trials", 2, "--json")
    assert json.loads(swept[1])["best"] == {"arm": 0}
    Path("log.csv").write_text("arm,reward\n" + "a,0\nb,1\n" * 200)
    found = json.loads(cli("evaluate", "log.csv", "--policy", "mine.py:Fixed:arm=1", "--json")[1])
    assert found["policies"]["mine.py:Fixed:arm=1"]["reward_mean"] == 1


@pytest.mark.parametrize(
    ("source", "spec", "message"),
    [
        (SOURCE, "other.py:Fixed", "no file other.py"),
        (SOURCE, "mine.py", "It defines Fixed"),
        (SOURCE, "mine.py:Fixed:am=1", "Did you mean 'arm'"),
        (SOURCE + "def (", "mine.py:Fixed", "mine.py, line 10: SyntaxError"),
        (SOURCE.replace("self.arm)", "self.leg)"), "mine.py:Fixed", "mine.py, line 8: AttributeError"),
    ],
)
def test_a_fault_in_the_file_is_one_line(cli, source, spec, message):
    Path("mine.py").write_text(source)
    status, _, said = cli("run", "stationary-1", "--policy", spec)
    assert (status, said.count("\n")) == (2, 1)
    assert message in said


def test_a_trace_is_that_very_trial():
    env = rcpd.make_scenario("paper-gaussian")
    policy = rcpd.policy_for(env, "m-ucb", window=20, threshold=12.0)
    result, records = rcpd.simulate(env, policy, 7, 20), rcpd.trace(env, policy, 7, trial=18)
    assert np.bincount(records.arm).tolist() == result.pulls[18].tolist()
    assert records.alarm.sum() == result.alarms[18] > 0
    assert records.regret.sum() == pytest.approx(result.regret[18], rel=1e-5)
    _, played = rcpd.plots.plot_trial(env, records).axes
    assert [len(line.get_xdata()) for line in played.lines] == result.pulls[18].tolist()
    assert len(played.collections[0].get_segments()) == result.alarms[18]


def test_epsilon_greedy_explores_at_its_rate():
    env = rcpd.PiecewiseStationary([[0.0, 1.0, 3.0]], [], 1000, rcpd.Gaussian(0.01))
    pulls = rcpd.simulate(env, rcpd.policy_for(env, "epsilon-greedy", exploration_rate=0.3), 0, 64).pulls
    np.testing.assert_allclose(pulls.mean(axis=0), [100, 100, 800], atol=5)
