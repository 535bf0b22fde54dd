import subprocess
import sys
import zipfile
from typing import NamedTuple

import chex
import jax
import numpy as np
import pytest

import rcpd_jax as rcpd
from rcpd_jax import legacy
from rcpd_jax.detectors.table import DETECTORS
from rcpd_jax.errors import SettingsWarning
from rcpd_jax.policies.table import POLICIES
from tests.helpers import reward_table
from tests.test_protocols import NEEDED

TABLE = reward_table(0, 200)


def play(agent, rows):
    arms = []
    for row in rows:
        arms.append(agent.select())
        agent.update(arms[-1], row[arms[-1]])
    return arms


@pytest.mark.slow
def test_a_run_continued_in_a_new_process_equals_one_that_never_stopped(tmp_path):
    wanted = []
    for name in ("rcpd", "thompson"):
        agent = rcpd.Agent(rcpd.make_policy(name, 3, 100), 5)  # it runs to twice its horizon
        play(agent, TABLE[:80])
        agent.save(tmp_path / name)
        wanted.append(play(agent, TABLE[80:]))
    assert np.mean(np.array(wanted[0][-25:]) == 2) > 0.8
    np.save(tmp_path / "rows.npy", TABLE[80:])
    code = """
import numpy, rcpd_jax
for agent in map(rcpd_jax.Agent.load, ("rcpd", "thompson")):
    for row in numpy.load("rows.npy"):
        print(arm := agent.select())
        agent.update(arm, row[arm])
"""
    printed = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True, check=True)
    assert list(map(int, printed.stdout.split())) == wanted[0] + wanted[1]


def test_every_policy_and_detector_survives_a_round_trip(tmp_path):
    components = [rcpd.make_policy(name, 3, 50) for name in POLICIES | legacy.retired("policies")]
    components += [rcpd.make_detector(name, **NEEDED.get(name, {})) for name in DETECTORS | legacy.retired("detectors")]
    for component in [*components, rcpd.CatoniFCS(horizon=20, schedule=np.linspace(1, 0.1, 20))]:
        state = jax.tree.map(lambda leaf: np.asarray(np.asarray(leaf) + 1, leaf.dtype), component.init())
        rcpd.save_state(tmp_path / "a", component, state, jax.random.key(3), overwrite=True)
        loaded = rcpd.load_state(tmp_path / "a")
        chex.assert_trees_all_equal((loaded.component, loaded.state), (component, state))
        assert loaded.key == jax.random.key(3)


def test_batches_equal_single_updates_and_bad_input_changes_nothing():
    single, batched = (rcpd.Agent(rcpd.make_policy("ucb", 3, 100)) for _ in range(2))
    assert [single.select() for _ in range(5)] == [0, 1, 2, 0, 1]
    for arm, reward in [(2, 1.0), (0, True), (2, 3)]:
        single.update(arm, reward)
    batched.update(np.array([2, 0, 2]), [1.0, 1.0, 3.0])
    batched.update([], [])
    for arm, reward, message in [
        (3, 1.0, "from 0 to 2"),
        (-1, 1.0, "from 0 to 2"),
        ([0, 1], [1.0, np.nan], "reward must be"),
        (0, 1e300, "reward must be"),
        (0, "1", "reward must be"),
        (0, None, "reward must be"),
        ([0, 1], [1.0], "one reward for each arm"),
    ]:
        with pytest.raises(rcpd.InputError, match=message):
            batched.update(arm, reward)
    chex.assert_trees_all_equal(single.state, batched.state)


def test_damage_is_reported_and_a_failed_save_keeps_the_old_file(tmp_path, monkeypatch):
    agent, path = rcpd.Agent(rcpd.make_policy("ucb", 3, 100)), tmp_path / "agent.npz"
    agent.save(path)
    whole = path.read_bytes()
    with zipfile.ZipFile(path) as archive:
        inside = archive.infolist()[1].header_offset - 10
    for damaged in (b"", whole[:-30], whole[:inside] + bytes([whole[inside] ^ 1]) + whole[inside + 1 :]):
        (tmp_path / "b").write_bytes(damaged)
        with pytest.raises(rcpd.InputError, match="damaged"):
            rcpd.Agent.load(tmp_path / "b")

    def full_disk(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", full_disk)
    agent.update(0, 1.0)
    with pytest.raises(rcpd.InputError, match="No space left"):
        agent.save(path)
    assert (path.read_bytes(), len(list(tmp_path.iterdir()))) == (whole, 2)


def test_a_foreign_pytree_needs_like(tmp_path):
    class Counter(NamedTuple):
        def init(self):
            return {"n": np.int32(0), "key": jax.random.key(0)}

    state = {"n": np.int32(4), "key": jax.random.key(9)}
    rcpd.save_state(tmp_path / "a", Counter(), state)
    with pytest.raises(rcpd.InputError, match="like"):
        rcpd.load_state(tmp_path / "a")
    assert rcpd.load_state(tmp_path / "a", like=Counter()).state == state


def test_a_save_goes_through_a_link_and_keeps_the_mode(tmp_path):
    agent, real, link = rcpd.Agent(rcpd.make_policy("ucb", 3, 100)), tmp_path / "real.npz", tmp_path / "link.npz"
    link.symlink_to(real)
    agent.save(link)
    real.chmod(0o600)
    agent.update(1, 1.0)
    agent.save(link)
    assert (link.is_symlink(), real.stat().st_mode & 0o777) == (True, 0o600)
    assert rcpd.Agent.load(real).state.pulls.tolist() == [0, 1, 0]


def test_states_and_keys_from_vmap_come_back_whole(tmp_path):
    policy, keys = rcpd.make_policy("sw-ucb", 3, 100), jax.random.split(jax.random.key(0, impl="rbg"), (2, 3))
    states = jax.vmap(jax.vmap(lambda x: policy.update(policy.init(), 1, x)[0]))(np.arange(6.0).reshape(2, 3))
    rcpd.save_state(tmp_path / "a.npz", policy, states, keys)
    loaded = rcpd.load_state(tmp_path / "a.npz")
    chex.assert_trees_all_equal(loaded.state, states)
    assert (loaded.key == keys).all()
    with pytest.raises(rcpd.InputError, match="many states"):
        rcpd.Agent.load(tmp_path / "a.npz")


def test_rewards_and_samples_whose_noise_float32_loses_are_reported():
    agent, rewards = rcpd.Agent(rcpd.make_policy("ucb", 2, 100)), 1e8 + 4 * np.random.default_rng(0).normal(size=40)
    with pytest.warns(SettingsWarning, match="blind"):
        agent.update(np.arange(40) % 2, rewards)
    with pytest.warns(SettingsWarning, match="lost their noise"):
        rcpd.first_alarm(rcpd.make_detector("cusum", threshold=5.0), jax.numpy.asarray(rewards))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["rcpd", "ucb"])
def test_the_largest_batch_is_shared_among_many_arms(name):
    counts = np.bincount(rcpd.Agent(rcpd.make_policy(name, 200, 1000)).select(10**7))
    assert np.abs(counts - 50_000).max() <= 2
