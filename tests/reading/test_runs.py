"""Training logs and benchmark runs: one quantity, once in each run, in the order that it was written."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import rcpd_jax as rcpd

RANDOM = np.random.default_rng(0)
NOISE, STEPS = RANDOM.normal(size=120), np.arange(120)


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def written(**columns):
    pd.DataFrame(columns).to_csv("a.csv", index=False, na_rep="nan")
    return "a.csv"


def test_only_a_timestamp_reorders_rows():
    columns = {"time/fps": 900 - 5 * STEPS, "epoch": 0 * STEPS, "time/time_elapsed": STEPS // 2, "step": 50 * STEPS}
    series = rcpd.read_series(written(**columns, reward=NOISE), "reward")
    assert (series.time_column, series.rows.tolist()) == ("step", STEPS.tolist())
    resumed = written(step=np.r_[STEPS[:70], STEPS[20:70] + 0.5], loss=NOISE)
    assert (
        rcpd.read_series(resumed).rows.tolist()
        == STEPS.tolist()
        != rcpd.read_series(resumed, time_column="step").rows.tolist()
    )
    assert rcpd.read_series(written(time_ns=RANDOM.uniform(2e8, 3e9, 120), size=NOISE), "size").times is None
    assert (
        rcpd.read_series(written(timestamp=1.7e9 + RANDOM.permutation(120), loss=NOISE)).rows.tolist() != STEPS.tolist()
    )


def test_a_clock_is_never_the_metric():
    assert (
        rcpd.read_series(written(epoch=STEPS // 40, step=STEPS, elapsed=1.5 * STEPS, reward=NOISE)).column == "reward"
    )
    assert list(rcpd.read_many("a.csv", columns="all")) == ["reward"]
    with pytest.raises(rcpd.InputError, match="clock"):
        rcpd.read_series(written(step=STEPS, elapsed=1.5 * STEPS))
    assert rcpd.read_series(written(step=STEPS, elapsed=np.where(STEPS < 60, 5, 9))).column == "elapsed"


def test_a_later_header_is_honoured():
    Path("a.csv").write_text("step,a,b\n" + "0,1,10\n" * 5 + "b,step,c,a\n30,2,7,3\nstep,b\n3,40\n")
    found = rcpd.read_many("a.csv", columns=["a", "b"])
    assert [series.values.tolist() for series in found.values()] == [[*[1] * 5, 3], [*[10] * 5, 30, 40]]


@pytest.mark.parametrize("run", ["run", "commit", "date"])
def test_repeats_become_one_value_and_two_quantities_are_refused(run):
    names = {"run": STEPS[:30], "commit": [f"{x:08x}a" for x in RANDOM.integers(2**32, size=30)]}
    runs = np.repeat((names | {"date": pd.date_range("2025-01-01", periods=30)})[run], 4)
    slow_first = NOISE + 50 * (STEPS % 4 == 0)
    series = rcpd.read_series(written(**{run: runs}, value=slow_first))
    np.testing.assert_allclose(series.values, np.median(slow_first.reshape(30, 4), axis=1))
    assert len(rcpd.read_series("a.csv", by="none").values) == 120
    for second in (STEPS % 2, STEPS % 4 // 2):
        with pytest.raises(rcpd.InputError, match="different levels"):
            rcpd.read_series(written(**{run: runs}, value=NOISE + 50 * second))


def test_the_phases_of_a_log_are_no_runs():
    commits = np.repeat([f"{x:08x}a" for x in RANDOM.integers(2**32, size=5)], 24)
    for columns in ({"commit": commits}, {"run_id": STEPS // 10, "step": STEPS % 10}, {"lot name": commits}):
        assert len(rcpd.read_series(written(**columns, value=NOISE)).values) == 120
    newest_first = np.r_[STEPS[:50], 51, 50, STEPS[52:]][::-1]
    assert rcpd.read_series(written(build=newest_first, value=NOISE)).times.tolist() == STEPS.tolist()


def test_one_run_is_no_history_and_nested_entries_keep_their_names():
    with pytest.raises(rcpd.InputError, match="one benchmark after another"):
        rcpd.read_series(written(name=[f"test_{x // 3}" for x in STEPS], mean=NOISE, low=NOISE))
    tests = [[{"name": "new", "ms": 90}] * (day > 5) + [{"name": "old", "ms": day}] for day in range(1, 13)]
    Path("a.json").write_text(json.dumps([{"date": f"2025-01-{n:02}", "tests": x} for n, x in enumerate(tests, 1)]))
    assert rcpd.read_series("a.json", "tests.old.ms").values.tolist() == list(range(1, 13))


def test_the_gate_fails_on_what_got_worse_and_only_on_that(cli):
    def status(*flags, **columns):
        return cli("detect", written(**columns), "--fail-on", "increase", *flags)[0]

    falling = np.exp(-STEPS / 8) + 0.1 + 0.002 * NOISE
    assert (status(loss=falling), status(loss=0.01 * np.abs(STEPS - 70) + 0.01 * NOISE)) == (0, 3)
    assert status(step=STEPS, loss=np.where(STEPS < 118, falling, np.inf)) == 3
    assert status(step=STEPS, loss=np.where(STEPS % 5, np.nan, NOISE)) == 0  # NaN is only its filler
    assert status("--last", 10, step=STEPS, ms=[*(NOISE[:100] + 9 * (STEPS[:100] > 94)), *["timeout"] * 20]) == 3
    slower = 10 + 0.1 * NOISE[:30] + 3 * (STEPS[:30] >= 25)
    for others, wanted in ((30, 3), (60, 0)):
        columns = {"run": np.r_[STEPS[:30], STEPS[:others]], "name": ["old"] * 30 + ["new"] * others}
        assert status("--by", "name", "--last", 10, **columns, ms=np.r_[slower, NOISE[:others]]) == wanted


def test_spikes_on_a_fall_are_told_truly():
    random = np.random.default_rng(0)
    spikes = (np.arange(900) >= 500) & (random.random(900) < 0.2)
    change = rcpd.find_changes(5 - np.arange(900) / 300 + random.normal(0, 0.02, 900) + 0.5 * spikes)[0]
    assert (
        change.measured[1] > change.measured[0],
        "well above their neighbours went from 0" in change.description,
    ) == (True, True)


@pytest.mark.parametrize("lead", [4, 40])
def test_a_surge_is_reported_where_it_begins(lead):
    surge = np.random.default_rng(lead).poisson(5 + np.append(np.zeros(lead), 200 * 0.75 ** np.arange(90)))
    assert lead in [change.index for change in rcpd.find_changes(surge, suspected=True)]


def test_a_lost_ping_counts_in_chinese():
    reply = "来自 10.0.0.1 的回复: 字节=32 时间=12ms TTL=54\n"
    Path("a.txt").write_text("正在 Ping 10.0.0.1 具有 32 字节的数据:\n" + (reply * 4 + "请求超时。\n") * 3, "utf-8")
    assert rcpd.read_series("a.txt").skipped == 3
