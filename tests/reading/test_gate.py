"""Content chooses the clock, and a gate passes only if it has seen the newest row of every series."""

import datetime
import io
import json
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import rcpd_jax as rcpd
from tests.reading import writers

ROWS = np.arange(40)
NOISE = np.random.default_rng(0).normal(size=40)
FLAT = np.round(100 + NOISE, 2)
COMMITS = [f"a{7919 * row:06x}" for row in ROWS]
DAYS = [str(day.date()) for day in pd.date_range("2025-01-13", periods=40)]
NAMES = """iterations iteration steps step epoch val_loss_epoch episodes updates num_steps batch round run build time
real_time elapsed runtime day year date ts timestamp time/fps seq index n score""".split()  # noqa: SIM905
CLOCKS = [{}, {"commit": COMMITS}, {"when": DAYS}, {"global_step": 50 * ROWS}, {"ci_counter": 900 + ROWS}]


def csv(**columns):
    return pd.DataFrame(columns).to_csv(index=False)


def lines(records):
    return "".join(json.dumps(record) + "\n" for record in records)


@pytest.fixture
def gate(cli):
    def call(content, *flags):
        Path("a").write_bytes(content if isinstance(content, bytes) else content.encode())
        status, _, err = cli("detect", "a", "--fail-on", "increase", *flags)
        return status, err

    return call


@pytest.mark.parametrize("seed", range(10))
def test_renaming_and_shuffling_the_metrics_changes_nothing(save, seed):
    random, late = np.random.default_rng(seed), ROWS >= 30
    metrics = [
        FLAT + 50 * late,
        np.where(late, 500_000, 1_000_000),
        np.where(late, 64, 32),
        random.poisson(200 - 80 * late),
        np.round(2e8 * (1 + late + 0.05 * NOISE)),
    ]
    clock, newest_first = CLOCKS[seed % 5], seed in (7, 8, 9)
    if not newest_first:  # upside down, what only falls would rise like a clock, and its name would break the tie
        metrics += [8000 >> (ROWS // 10), np.round(np.exp(-ROWS / 9) + 0.01 * NOISE, 5)]
    for _ in range(8):
        names = random.choice(NAMES, len(metrics), replace=False).tolist()
        table = pd.DataFrame(dict(zip(names, metrics, strict=True)) | clock)
        table = table[random.permutation(table.columns)][:: -1 if newest_first else 1]
        found = rcpd.read_many(save(table.to_csv(index=False)), columns="all")
        assert {name: x.values.tolist() for name, x in found.items()} == table[names].sort_index().to_dict("list")
    assert [change.index for change in rcpd.find_changes(found[names[0]].values)] == [30]


def test_rows_move_for_timestamps_of_any_name_and_never_for_a_countdown(read):
    assert read(csv(ms=FLAT, made=1_700_000_000 - ROWS**2), "ms").values.tolist() == FLAT[::-1].tolist()
    for clock in ({"ci_no": 5000 - ROWS**2}, {"timestamp": 99.5 - ROWS**0.5}):
        assert read(csv(**clock, ms=FLAT)).values.tolist() == FLAT[::-1].tolist()
    assert read(csv(left=40 - ROWS, tick=ROWS, ms=FLAT), "ms").values.tolist() == FLAT.tolist()
    assert read(csv(real_time=1.5e9 + 1e6 * NOISE, ms=FLAT), "ms").values.tolist() == FLAT.tolist()


@pytest.mark.parametrize("newest_first", [False, True])
@pytest.mark.parametrize("row", ["{},", "{},timeout", "{},null", "{},nan", "{}", "2025-0", "soon,100"])
def test_a_bad_row_fails_only_if_it_is_the_newest(gate, row, newest_first):
    for place, wanted in ((39, 3), (20, 0)):
        rows = [
            f"{day},{x}" if n != place else row.format(day) for n, (day, x) in enumerate(zip(DAYS, FLAT, strict=True))
        ]
        status, err = gate("\n".join(["date,ms", *rows[:: -1 if newest_first else 1]]))
        assert (status, "Failed" in err) == (wanted, wanted == 3), err


@pytest.mark.parametrize("write", [writers.json_lines, writers.logfmt, writers.k6_json, writers.access_log])
def test_a_log_that_is_cut_short_fails(gate, write):
    whole = write([(datetime.datetime.fromisoformat(day), x) for day, x in zip(DAYS, FLAT, strict=True)])
    assert (gate(whole)[0], gate(whole.rstrip() + b"\n" + whole.splitlines()[-1][:12])[0]) == (0, 3)


def test_a_metric_that_broke_down_long_ago_is_still_among_all(gate):
    status, err = gate(csv(commit=COMMITS, a=FLAT, b=[*FLAT[:8], *["failed"] * 32]), "--column", "all")
    assert (status, "b can't be checked" in err) == (3, True)


def test_a_stray_comma_loses_no_record(read):
    assert read('{"ms": 1}\n' * 2 + '{"ms": 2},\n{"ms": 3,}\n').values.tolist() == [1, 1, 2, 3]


def test_a_lost_last_ping_fails(gate):
    replies = "".join(f"64 bytes from 192.0.2.1: icmp_seq={n} ttl=64 time={x} ms\n" for n, x in enumerate(FLAT, 1))
    log = "PING a (192.0.2.1) 56(84) bytes of data.\n" + replies + "{} packets transmitted, 40 received, 0% packet loss"
    assert [gate(log.format(sent))[0] for sent in (40, 43)] == [0, 3]


def test_a_stream_fails_closed_too(cli, monkeypatch):
    for end, wanted in (("", 0), ("40,timeout\n", 3), ("40,\n41,100\n", 0)):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO((csv(step=ROWS, ms=FLAT) + end).encode())))
        assert cli("detect", "-", "--fail-on", "increase")[0] == wanted


def test_a_column_that_is_filled_now_and_then_fails_only_when_overdue(gate):
    for filled, wanted in ((ROWS % 3 == 1, 0), (ROWS % 10 != 9, 0), ((ROWS % 3 == 1) & (ROWS < 35), 3)):
        assert gate(csv(step=ROWS, loss=np.where(filled, FLAT, np.nan)))[0] == wanted


@pytest.mark.parametrize("clock", CLOCKS[1:3])
def test_a_benchmark_that_is_missing_from_the_newest_run_fails_unless_renamed(gate, clock):
    first = pd.DataFrame(clock | {"name": "a", "ms": FLAT})
    both = pd.concat([first, first.assign(name="b")]).sort_index(kind="stable")
    renamed = pd.concat([both[:-1], both[-1:].assign(name="c")])
    assert [gate(x.to_csv(index=False), "--by", "name")[0] for x in (both, both[:-1], renamed)] == [0, 3, 0]
    assert [gate(both[:-1].to_csv(index=False), "--where", f"name={name}")[0] for name in "ab"] == [0, 3]
    assert (
        "b can't be checked"
        in gate(pd.concat([first, first.assign(name="b", ms="")]).to_csv(index=False), "--by", "name")[1]
    )
    assert gate(both.to_csv(index=False))[0] == 2  # though their levels are the same


def test_benchmarks_one_after_another_are_never_one_series(read):
    for clock in ({"run": ROWS % 10}, {"repetition": ROWS % 10}, {"line": ROWS}):
        with pytest.raises(rcpd.InputError, match="--by name"):
            read(csv(**clock, name=[f"b{row // 10}" for row in ROWS], ms=FLAT), "ms")
    with pytest.raises(rcpd.InputError, match="--by workload"):
        read(csv(run=ROWS % 10, workload=[f"b{row // 10}" for row in ROWS], ms=FLAT))


def test_summary_rows_are_no_samples(read, save):
    def rows(name):
        repeats = [{"name": name, "run_name": name, "run_type": "iteration", "real_time": x} for x in FLAT]
        sums = [{"name": f"{name}_{x}", "run_type": "aggregate", "real_time": 1} for x in ("mean", "stddev", "p99")]
        return repeats + [repeats[0] | row for row in sums]

    one, two = (json.dumps({"benchmarks": x}) for x in (rows("a"), rows("a") + rows("b")))
    assert read(one).values.tolist() == read(two, where={"name": "b"}).values.tolist() == FLAT.tolist()
    assert list(rcpd.read_many(save(two), "name")) == list(rcpd.read_many(save(two), "run_name")) == ["a", "b"]
    assert read(two, where={"name": "a_mean"}).values.tolist() == [1]
    for content in (csv(commit=COMMITS, ms=FLAT) + "Mean,7\n", csv(name="a", ms=FLAT) + "a_median,7\n"):
        assert read(content, "ms").values.tolist() == FLAT.tolist()


def test_a_remark_is_no_summary_and_a_customer_no_benchmark(read):
    load, names = np.where(NOISE > 0.5, "average", "low"), [f"p{row % 17}" for row in ROWS]
    assert (
        len(read(csv(date=np.repeat(DAYS, 1 + (ROWS % 5 == 0))[:40], name=names, load=load, x=FLAT[::-1])).values) == 40
    )


def test_a_pytest_benchmark_is_known_by_its_full_name_in_a_suite_of_any_size(read):
    def run(day, tests):
        stats = {f"s{n}": n for n in range(30)}
        each = [{"name": name, "fullname": f"{file}::{name}", "stats": stats | {"ms": ms}} for file, name, ms in tests]
        return {"datetime": day, "benchmarks": each}

    old, new = (
        [("b.py", "load", 1), ("b.py", "save", 2)],
        [("a.py", "load", 5), *(("c.py", f"t{n}", 3) for n in range(80))],
    )
    content = lines(run(day, new * (n > 7) + old) for n, day in enumerate(DAYS[:10]))
    assert read(content, "benchmarks.b.py::load.stats.ms").values.tolist() == [1] * 10
    assert read(content, "benchmarks.save.stats.ms").values.tolist() == [2] * 10
    with pytest.raises(rcpd.InputError, match=r"--column benchmarks\.b\.py::load\.stats\.ms"):
        read(content, "benchmarks.load.stats.ms")


def test_a_file_that_says_which_way_is_better_warns_of_the_other(gate):
    def data(tool):
        runs = [{"date": day, "tool": tool, "benches": [{"name": "a", "value": 5, "unit": "%"}]} for day in DAYS]
        return json.dumps({"lastUpdate": 1, "entries": {"suite": runs}})

    for content, wrong in [
        (data("customBiggerIsBetter"), True),
        (data("customSmallerIsBetter"), False),
        (csv(**{"score (higher is better)": FLAT}), True),
        (csv(score=FLAT, lower_is_better=False), True),
        (csv(score=FLAT, greater_is_better=False), False),
        (csv(score=FLAT, unit="ops/s"), True),
    ]:
        status, err = gate(content)
        assert (status, "Did you mean --fail-on decrease" in err) == (0, wrong), err
