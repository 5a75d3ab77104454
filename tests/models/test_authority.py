"""The index of control authority, against published values and against Qhull."""

import itertools

import numpy as np
import pytest
from scipy.spatial import ConvexHull

from models.authority import Authority, wrenches
from models.frames import rotor_layout

WEIGHT, MOST = 1.535 * 9.8, 6.125


def evenly_spaced(spins, holds_yaw=True):
    step = 360 / len(spins)
    frame = " ".join(f"{k * step:g}{'cw' if s == 'P' else 'ccw'}" for k, s in enumerate(spins))
    return wrenches(rotor_layout(frame), 0.275, 0.1, holds_yaw)


@pytest.mark.parametrize(
    ("spins", "holds_yaw", "healthy", "without_first"),
    [
        ("PNPNPN", True, 1.4861, 0.0),
        ("PPNNPN", True, 1.1295, 0.7221),
        ("PNPNPN", False, 2.8835, 1.2882),
        ("PNPNPNPN", True, 1.4968, 1.0461),
    ],
)
def test_the_reference_values(spins, holds_yaw, healthy, without_first):
    thrusts = np.full((2, len(spins)), MOST)
    thrusts[1, 0] = 0
    found = Authority(evenly_spaced(spins, holds_yaw)).index(thrusts, WEIGHT)
    assert found == pytest.approx([healthy, without_first], abs=1e-4)


@pytest.mark.parametrize("spins", ["PNPN", "PNPNPN", "PPNNPPNN"])
def test_weakened_rotors_agree_with_the_convex_hull(spins):
    columns = evenly_spaced(spins)
    thrusts = 2 * MOST * np.random.default_rng(1).uniform(0.6, 1, len(spins))
    corners = np.array(list(itertools.product((0, 1), repeat=len(spins)))) * thrusts @ columns.T
    distance = -(ConvexHull(corners).equations @ [WEIGHT, 0, 0, 0, 1]).max()
    assert Authority(columns).index(thrusts, WEIGHT) == pytest.approx(distance, rel=1e-6)


def test_rotors_that_all_turn_one_way_cannot_hover():
    assert Authority(evenly_spaced("PPPP")).index(np.full(4, MOST), WEIGHT) < 0
