import pytest

from tests.brokers import Mosquitto


@pytest.fixture
def broker():
    with Mosquitto() as running:
        yield running
