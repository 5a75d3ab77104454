import os

import pytest
from hypothesis import settings

from monitor import Monitor
from tests.brokers import Embedded, Mosquitto
from tests.support import Processes

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome = "failed"
        report.longrepr = f"no test may skip in CI: {report.longrepr[2]}"
    return report


@pytest.fixture(params=["numba", "filterpy"])
def engine(request):
    return request.param


@pytest.fixture(params=[Embedded, Mosquitto], ids=["embedded", "mosquitto"])
def broker(request):
    with request.param() as running:
        yield running


@pytest.fixture(scope="session")
def warm_cache():
    Monitor.from_config("quadrotor")


@pytest.fixture
def profust(tmp_path, warm_cache):
    """Starts the real command in a scratch folder, and ends what is left of it afterwards."""
    processes = Processes(tmp_path)
    yield processes
    processes.end_all()
