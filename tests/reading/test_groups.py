import io
import json
from pathlib import Path

import numpy as np
import pytest

import rcpd_jax as rcpd
from rcpd_jax.reading.series import ReadOptions, Series, read_selected
from rcpd_jax.reading.stream import Stream

NOISE = np.random.default_rng(0).normal(size=200).round(3)
STEP = 30 * (np.arange(200) >= 100)
TURNS, RANDOM = np.arange(200) % 2, np.random.default_rng(1).integers(0, 2, 200)
CASES = Path(__file__).resolve().parents[3] / "shared" / "cases"


def table(groups, values, name="host", names=("alpha", "beta"), ticks=range(200), unit="m"):
    times = np.datetime64("2024-03-14T09:00") + np.array(ticks).astype(f"timedelta64[{unit}]")
    return f"time,{name},x\n" + "".join(f"{t},{names[g]},{x}\n" for t, g, x in zip(times, groups, values, strict=True))


@pytest.mark.parametrize(
    "content",
    [
        table(TURNS, NOISE + 3 * TURNS + STEP),
        table(RANDOM, NOISE + 3 * RANDOM),
        table(STEP // 30, NOISE + STEP, ticks=[*range(100)] * 2),
        table(TURNS[:10], (NOISE + 50 * TURNS)[:10], ticks=range(10)),
        table(TURNS, NOISE + 9 * TURNS, names=("1", "2")).replace(",x", ",value"),
    ],
    ids=["in turn", "at random", "stacked", "short", "numbered"],
)
def test_interleaved_series_are_refused(read, content):
    with pytest.raises(rcpd.InputError, match=r"'host'.*--where host=.*--by host.*--by none"):
        read(content)
    assert len(read(content, by="none").values) == content.count("\n") - 1


@pytest.mark.parametrize(
    "content",
    [
        table(STEP // 30, NOISE + STEP),
        table(TURNS, NOISE + STEP),
        table(RANDOM, np.exp(2 * NOISE)),
        table(TURNS, np.arange(200) + NOISE / 100),
        table(RANDOM * (STEP > 0), NOISE + STEP),
        table(RANDOM, NOISE + 9 * RANDOM, "level", ("info", "error")),
        table(RANDOM, NOISE + 9 * RANDOM, "cached", ("true", "false")),
        table(RANDOM, NOISE + 9 * RANDOM, "weather", ("rain", "sun"), unit="D"),
        table(RANDOM, NOISE + 9 * RANDOM, "remark", ("", "slow")),
    ],
    ids=range(9),
)
def test_ordinary_files_are_not(read, content):
    assert len(read(content).values) == 200


LONG = "t,host,a,b\n1,x,1.5,5\n1,y,2.5,6\n2,x,,7\n2,y,4.5,8\n"


def test_many_series_and_their_names(save):
    def values(*arguments, **options):
        return {name: one.values.tolist() for name, one in rcpd.read_many(save(LONG), *arguments, **options).items()}

    assert values("host", ["b"]) == {"x": [5, 7], "y": [6, 8]}
    assert values("host", "all") == {"x: a": [1.5], "x: b": [5, 7], "y: a": [2.5, 4.5], "y: b": [6, 8]}
    assert values(columns=[4, "a"], where={"host": "y"}) == {"b": [6, 8], "a": [2.5, 4.5]}
    x, y = rcpd.read_many(save(LONG), "host", ["a"]).values()
    assert (x.rows.tolist(), x.skipped, y.rows.tolist(), y.skipped) == ([0], 1, [1, 3], 0)


def test_the_command_line_gets_a_dict_only_when_it_asks_for_several(save):
    assert isinstance(read_selected(save(LONG), ["a"], by="none"), Series)
    assert list(read_selected(save(LONG), ["a"], by="host", where=("host=x",))) == ["x"]
    assert list(read_selected(save("date,a\n2024-01-01,5\n"), ["all"])) == ["a"]
    assert read_selected(save("all,b\n5.5,1\n6.5,2\n"), ["all"]).values.tolist() == [5.5, 6.5]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"where": {"host": "z"}}, "No row has host=z.*x, y"),
        ({"where": ["host"]}, "NAME=VALUE"),
        ({"where": ["hots=x"]}, "Did you mean 'host'"),
        ({"by": "host"}, "read_many"),
    ],
)
def test_wrong_choices(read, options, message):
    with pytest.raises(rcpd.InputError, match=message):
        read(LONG, "a", **options)


def test_a_stream_is_one_series():
    content = table(TURNS, NOISE + 9 * TURNS).encode()
    stream = Stream(io.BytesIO(content), ReadOptions(where=("host=alpha",)))
    assert [x for values, _ in stream for x in values] == NOISE[::2].tolist()
    for options, message in [({}, "--where host="), ({"by": "host"}, "one series"), ({"where": ["host=z"]}, "No row")]:
        with pytest.raises(rcpd.InputError, match=message):
            list(Stream(io.BytesIO(content), ReadOptions(**options)))


@pytest.mark.skipif(not CASES.is_dir(), reason="the shared cases are absent")
def test_the_shared_cases():
    for case in json.loads((CASES / "expected.json").read_text()):
        flags = {flag[2:]: value for flag, value in zip(case["args"][::2], case["args"][1::2], strict=True)}
        arguments = CASES / case["file"], [flags.pop("column")] if "column" in flags else []
        if "refused_naming" in case:
            with pytest.raises(rcpd.InputError, match=case["refused_naming"]):
                read_selected(*arguments, **flags)
        elif "series" in case:
            assert list(read_selected(*arguments, **flags)) == list(case["series"])
        else:
            found = read_selected(*arguments, **flags)
            assert [len(found.values), *found.values[[0, -1]]] == [case["samples"], case["first"], case["last"]]
            assert "time" not in case or found.times[case["changes"][0]] == np.datetime64(case["time"])
