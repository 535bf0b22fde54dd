"""What happens before a command runs: lazy imports, and the cache of compiled programs."""

import os
import subprocess
import sys

import pytest

import rcpd_jax as rcpd
from rcpd_jax.cli.cache import open_to_others

COMPILE = """
from rcpd_jax.cli.cache import cache_programs
cache_programs()
import jax
jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)
jax.jit(lambda x: x + 1)(1.0)
"""


def python(code, **variables):
    return subprocess.run(
        [sys.executable, "-c", code], env=os.environ | variables, capture_output=True, text=True, check=True
    )


def test_the_help_and_the_import_load_no_jax():
    code = "import sys, rcpd_jax.cli; rcpd_jax.cli.main(['--help']); print({'jax', 'numpy'} & sys.modules.keys())"
    out = python(code).stdout
    assert "calibrate" in out
    assert out.endswith("set()\n")


def test_every_public_name_resolves():
    assert len(rcpd.__all__) > 60
    assert all(getattr(rcpd, name) is not None for name in rcpd.__all__)


def test_a_new_process_knows_every_class_that_a_state_can_hold():
    code = """
import importlib, pkgutil, rcpd_jax
from rcpd_jax.storage.description import frozen_classes
known = set(frozen_classes())
for name in rcpd_jax.__all__:
    getattr(rcpd_jax, name)
print([name for name, kind in frozen_classes().items() if name not in known and hasattr(kind, "init")], len(known) > 50)
"""
    assert python(code).stdout == "[] True\n"


@pytest.mark.slow
def test_a_half_written_entry_is_replaced(tmp_path):
    python(COMPILE, RCPD_CACHE=str(tmp_path))
    (entry,) = tmp_path.glob("*-cache")
    entry.write_bytes(entry.read_bytes()[:50])
    (tmp_path / "jit_other-0-cache").write_bytes(b"cut off before its time was written")
    assert python(COMPILE, RCPD_CACHE=str(tmp_path)).stderr == ""
    assert list(tmp_path.glob("*-cache")) == [entry]
    assert entry.stat().st_size > 500


@pytest.mark.skipif(os.name != "posix", reason="it needs Unix permissions")
def test_a_folder_that_others_can_write_to_is_not_used(tmp_path):
    (folder := tmp_path / "outer" / "cache").mkdir(0o700, parents=True)
    assert open_to_others(folder) is None
    for path, mode, wanted in [
        (folder.parent, 0o777, folder.parent),
        (folder.parent, 0o1777, None),
        (folder, 0o1777, folder),
    ]:
        path.chmod(mode)
        assert open_to_others(folder) == wanted
    assert f"others can write to {folder}" in python(COMPILE, RCPD_CACHE=str(folder)).stderr
    assert not list(folder.iterdir())
