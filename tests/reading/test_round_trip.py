import datetime
import io

import numpy as np
import pytest

from rcpd_jax.reading.series import ReadOptions
from rcpd_jax.reading.stream import Stream
from tests.reading import writers


def random_points(seed):
    random = np.random.default_rng(seed)
    count = int(random.integers(6, 60)) if seed else 450
    seconds = random.integers(1e9, 2e9) + np.cumsum(random.integers(1, 10 ** random.integers(1, 6), count))
    values = np.round(random.lognormal(random.uniform(0, 6), 1, count), random.integers(0, 4)) + 2
    start = datetime.datetime(1970, 1, 1)
    return [
        (start + datetime.timedelta(seconds=int(s)), round(float(x), 3)) for s, x in zip(seconds, values, strict=True)
    ]


@pytest.mark.parametrize("write", writers.FORMATS, ids=lambda write: write.__name__)
def test_random_series_come_back(read, write):
    if write is writers.parquet:
        pytest.importorskip("pyarrow")
    for seed in range(6):
        points = random_points(seed)
        found = read(writers.WRAPPERS[seed % 3](write(points)))
        assert (found.values.tolist(), found.skipped) == ([x for _, x in points], 0)
        assert found.times is None if write is writers.hyperfine else found.times.tolist() == [t for t, _ in points]


class Trickle(io.BytesIO):
    def read1(self, size=-1):
        return super().read1(97)


@pytest.mark.parametrize("write", writers.STREAMS, ids=lambda write: write.__name__)
def test_a_stream_gives_the_same_values(write):
    points = random_points(1)
    stream = Stream(Trickle(write(points)), ReadOptions())
    batches = list(stream)
    assert [x for values, _ in batches for x in values] == [x for _, x in points]
    assert all(time for _, times in batches for time in times)
    assert (stream.samples, stream.skipped) == (len(points), 0)


def test_a_stream_waits_for_the_first_lines_of_a_log_to_pass():
    stream = Stream(Trickle(b'{"msg": "step 1"}\n' * 40 + b'{"took": 5.5}\n' * 3), ReadOptions("took"))
    assert ([x for values, _ in stream for x in values], stream.skipped) == ([5.5] * 3, 40)
