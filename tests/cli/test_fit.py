import json
from pathlib import Path

import numpy as np
import pytest

import rcpd_jax as rcpd
from rcpd_jax import legacy
from rcpd_jax.policies.table import POLICIES


def write(name, first_day, prices, header="Date,Close", clock=""):
    days = np.datetime64(first_day) + np.arange(len(prices))
    Path(name).write_text(
        "\n".join([header, *(f"{day}{clock},{price}" for day, price in zip(days, prices, strict=True))])
    )


def test_fit_aligns_dates_and_recovers_the_steps(cli):
    write("$a^$.csv", "2020-01-01", [99] * 5 + [1] * 10 + [3] * 10)
    write("_b.csv", "2020-01-06", [30] * 10 + [10] * 10 + [77] * 4, clock=" 23:59:59")
    assert cli("fit", "$a^$.csv", "_b.csv", "--segments", 2)[0] == 0
    env = rcpd.load_scenario("scenario.toml")
    assert (env.horizon, env.breakpoints.tolist(), env.means.tolist()) == (20, [10], [[0.5, 1.5], [1.5, 0.5]])
    assert (env.arm_names, env.v, Path("scenario.png").exists()) == (("$a^$", "_b"), 3, True)
    assert "already exists" in cli("fit", "_b.csv")[2]
    assert "written over" in cli("fit", "_b.csv", "--out", "_b.csv", "--overwrite")[2]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["late.csv"], "late.csv runs from 2021-01-01"),
        (["short.csv"], "short.csv has 5 dates in common with a.csv, too few for 7"),
        (["short.csv", "--column", "close"], "short.csv: Unknown column 'close'"),
        (["--start", "May"], "start must be a date"),
    ],
)
def test_errors_name_the_file(cli, arguments, message):
    write("a.csv", "2020-01-01", range(1, 31))
    write("late.csv", "2021-01-01", range(1, 31))
    write("short.csv", "2020-01-01", range(1, 6), "Date,Open")
    status, _, err = cli("fit", "a.csv", *arguments)
    assert (status, message in err, Path("scenario.toml").exists()) == (2, True, False)


def test_the_crypto_scenario_is_the_fit_of_its_command(shared):
    env = rcpd.make_scenario("crypto")
    fit = rcpd.fit_scenario([shared / "crypto" / f"coin_{name}.csv" for name in env.arm_names], start="2016-04-01")
    assert (fit.env.means.tolist(), fit.env.breakpoints.tolist()) == (env.means.tolist(), env.breakpoints.tolist())


def test_list_shows_names_and_settings(cli):
    content = json.loads(cli("list", "--json")[1])
    assert content["policies"]["sw-ucb"]["settings"]["xi"] == 0.6
    assert all(entry["about"] for entries in content.values() for entry in entries.values())
    assert all(name in cli("list")[1] for name in ("glr-ucb", "bernstein", "crypto"))


def test_list_gives_a_line_for_each_name_and_the_settings_of_one(cli):
    names = [line.split()[0] for line in cli("list", "policies")[1].splitlines() if line.startswith("  ")]
    assert names == [*POLICIES, *legacy.retired("policies")]
    assert names[:3] == ["rcpd-guarded", "rcpd-paper", "rcpd-certified"]
    assert "    xi=0.6\n" in cli("list", "sw-ucb")[1]
    assert list(json.loads(cli("list", "time-outs", "--json")[1])) == ["scenarios", "noises"]
    assert "Did you mean 'sw-ucb'" in cli("list", "sw_ucb")[2]
