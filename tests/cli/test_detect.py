import importlib.util
import json
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

VALUES = np.round(np.random.default_rng(0).standard_t(2, 400) + 100 + 20 * (np.arange(400) >= 250), 2)
LINES = ["time;$cost^$", *(f"{1700000000 + 60 * t};{value}" for t, value in enumerate(VALUES))]


def test_json_table_and_plot(cli):
    Path("a.csv").write_text("\n".join([*LINES[:9], "1700000001;n/a", *LINES[9:]]))
    status, out, err = cli("detect", "a.csv", "--json", "--plot", "a.svg")
    report = json.loads(out)
    assert [status, *(report[key] for key in ("samples", "skipped", "first", "last"))] == [0, 400, 1, *VALUES[[0, -1]]]
    (change,) = report["changes"]
    assert list(change) == ["index", "alarm_index", "time", "before", "after", "kind", "measured", "p_value", "percent"]
    assert (change["index"], change["time"], round(change["after"])) == (250, "2023-11-15T02:23:20", 120)
    assert "column '$cost^$'" in err
    assert "$cost^$" in Path("a.svg").read_text()
    assert "2023-11-15T02:23:20" in cli("detect", "a.csv")[1]
    assert "No change" in cli("detect", "a.csv", "--min-shift", 30)[1]
    assert "already exists" in cli("detect", "a.csv", "--plot", "a.svg")[2]


@pytest.mark.parametrize("content", [b"", b"\x00\x01\x02\xff" * 99, b"just words\nand more\n"])
def test_unusable_files_get_one_line(cli, content):
    Path("a.csv").write_bytes(content)
    status, out, err = cli("detect", "a.csv", "--json")
    assert (status, out, err.count("\n"), err.startswith("Error: a.csv")) == (2, "", 1, True)


def test_standard_input_reports_before_it_ends():
    command = [sys.executable, "-m", "rcpd_jax", "detect", "-", "--json"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:
        process.stdin.write("\n".join(LINES) + "\n")
        process.stdin.flush()
        change = json.loads(process.stdout.readline())
        assert (change["index"], change["time"], process.poll()) == (250, "1700015000", None)
        process.stdin.close()
        assert process.wait() == 0


def test_a_real_trace_with_a_moment_bound(cli, shared):
    _, out, _ = cli("detect", shared / "rtt" / "11241.csv", "--column", "rtt", "--v", 4, "--epsilon", 0.5, "--json")
    labels = np.flatnonzero(np.loadtxt(shared / "rtt" / "11241.csv", delimiter=";", skiprows=1, usecols=2))
    found = np.array([change["index"] for change in json.loads(out)["changes"]])
    assert len(found) >= 4
    assert np.abs(found[:, None] - labels).min(axis=1).max() <= 5


def test_a_gate_fails_on_recent_changes_of_its_direction(cli):
    Path("a.csv").write_text("\n".join(LINES))
    for flags, wanted in [
        ("increase", 3),
        ("any --last 150", 3),
        ("any --last 149", 0),
        ("decrease", 0),
        ("any --kind tail", 0),
    ]:
        status, _, err = cli("detect", "a.csv", "--fail-on", *flags.split())
        assert (status, "Failed" in err) == (wanted, wanted == 3)
    for flags in ("--last 5", "--period soon", "--v 1 --kind tail"):
        assert cli("detect", "a.csv", *flags.split())[0] == 2


def test_several_series_get_one_report_and_one_figure(cli):
    rows = [
        f"{t},{host},{x}" for t in range(400) for host, x in (("alpha", VALUES[t]), ("\x1b[2J測", VALUES[t % 250] + 99))
    ]
    Path("a.csv").write_text("\n".join(["step,host,latency", *rows]), "utf-8")
    status, _, err = cli("detect", "a.csv", "--fail-on", "any")
    assert (status, "host" in err, "--by" in err) == (2, True, True)
    status, out, err = cli("detect", "a.csv", "--by", "host", "--fail-on", "increase", "--json", "--plot", "a.svg")
    found = {series["name"]: [change["index"] for change in series["changes"]] for series in json.loads(out)["series"]}
    assert (status, found) == (3, {"alpha": [250], "\x1b[2J測": []})
    assert ("Failed: alpha" in err, "for each" in err, "\x1b" in err) == (True, True, False)
    assert "alpha" in Path("a.svg").read_text("utf-8")
    assert "the level went from 99.9 to 120" in cli("detect", "a.csv", "--by", "host")[1]


def test_the_shared_cases(cli, shared):
    for case in json.loads((shared.parent / "cases" / "expected.json").read_text("utf-8")):
        status, out, err = cli("detect", shared.parent / "cases" / case["file"], *case["args"], "--json")
        if "refused_naming" in case:
            assert (status, case["refused_naming"] in err) == (2, True)
            continue
        reports = {one.get("name"): one for one in json.loads(out).get("series", [json.loads(out)])}
        found = {name: [change["index"] for change in report["changes"]] for name, report in reports.items()}
        assert found == case.get("series", {None: case.get("changes")}), case["file"]
        assert all(reports[None][key] == pytest.approx(case[key]) for key in case.keys() & {"samples", "first", "last"})
        assert "time" not in case or reports[None]["changes"][0]["time"] == case["time"]


@pytest.mark.parametrize("cases", ["series.json", "files.json", "runs.json", "gates.json"])
def test_the_reported_files(cli, shared, cases):
    for case in json.loads((shared.parent / "reports" / cases).read_text("utf-8")):
        if case["file"].endswith(".parquet") and not importlib.util.find_spec("pyarrow"):
            continue
        command = ("detect", shared.parent / "reports" / case["file"], *case.get("args", ()), "--json")
        status, out, err = cli(*command)
        if flag := case.get("suggestion_works"):
            assert cli(*command, flag, shlex.split(err.partition(flag)[2])[0].rstrip(","))[0] == 0
        elif "refused_naming" in case or (status == 2 and case.get("or_refused")):
            assert (status, case.get("refused_naming", "") in err.partition(case["file"])[2]) == (2, True), case["file"]
        else:
            assert status == case.get("exit", 0), (case["file"], err)
            check_report(case, json.loads(out), err)
            assert "fails" not in case or f"Failed: {case['fails']}" in err, case["file"]


def check_report(case, report, err):
    found = {x.get("name"): [change["index"] for change in x["changes"]] for x in report.get("series", [report])}
    either = np.array([change["index"] for key in ("changes", "suspected") for change in report.get(key, ())])
    assert found == case.get("series", {None: case["changes"]} if "changes" in case else found), case["file"]
    assert all(report[key] == case[key] for key in case.keys() & {"samples", "skipped", "column"}), case["file"]
    assert all(np.any(np.abs(either - place) <= 2) for place in case.get("includes", ())), case["file"]
    assert len(either) <= case.get("at_most", len(either)), case["file"]
    assert case.get("note_naming", "") in err
    assert case.get("note_lacking", "\0") not in err
    assert "time" not in case or str(report["changes"][0]["time"]).startswith(case["time"])
