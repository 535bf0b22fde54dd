import pytest

import rcpd_jax as rcpd


@pytest.mark.parametrize(
    ("cells", "values", "unit"),
    [
        (["665 ms", "1.348 s", "250µs", "1m30.5s", "2 min"], [665, 1348, 0.25, 90500, 120000], "ms"),
        (["512 MiB", "1.5 GiB", "1048576 B"], [512, 1536, 1], "MiB"),
        (["900 B", "1.5 kB"], [900, 1500], "B"),
        (["900M", "1.5B"], [9e8, 1.5e9], ""),
        (["900M", "1.5G"], [9e8, 1.5e9], ""),
        (["800 Mbps", "1.25 Gbps"], [800, 1250], "Mbps"),
        (["true", "False", "TRUE"], [1, 0, 1], ""),
    ],
)
def test_units_become_the_first_rows(read, cells, values, unit):
    found = read("date,x\n" + "".join(f"2024-01-1{n},{cell}\n" for n, cell in enumerate(cells)), "x")
    assert (found.values.tolist(), found.unit) == (values, unit)


def test_a_run_number_is_the_axis_and_a_commit_the_label(read):
    found = read("build,commit,seconds\n1210,1234e56,7.5\n1206,9fceb02,6.5\n1204,a1b2c3d,5.5\n")
    assert (found.column, found.values.tolist(), found.times.tolist()) == (
        "seconds",
        [5.5, 6.5, 7.5],
        [1204, 1206, 1210],
    )
    assert found.labels.tolist() == ["a1b2c3d", "9fceb02", "1234e56"]
    assert read("run_id,ms\n1700000001,5\n1700000009,4\n").times.tolist() == [1700000001, 1700000009]


def test_labels(read):
    text = "version,note,ms\n1.9.10,a,5\n1.10.11,b,6\n1.2.12,c,7\n"
    assert (read(text).labels.tolist(), read(text).times) == (["1.9.10", "1.10.11", "1.2.12"], None)
    assert read(text, label_column="note").labels.tolist() == ["a", "b", "c"]
    assert read(text, label_column="none").labels is None
    assert read("build,ms\n#12,5\n#13,6\n").labels.tolist() == ["#12", "#13"]


@pytest.mark.parametrize("arms", [("red", "blue"), ("0", "1")])
@pytest.mark.parametrize("rewards", [("0", "1"), ("false", "true")])
def test_a_bandit_log(read, arms, rewards):
    rows = "".join(f"{arms[n % 2]},{rewards[n % 2]}\n" for n in range(40))
    found = read("arm,reward\n" + rows, "reward", label_column="arm", by="none")
    assert (found.values.tolist(), found.labels.tolist()) == ([0, 1] * 20, list(arms) * 20)


@pytest.mark.parametrize(
    ("header", "encoding"),
    [
        ("Дата,Цена", "cp1251"),
        ("Когда,Выручка", "cp1251"),
        ("Дата,Цена", "koi8-r"),
        ("日付,値", "cp932"),
        ("日期,值", "gbk"),
        ("日期,價格", "big5"),
        ("날짜,값", "cp949"),
        ("Ημέρα,Τιμή", "cp1253"),
        ("Dzień,Wartość", "cp1250"),
        ("Tag,Größe", "cp1252"),
        ("Jour,Qu’lle", "cp1252"),
    ],
)
def test_a_short_header_in_a_code_page(read, header, encoding):
    assert read(f"{header}\n2024-01-12,5.5\n2024-01-13,6.5\n".encode(encoding)).column == header.split(",")[1]


def test_the_name_asked_for_settles_the_code_page(read):
    assert read("甲,乙\n1,5.5\n3,6.5\n".encode("gbk"), "乙").values.tolist() == [5.5, 6.5]
    with pytest.raises(rcpd.InputError, match="Unknown encoding"):
        read("1\n2\n", encoding="rot13")


def test_a_run_number_that_starts_again_reorders_nothing(read):
    found = read("iteration,ms\n" + "".join(f"{n % 50},{n}.5\n" for n in range(100)))
    assert (found.values.tolist(), found.times) == ([n + 0.5 for n in range(100)], None)
