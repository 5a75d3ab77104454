from tests.benchmarks.speed import disagreement
from tests.support import flight


def test_the_baseline_does_the_same_work():
    assert disagreement(flight("gradual")) < 1e-6
