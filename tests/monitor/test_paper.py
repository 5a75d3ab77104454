"""Section 4.2 of the paper, over 20 seeds."""

import numpy as np
import pytest

from tests.support import PAPERS_FILTER, PAPERS_FORECAST, column, flight, monitored, statuses

pytestmark = pytest.mark.parametrize("seed", range(20))


@pytest.mark.parametrize("config", [PAPERS_FORECAST, {}])
def test_fault_free(seed, config):
    records = monitored(flight("fault-free", seed), **config)
    assert column(records, "ppr").min() >= 0.99
    assert statuses(records, 1) == {"ok"}
    assert np.isnan(column(records, "time_to_limit")).all()


# The paper's filter takes the rotors to be healthy, and so sees less roll than there is.
@pytest.mark.parametrize(("config", "roll"), [(PAPERS_FILTER, 0.30), ({}, 0.03)])
def test_fixed_fault(seed, config, roll):
    records = monitored(flight("fixed-fault", seed), **config)
    assert column(records, "ppr", 0, 30).min() >= 0.99
    assert column(records, "ppr_roll", 31).mean() == pytest.approx(roll, abs=0.05)
    assert column(records, "ppr_z", 32).mean() == pytest.approx(0.82, abs=0.03)
    assert column(records, "ppr_pitch").min() >= 0.95
    assert column(records, "ppr_yaw").min() >= 0.95
    assert statuses(records, 1, 30) == {"ok"}
    assert statuses(records, 33) == {"critical"}


# Rotors 2 and 3 cancel in yaw, so only the paper's filter, by its bias, has yaw decline.
@pytest.mark.parametrize(
    ("config", "falls"), [(PAPERS_FILTER, {"pitch": 0.15, "yaw": 0.003}), ({}, {"pitch": 0.7})]
)
def test_gradual(seed, config, falls):
    records = monitored(flight("gradual", seed), **config)
    for name, least_fall in ({"roll": 0.9, "z": 0.9} | falls).items():
        early, late = (column(records, f"ppr_{name}", t, t + 10).mean() for t in (0, 70))
        assert early - late > least_fall
    assert (column(records, "ppr_series") <= column(records, "ppr_weighted")).all()
    foreseen = next(record["t"] for record in records if "time_to_limit" in record)
    warned = next(record["t"] for record in records if record["ppr"] < 0.8)
    assert 10 < foreseen < warned - 4


def test_tracking_alone_is_blind_to_the_masked_fault(seed):
    assert column(monitored(flight("masked-fault", seed)), "ppr", 60).mean() >= 0.999
