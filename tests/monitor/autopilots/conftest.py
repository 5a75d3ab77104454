import pytest

from tests.monitor.autopilots.logs import samples_of


@pytest.fixture
def read(tmp_path):
    """Gives the samples of a log's bytes, in any format."""

    def read(data):
        (tmp_path / "log").write_bytes(data)
        return samples_of(tmp_path / "log")

    return read
