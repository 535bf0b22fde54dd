import gc
import json
from pathlib import Path

import jax
import pytest

from rcpd_jax.cli import main

SHARED = Path(__file__).resolve().parents[2] / "shared" / "data"


@pytest.fixture(autouse=True, scope="module")
def free_programs(pytestconfig):
    """JAX keeps every program that it compiles. With the slow tests, they would fill the memory."""
    yield
    if pytestconfig.getoption("markexpr") != "not slow":
        jax.clear_caches()
        gc.collect()


@pytest.fixture
def shared():
    if not SHARED.is_dir():
        pytest.skip("the shared data folder is absent")
    return SHARED


@pytest.fixture
def vectors(shared):
    return json.loads((shared / "vectors.json").read_text())


@pytest.fixture(params=[False, True], ids=["float32", "float64"])
def x64(request):
    with jax.enable_x64(request.param):
        yield request.param


@pytest.fixture
def float64():
    with jax.enable_x64(True):
        yield


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Run the command in this process, in an empty folder. Returns the status, stdout and stderr."""
    monkeypatch.chdir(tmp_path)

    def call(*arguments):
        try:
            main([str(argument) for argument in arguments])
            status = 0
        except SystemExit as stop:
            status = stop.code
        return (status, *capsys.readouterr())

    return call
