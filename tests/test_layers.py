import re
from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[1] / "rcpd_jax"
LAYERS = ["numerics", "sequences", "detectors", "policies environments", "simulation series gradients", "files", "cli"]
RANK = {folder: rank for rank, layer in enumerate(LAYERS) for folder in layer.split()}


def test_imports_run_one_way():
    for folder, rank in RANK.items():
        for path in (PACKAGE / folder).rglob("*.py"):
            for imported in re.findall(r"^\s*from rcpd_jax\.(\w+)", path.read_text("utf-8"), re.MULTILINE):
                assert imported in (folder, "version") or RANK[imported] < rank, f"{path} imports {imported}"
