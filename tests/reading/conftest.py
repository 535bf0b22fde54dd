import pytest

import rcpd_jax as rcpd


@pytest.fixture
def save(tmp_path):
    """Write text or bytes to a file whose name says nothing true about its format."""

    def call(content):
        (path := tmp_path / "data.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return call


@pytest.fixture
def read(save):
    return lambda content, *column, **options: rcpd.read_series(save(content), *column, **options)
