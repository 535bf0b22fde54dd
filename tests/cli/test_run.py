import json
import subprocess
import sys
from pathlib import Path

import pytest

import rcpd_jax as rcpd


@pytest.mark.slow
def test_the_printed_algorithm_end_to_end(cli):
    arguments = ("run", "paper-gaussian", "--policy", "rcpd-paper", "--trials", 64, "--seed", 3)
    status, out, _ = cli(*arguments, "--out", "a", "--json", "--plot", "a.pdf")
    report = json.loads(out)
    summary = report["policies"]["rcpd-paper"]
    assert (status, summary["alarms_mean"], set(report["seconds"])) == (0, 0, {"compile", "run"})
    assert summary["regret_mean"] == pytest.approx(638, abs=12)
    assert Path("a/regret.png").read_bytes().startswith(b"\x89PNG")
    assert Path("a.pdf").read_bytes().startswith(b"%PDF")

    saved = rcpd.load_results("a")
    assert saved.results["rcpd-paper"].summary() == summary
    assert (saved.settings["seed"], saved.settings["policies"]["rcpd-paper"]["inner"]["v"]) == (3, 1)
    assert "jaxlib" in saved.versions

    before = Path("a/results.npz").read_bytes()
    status, _, err = cli(*arguments, "--out", "a")
    assert (status, "--overwrite" in err, Path("a/results.npz").read_bytes()) == (2, True, before)
    assert f"{summary['regret_mean']:.1f} ±" in cli(*arguments)[1]
    assert "paper-gaussian-2" in cli(*arguments)[1]


def test_the_table_gives_regret_a_scale_and_shows_alarms_only_for_policies_that_restart(cli):
    Path("a.toml").write_text("horizon = 100\nbreakpoints = [40]\nmeans = [[1, 0], [0, 3]]")
    arguments = ("run", "a.toml", "--policy", "uniform", "--trials", 64)
    report = json.loads(cli(*arguments, "--json")[1])
    regret = report["policies"]["uniform"]["regret_mean"]
    assert report["uniform_regret"] == 40 * 0.5 + 60 * 1.5 == pytest.approx(regret, rel=0.05)
    regrets, alarms = cli(*arguments, "--policy", "oracle-restart")[1].split("Policies that restart")
    assert f"{regret / 110:.1%}" in regrets
    assert "loses 110.0" in regrets
    assert ("missed" in regrets, "uniform" in alarms, "oracle-restart" in alarms) == (False, False, True)


@pytest.mark.slow
def test_the_certified_preset_detects_changes_at_a_long_horizon(cli):
    _, out, _ = cli("run", "--policy", "rcpd-certified", "--horizon", 15000, "--trials", 4, "--json")
    summary = json.loads(out)["policies"]["rcpd-certified"]
    assert summary["alarms_mean"] > 4
    assert summary["false_alarms_mean"] == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["paper-paretto"], "Did you mean 'paper-pareto'"),
        (["missing.toml"], "Can't read missing.toml"),
        (["--policy", "rcpd-papr"], "Did you mean 'rcpd-paper'"),
        (["--policy", "rcpd-paper:epsilon=2"], "epsilon must be"),
        (["--policy", "rcpd-paper:v=0"], "v must be"),
        (["--policy", "rcpd-paper:gamma=abc"], "gamma must be"),
        (["--policy", "rcpd-paper:gamma"], "key=value"),
        (["paper-pareto", "--policy", "rcpd-paper:epsilon=1"], "no finite moment"),
        (["--policy", "rcpd-paper:engine=bisection", "--horizon", 10**7], "memory"),
        (["--plot", "a.docx"], "Unknown plot format"),
        (["--trials", 0], "trials must be"),
    ],
)
def test_bad_input_gets_one_line_before_any_work(cli, arguments, message):
    status, out, err = cli("run", *arguments)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert message in err
    assert not Path("results").exists()


def test_a_plot_never_replaces_the_scenario(cli):
    Path("mine").write_text(scenario := "horizon = 100\nmeans = [[1, 0]]")
    status, _, err = cli("run", "mine", "--policy", "uniform", "--plot", "./mine", "--overwrite")
    assert (status, "while it is in use" in err, Path("mine").read_text()) == (2, True, scenario)


def test_importing_has_no_side_effects():
    code = """
import sys, jax
before = dict(jax.config.values)
import rcpd_jax
from jax._src import xla_bridge
assert {key: jax.config.values[key] for key in before} == before
assert not xla_bridge.backends_are_initialized()
assert not {"matplotlib", "numba", "river", "ruptures", "gymnax"} & set(sys.modules)
"""
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
