"""Runs the code in the README and the docs, as a reader who goes from top to bottom would."""

import contextlib
import io
import os
import re
import subprocess
import sys
from pathlib import Path
from typing import Any

import rcpd_jax as rcpd
from experiments.study import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
# A block of code, and the block of text that shows its output, if one comes next.
BLOCK = re.compile(r"^(```(python|sh|toml)\n(.*?)^```\n)(\n```text\n.*?^```\n)?", re.DOTALL | re.MULTILINE)


def has_code(page: Path) -> bool:
    return bool(code(page))


def code(page: Path) -> list[str]:
    """The blocks that are run."""
    return [block[3] for block in BLOCK.finditer(page.read_text("utf-8")) if _runs(page, block[2])]


def pictures(page: Path) -> list[str]:
    """The names of the pictures that a page shows."""
    return re.findall(r"!\[.*?\]\(.*?([^/]+\.png)\)", page.read_text("utf-8"))


def run(page: Path, folder: Path) -> str:
    """Run a page's code in `folder`, and return the page with what that code printed."""
    names: dict[str, Any] = {"__name__": "page"}

    def with_output(block: re.Match[str]) -> str:
        source, language, code, shown = block.groups()
        if not _runs(page, language):
            return block[0]
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            if language == "python":
                exec(compile(code, str(page), "exec"), names)
            elif language == "sh":
                print(_shell(code), end="")
            else:
                Path("page.toml").write_text(code, "utf-8")
                rcpd.load_scenario("page.toml")
        output = "".join(line.rstrip() + "\n" for line in printed.getvalue().splitlines())
        return source + (f"\n```text\n{output}```\n" if shown else "")

    with contextlib.chdir(folder):
        return BLOCK.sub(with_output, page.read_text("utf-8"))


def _runs(page: Path, language: str) -> bool:
    """Outside the tutorials, commands name files that only the reader has."""
    return language != "sh" or page.parent.name == "tutorials"


def _shell(code: str) -> str:
    """What the commands print, on both streams, as a terminal shows it."""
    settings = os.environ | {"PYTHON": sys.executable, "PYTHONUNBUFFERED": "1"}
    script = f'exec 2>&1; rcpd() {{ "$PYTHON" -m rcpd_jax "$@"; }}\n{code}'
    return subprocess.run(["bash", "-c", script], env=settings, capture_output=True, text=True, check=True).stdout
