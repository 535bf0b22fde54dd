"""A trial's result must not depend on devices, hosts, batches or crashes. These start real processes."""

import json
import os
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import rcpd_jax as rcpd
from rcpd_jax.storage.checkpoint import sole_use

RUN = ["run", "paper-pareto", "--horizon", "300", "--policy", "rcpd", "--trials", "1500"]
CHEAP = ["run", "stationary-1", "--policy", "ucb", "--trials", 64, "--batch-size", 16, "--out", "a"]


def start(folder, *arguments, devices=1):
    settings = {
        "JAX_NUM_CPU_DEVICES": str(devices),
        "RCPD_CACHE": str(folder.parent / "cache"),
        "GLOO_SOCKET_IFNAME": "lo",
    }
    command = [sys.executable, "-m", "rcpd_jax", *RUN, "--out", str(folder), *map(str, arguments)]
    return subprocess.Popen(
        command, env=os.environ | settings, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    )


def stop_after(process, folder, batches, how):
    while len(list(folder.glob("checkpoint/policy-*"))) < batches:
        assert process.poll() is None, process.stderr.read()
        time.sleep(0.002)
    process.send_signal(how)
    return process.communicate()[1]


@pytest.fixture
def interruptible():
    """A shell's background job ignores SIGINT, and so would its children, unless it sets a handler."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.mark.slow
@pytest.mark.usefixtures("interruptible")
def test_devices_hosts_batches_interrupts_and_kills_change_no_trial(tmp_path, monkeypatch):
    env, folder = rcpd.make_scenario("paper-pareto", 300), tmp_path / "run"
    wanted = rcpd.simulate(env, rcpd.policy_for(env, "rcpd"), 0, 1500)

    process = start(folder, "--batch-size", 32, devices=2)
    message = stop_after(process, folder, 2, signal.SIGINT)
    assert (process.returncode, "--resume" in message, "Traceback" in message) == (130, True, False)
    assert any((tmp_path / "cache").iterdir())
    stop_after(start(folder, "--batch-size", 32, "--resume", devices=2), folder, 10, signal.SIGKILL)
    assert not (folder / "results.npz").exists()

    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{probe.getsockname()[1]}"
    monkeypatch.setenv("JAX_COORDINATOR_BIND_ADDRESS", address)  # by default it would listen on every interface
    joined = ["--resume", "--json", "--coordinator", address, "--processes", 2, "--process-id"]
    processes = [start(folder, *joined, 0), start(tmp_path / "unused", *joined, 1)]
    outputs = [process.communicate(timeout=300) for process in processes]
    assert [process.returncode for process in processes] == [0, 0], outputs
    assert (json.loads(outputs[0][0])["trials"], outputs[1][0], (tmp_path / "unused").exists()) == (1500, "", False)

    found = rcpd.load_results(folder).results["rcpd"]
    for name in ("regret", "alarms", "delays"):
        np.testing.assert_array_equal(getattr(found, name), getattr(wanted, name))
    np.testing.assert_allclose(found.regret_curve_std, wanted.regret_curve_std, rtol=1e-9, atol=1e-9)
    assert not (folder / "checkpoint").exists()


@pytest.fixture
def unfinished(cli, monkeypatch):
    """A run that a full disk stopped after two batches. Gives the files that it saved."""
    fsync, calls = os.fsync, []

    def filling(descriptor):
        calls.append(fsync(descriptor))
        if len(calls) > 3:
            raise OSError(28, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", filling)
        status, _, err = cli(*CHEAP)
    assert (status, "No space left" in err) == (2, True)
    return {path: path.read_bytes() for path in Path("a/checkpoint").iterdir()}


def test_what_was_saved_stays_whole_through_every_refusal(cli, unfinished):
    assert len(unfinished) == 3
    assert "unfinished run" in cli(*CHEAP)[2]
    assert "seed = 0, not 1" in cli(*CHEAP, "--resume", "--seed", 1)[2]
    assert "policies" in cli(*CHEAP, "--resume", "--policy", "uniform")[2]
    with sole_use(Path("a")):
        assert "Another run is using" in cli(*CHEAP, "--resume")[2]
    assert {path: path.read_bytes() for path in Path("a/checkpoint").iterdir()} == unfinished

    resumed, again = (json.loads(cli(*CHEAP, "--resume", "--json")[1])["policies"] for _ in range(2))
    assert resumed == again == json.loads(cli(*CHEAP, "--overwrite", "--json")[1])["policies"]


def test_a_damaged_batch_is_named_and_redone_once_removed(cli, unfinished):
    path = Path("a/checkpoint/policy-0-from-0.npz")
    path.write_bytes(unfinished[path][:200])
    assert f"{path} is damaged" in cli(*CHEAP, "--resume")[2]
    path.unlink()
    assert json.loads(cli(*CHEAP, "--resume", "--json")[1])["policies"]["ucb"]["trials"] == 64


def test_the_coordinator_listens_only_where_it_was_told(cli, monkeypatch):
    def join(*_, coordinator_bind_address=None, **__):
        raise RuntimeError(f"It would listen on {coordinator_bind_address}.")

    monkeypatch.setattr("jax.distributed.initialize", join)
    err = cli("run", "--coordinator", "127.0.0.1:7000", "--processes", 2, "--process-id", 0)[2]
    assert "listen on 127.0.0.1:7000" in err
