import re
import subprocess
import sys
from pathlib import Path

import pytest

PACKAGE = Path(__file__).resolve().parents[1] / "rcpd_jax"
LAYERS = ["runtime", "numerics", "protocols", "catoni", "detectors", "policies environments", "simulation series"]
LAYERS += ["gradients theory reading", "scenarios", "storage", "plots", "live studies", "cli compat"]
RANK = {folder: rank for rank, layer in enumerate(LAYERS) for folder in layer.split()}
TODAY = """
import pathlib, sys, rcpd_jax as rcpd, rcpd_jax.cli
for name in rcpd.__all__:
    getattr(rcpd, name)
policy = rcpd.make_policy("ucb", 2, 10, scale=2.0)
rcpd.Agent(policy).save("agent.npz")
rcpd.Agent.load("agent.npz"), rcpd.Agent.load("agent.npz", like=policy), rcpd.make_detector("catoni")
for _ in range(2):
    rcpd_jax.cli.main("run stationary-1 --policy uniform --trials 2 --out a --resume".split())
print([name for name in sys.modules if name.startswith("rcpd_jax.compat")])
"""


def test_imports_run_one_way():
    for folder, rank in RANK.items():
        for path in (PACKAGE / folder).rglob("*.py"):
            for imported in re.findall(r"^\s*from rcpd_jax\.(\w+)", path.read_text("utf-8"), re.MULTILINE):
                anywhere = (folder, "version", "errors", "legacy")
                assert imported in anywhere or RANK[imported] < rank, f"{path} imports {imported}"


def test_only_experiments_that_inspect_or_fit_the_package_import_its_internals():
    folder = PACKAGE.parent / "experiments"
    inside = [x for x in folder.rglob("*.py") if re.search(r"^\s*(from|import) rcpd_jax\.", x.read_text("utf-8"), re.M)]
    assert {path.relative_to(folder).as_posix() for path in inside} == {
        *("benchmarks/programs.py", "suite/play.py"),  # the compiled programs
        *("suite/search.py", "tables/ranks.py", "tables/stream.py"),  # constants and tables
        *("benchmarks/planted.py", "fuzz_readers.py"),  # the gate's rule and the readers
        *("gradients/families.py", "gradients/transfer.py"),  # the plot and the search of `rcpd tune`
        "paper/certified.py",  # the deadlines behind the bound on regret
    }


def test_only_the_door_names_compat():
    sources = [path for path in PACKAGE.rglob("*.py*") if path.suffix != ".pyc" and "compat" not in path.parts]
    assert [path.name for path in sources if re.search(r"\bcompat\b", path.read_text("utf-8"))] == ["legacy.py"]


@pytest.mark.slow
def test_todays_names_and_files_leave_compat_alone(tmp_path):
    done = subprocess.run([sys.executable, "-c", TODAY], cwd=tmp_path, capture_output=True, text=True, check=True)
    assert done.stdout.endswith("\n[]\n")
