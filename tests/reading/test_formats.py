import gzip
import io
import json
import sys
import zipfile

import pytest

import rcpd_jax as rcpd
from rcpd_jax.reading.series import ReadOptions, column_names
from rcpd_jax.reading.stream import Stream

LINUX = """PING example.org (192.0.2.7) 56(84) bytes of data.
64 bytes from 192.0.2.7: icmp_seq=2 ttl=57 time=10.5 ms
64 bytes from 192.0.2.7: icmp_seq=2 ttl=57 time=99.0 ms (DUP!)
no answer yet for icmp_seq=3
64 bytes from 192.0.2.7: icmp_seq=3 ttl=57 time=1200 ms
From 192.0.2.1 icmp_seq=4 Destination Host Unreachable
64 bytes from 192.0.2.7: icmp_seq=6 ttl=57 time=11 ms
^C
--- example.org ping statistics ---
7 packets transmitted, 3 received, +1 duplicates, +1 errors, 57% packet loss, time 6008ms
rtt min/avg/max/mdev = 10.5/400.1/1200.0/0.5 ms
"""
MACOS = """PING 192.0.2.7 (192.0.2.7): 56 data bytes
09:00:00.100000 64 bytes from 192.0.2.7: icmp_seq=0 ttl=57 time=10.512 ms
Request timeout for icmp_seq 1
ping: sendto: No route to host
Request timeout for icmp_seq 2
09:00:03.100000 64 bytes from 192.0.2.7: icmp_seq=3 ttl=57 time=11.000 ms
round-trip min/avg/max/stddev = 10.512/10.7/11.000/0.2 ms
"""
WINDOWS = """C:\\Users\\me>ping -t 192.0.2.7

Pinging 192.0.2.7 with 32 bytes of data:
Request timed out.
Reply from 192.0.2.7: bytes=32 time<1ms TTL=57
Reply from 192.0.2.1: Destination host unreachable.
Reply from 192.0.2.7: bytes=32 time=12ms TTL=57

Ping statistics for 192.0.2.7:
    Packets: Sent = 4, Received = 3, Lost = 1 (25% loss),
Approximate round trip times in milli-seconds:
    Minimum = 0ms, Maximum = 12ms, Average = 6ms
Control-C
"""
FRENCH = """Envoi d'une requête 'Ping'  192.0.2.7 avec 32 octets de données\xa0:
Réponse de 192.0.2.7\xa0: octets=32 temps=18 ms TTL=115
Délai d'attente de la demande dépassé.
Réponse de 192.0.2.7\xa0: octets=32 temps=19 ms TTL=115
"""
RUSSIAN = """Обмен пакетами с 192.0.2.7 по с 32 байтами данных:
Ответ от 192.0.2.7: число байт=32 время=18мс TTL=128
Превышен интервал ожидания для запроса.
Ответ от 192.0.2.7: число байт=32 время=19мс TTL=128
"""
JAPANESE = "192.0.2.7 からの応答: バイト数 =32 時間 =18ms TTL=57\n要求がタイムアウトしました。\n"


@pytest.mark.parametrize(
    ("content", "values", "lost", "skipped"),
    [
        (LINUX, [10.5, 1200, 11], 4, 5),
        (
            "".join(f"2024-03-14 09:00:{n:02} {line}\n" for n, line in enumerate(LINUX.split("\n"))),
            [10.5, 1200, 11],
            4,
            5,
        ),
        ("".join(f"Mar 14 09:00:{n:02} {line}\n" for n, line in enumerate(LINUX.split("\n"))), [10.5, 1200, 11], 4, 5),
        (MACOS, [10.512, 11], 2, 2),
        (WINDOWS, [1, 12], 2, 2),
        (
            "".join(f"3/14/2024 9:00:{n:02} AM - {line}\r\n" for n, line in enumerate(WINDOWS.split("\n"))).encode(
                "utf-16"
            ),
            [1, 12],
            2,
            2,
        ),
        (FRENCH.encode("cp850"), [18, 19], 1, 1),
        (RUSSIAN.encode("cp866"), [18, 19], 1, 1),
        (JAPANESE.encode("cp932"), [18], 1, 1),
        ("Reply from 2001:db8::1: time=5ms\nRequest timed out.\nReply from 2001:db8::1: time=6ms\n", [5, 6], 1, 1),
        (
            "".join(f"64 bytes from 192.0.2.7: seq={n} ttl=9 time=5.5 ms\n" for n in (65534, 65535, 0, 2)),
            [5.5] * 4,
            1,
            1,
        ),
    ],
    ids=range(11),
)
def test_ping_counts_its_lost_packets(read, content, values, lost, skipped):
    found = read(content)
    assert (found.values.tolist(), found.skipped, found.unit) == (values, skipped, "ms")
    assert f"{lost} of {lost + len(values)} packets were lost" in " ".join(found.notes)


def test_a_stream_of_ping_counts_them_too():
    stream = Stream(io.BytesIO(LINUX.encode()), ReadOptions())
    assert [x for values, _ in stream for x in values] == [10.5, 1200, 11]
    assert (stream.skipped, stream.table.value.name) == (5, "rtt")
    assert "4 of 7" in stream.table.notes[-1]


DAYS = ["2024-03-14", "2024-03-15", "2024-03-16"]
PAIRS = list(zip(DAYS, [5.5, 7, 6], strict=True))


@pytest.mark.parametrize(
    "content",
    [
        "[5.5, 7, 6]",
        json.dumps(PAIRS),
        json.dumps([["day", "x"], *PAIRS]),
        json.dumps(dict(PAIRS[::-1])),
        json.dumps({"x": dict(PAIRS)}),
        json.dumps({"day": dict(enumerate(DAYS)), "x": {0: 5.5, 1: 7, 2: 6}}),
        json.dumps({"columns": ["x"], "index": DAYS, "data": [[5.5], [7], [6]]}),
        json.dumps({"rates": {day: {"EUR": x} for day, x in PAIRS}, "base": "USD"}),
        "".join(json.dumps({"day": day, "x": x}, indent=2) for day, x in PAIRS),
        "[\n" + ",\n".join(json.dumps({"day": day, "x": x}) for day, x in PAIRS) + "\n]",
        "\n".join(map(json.dumps, PAIRS)),
        "".join(f"{day} 09:00:00,123 INFO epoch done loss={x}, ok=true\n" for day, x in PAIRS),
        "".join(f"{day},{x},user=a n=1\n" for day, x in PAIRS),
        "".join(f"\x1b[36mday=\x1b[0m{day} \x1b[36mx=\x1b[0m{x}\n" for day, x in PAIRS),
        "// exported\n" + "\n".join(json.dumps({"x": x}) for _, x in PAIRS) + ",",
        "".join(f"[{day}] {x}\n" for day, x in PAIRS),
    ],
    ids=range(16),
)
def test_shapes_of_json_and_logs(read, content):
    found = read(content)
    assert (found.values.tolist(), found.skipped) == ([5.5, 7, 6], 0)


def test_a_log_counts_its_other_lines_and_finds_a_key_that_starts_late(read):
    start = '{"msg": "starting", "pid": 7}\n' * 500 + "panic: oh no\n"
    found = read(start + "".join(f'{{"status": 200, "http": {{"duration": {n}.5}}}}\n' for n in range(3)))
    assert (found.column, found.values.tolist(), found.skipped) == ("http.duration", [0.5, 1.5, 2.5], 501)


def prometheus(*series):
    result = [{"metric": labels, "values": [[1710406800 + t, x] for t, x in points]} for labels, points in series]
    return json.dumps({"status": "success", "data": {"resultType": "matrix", "result": result}})


INFLUX = """#group,false,false,false,false,true,true
#default,mean,,,,,
,result,table,_time,_value,_field,host
,,0,2024-03-14T09:00:00Z,1,load,a
,,0,2024-03-14T09:01:00Z,2,load,a

#default,mean,,,,,,
,result,table,_time,region,_value,_field,host
,,1,2024-03-14T09:00:00Z,east,3,load,b
"""
RUNS = [{"command": "a", "times": [1, 2]}, {"command": "b", "times": [3]}]
POINTS = [[n, 1710406800 + n] for n in range(2, 11)]


@pytest.mark.parametrize(
    ("content", "name", "a", "b"),
    [
        (
            prometheus(
                ({"job": "x", "pod": "a"}, [(0, "1"), (1, "2"), (2, "NaN")]), ({"job": "x", "pod": "b"}, [(0, "3")])
            ),
            "pod",
            [1, 2],
            [3],
        ),
        (INFLUX, "host", [1, 2], [3]),
        (json.dumps({"results": RUNS}), "command", [1, 2], [3]),
        (
            json.dumps([{"target": name, "datapoints": [p[::-1] for p in POINTS]} for name in "ab"]),
            "target",
            [*range(2, 11)],
            [*range(2, 11)],
        ),
    ],
    ids=["prometheus", "influx", "hyperfine", "lists"],
)
def test_several_series_of_a_tool_are_never_merged_unasked(read, save, content, name, a, b):
    with pytest.raises(rcpd.InputError, match=f"--where {name}=a.*--by {name},.*--by none"):
        read(content)
    assert {key: one.values.tolist() for key, one in rcpd.read_many(save(content), name).items()} == {"a": a, "b": b}
    assert read(content, where={name: "b"}).values.tolist() == b
    assert len(read(content, by="none").values) == len(a + b)


def test_series_that_follow_each_other_are_one(read):
    assert read(prometheus(({"pod": "b"}, [(5, "3")]), ({"pod": "a"}, [(0, "1"), (1, "2")]))).values.tolist() == [
        1,
        2,
        3,
    ]


def test_two_labels_may_be_needed_to_tell_series_apart(read, save):
    content = prometheus(*(({"pod": pod, "code": code}, [(0, "1"), (1, "2")]) for pod in "ab" for code in "xy"))
    with pytest.raises(rcpd.InputError, match="--by pod,code"):
        rcpd.read_many(save(content), "pod")
    assert list(rcpd.read_many(save(content), "pod,code")) == ["a, x", "a, y", "b, x", "b, y"]


def test_jmeter_keeps_failures_and_tells_labels_apart(read):
    head = "timeStamp,elapsed,label,responseCode,responseMessage,success,Latency\n"
    trace = '"' + "at a.b.c\n" * 40 + '"'
    rows = [
        f"{1710406800000 + n},{9000 if n % 2 else 20},home,500,{trace if n == 5 else 'x'},{n % 2 == 0},1\n"
        for n in range(40)
    ]
    assert read(head + "".join(rows)).values.tolist() == [20, 9000] * 20
    with pytest.raises(rcpd.InputError, match="--by label"):
        read(head + "".join(rows).replace("9000,home", "9000,search"))


def test_the_rows_that_a_tool_means_can_be_overridden(read, save):
    k6 = "metric_name,timestamp,metric_value\nvus,1710406800,5\nhttp_req_duration,1710406800,21.5\n"
    assert (read(k6).values.tolist(), read(k6).unit) == ([21.5], "ms")
    assert (read(k6, where=["metric_name=vus"]).values.tolist(), read(k6, where=["metric_name=vus"]).unit) == ([5], "")
    locust = "Timestamp,Type,Name,Requests/s,50%,95%\n1710406800,,Aggregated,0,N/A,N/A\n"
    locust += "1710406801,GET,/a,1,20,30\n1710406801,,Aggregated,1,25,35\n"
    assert (read(locust).values.tolist(), read(locust).skipped, read(locust, "95%").values.tolist()) == ([25], 1, [35])
    assert list(rcpd.read_many(save(locust), "Name")) == ["Aggregated", "/a"]
    assert column_names(save(k6)) == ["metric_name", "timestamp", "metric_value"]


def archive(**files):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as members:
        for name, content in files.items():
            members.writestr(name, content)
    return file.getvalue()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            '{"status": "error", "errorType": "bad_data", "error": "parse error"}',
            "error from Prometheus, 'parse error'",
        ),
        ('{"data": {"resultType": "vector", "result": []}}', "query_range"),
        (prometheus(), "found no samples"),
        ("#datatype,string,long\n,error,reference\n,out of memory,576\n", "error from InfluxDB"),
        ('[{"x": 1},\n {"x": 2', "breaks at line 2"),
        ('{"x": 1}', "no list"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><testResults/>', "not as JMeter"),
        (gzip.compress(b"1\n2\n" * 99)[:-9], "cut short"),
        (archive(a="1", b="2"), r"2 files \(a, b\)"),
        (archive(**{"xl/workbook.xml": "?"}), "spreadsheet that can't be opened"),
    ],
    ids=range(10),
)
def test_unusable_files_name_the_cause(read, content, message):
    with pytest.raises(rcpd.InputError, match=message):
        read(content)


def test_parquet_names_its_extra(read, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    with pytest.raises(rcpd.InputError, match=r"rcpd-jax\[parquet\]"):
        read(b"PAR1....PAR1")
