"""The README, the docs and the docstrings that the reference is made from."""

import importlib.util
import inspect
import math
import re

import pytest

import rcpd_jax as rcpd
from experiments import pages, pictures
from experiments.study import ROOT, Study
from rcpd_jax.cli import rcpd as commands
from tests.helpers import mostly_slow

TEXTS = {page: page.read_text("utf-8") for page in pages.PAGES}
PUBLIC = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in (rcpd, rcpd.theory, rcpd.plots)
    for name in module.__all__
    if callable(getattr(module, name))
}


NUMBER = re.compile(r"[-+]?\d[\d,]*(?:\.(\d+))?(?:e[-+]?\d+)?")


def same_output(printed, shown):
    """Words and whole numbers must be equal. Other numbers must be close: machines round a trial differently."""
    if len({re.sub(r"[\s─]", "", NUMBER.sub("#", text)) for text in (printed, shown)}) > 1:
        return False

    def close(new, old):
        if not (new[1] or old[1]):
            return new[0] == old[0]
        last_digit = 10.0 ** -len(old[1]) if old[1] and "e" not in old[0] else 0
        return math.isclose(*(float(x[0].replace(",", "")) for x in (new, old)), rel_tol=0.1, abs_tol=2 * last_digit)

    return all(map(close, NUMBER.finditer(printed), NUMBER.finditer(shown)))


def test_outputs_with_other_numbers_differ():
    shown = "98% of the pulls; alarms at [205]; regret 84.5; slope -0.0"
    assert same_output("98% of the pulls; alarms at [205]; regret 85.1; slope 0.1", shown)
    for wrong in (("98%", "97%"), ("205", ""), ("205", "204"), ("84.5", "70.0"), ("pulls", "arms")):
        assert not same_output(shown.replace(*wrong), shown)


RUNNABLE = list(filter(pages.has_code, TEXTS))
QUICK = [
    page for page in RUNNABLE if page.stem in ("README", "jax", "own-components", "detection", "files", "scenarios")
]


@pytest.mark.parametrize("page", mostly_slow(RUNNABLE, *QUICK), ids=lambda page: str(page.relative_to(ROOT)))
def test_a_page_runs_and_prints_what_it_shows(page, tmp_path):
    if "rcpd_jax.gymnax" in TEXTS[page] and not importlib.util.find_spec("gymnax"):
        pytest.skip("needs gymnax")
    text = pages.run(page, tmp_path)
    for printed, shown in zip(pages.BLOCK.finditer(text), pages.BLOCK.finditer(TEXTS[page]), strict=True):
        assert same_output(printed[4] or "", shown[4] or ""), printed[4]
    assert re.findall(r"exit status \d", text) == re.findall(r"exit status \d", TEXTS[page])
    if page.parent.name == "tutorials":
        last = pages.pictures(page)[-1]
        assert text.endswith(f"{last})\n")
        assert (tmp_path / last).read_bytes().startswith(b"\x89PNG")


@pytest.mark.slow
def test_the_pictures_of_the_method_are_drawn(tmp_path):
    for draw in (pictures.interval, pictures.alarm):
        draw(Study(tmp_path, tmp_path))
    assert {path.name for path in tmp_path.glob("plots/*")} == set(pages.pictures(ROOT / "docs/background/method.md"))


def test_every_table_and_output_is_filled_and_every_link_leads_somewhere():
    for page, text in TEXTS.items():
        assert not re.search(r"<!-- [^/].*? -->\n<!-- /|```text\n```", text), page
        assert all((page.parent / link).exists() for link in re.findall(r"\]\(([^)#:]+)[)#]", text)), page
    for source in [*ROOT.glob("rcpd_jax/**/*.py"), *ROOT.glob("experiments/**/*.py")]:
        assert all((ROOT / path).exists() for path in re.findall(r"docs/[\w/-]+\.md", source.read_text("utf-8"))), (
            source
        )


def test_every_picture_is_shown():
    shown = {name for page in TEXTS for name in pages.pictures(page)}
    assert {path.name for path in ROOT.glob("docs/plots/*")} == shown


def test_the_commands_in_the_docs_have_only_real_flags():
    lines = [line for text in TEXTS.values() for line in re.findall(r"\brcpd (\w+) ([^`#\n]*--[^`#\n]*)", text)]
    assert len(lines) > 20
    for name, rest in lines:
        if name != "COMMAND":
            known = {flag for option in commands.get_command(None, name).params for flag in option.opts}
            assert set(re.findall(r"--[\w-]+", rest)) <= known | {"--help"}, (name, rest)


def test_the_reference_has_every_public_name():
    listed = re.findall(r"^\.\. auto\w+:: (\S+)", "".join(TEXTS.values()), re.MULTILINE)
    assert sorted(listed) == sorted([*PUBLIC, "rcpd_jax.gymnax.BanditEnv"])
    assert all(f"`{name.split('.')[-1]}`" in TEXTS[ROOT / "docs/reference/api/index.md"] for name in listed)


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_name_explains_its_arguments_and_its_result(name):
    value = PUBLIC[name]
    assert value.__doc__
    if inspect.isclass(value) and issubclass(value, Exception):
        return
    signature = inspect.signature(value)
    explained = re.findall(r"^ +(\w+(?:, \w+)*): ", inspect.cleandoc(value.__doc__), re.MULTILINE)
    assert signature.parameters.keys() <= {word for words in explained for word in words.split(", ")}
    if not inspect.isclass(value) and signature.return_annotation is not None:
        assert "Returns:" in value.__doc__
