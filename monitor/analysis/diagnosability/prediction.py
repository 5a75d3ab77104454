"""The smallest steps that the monitor would name, and tell from one another.

The χ² that a fault brings grows with the square of its size. A rival explains the share cos² of
it, where the cosine is that between the two signatures.
"""

import itertools
import math
from typing import Any

from monitor.analysis.diagnosability.excitation import Excitation
from monitor.analysis.diagnosability.signatures import Signatures
from monitor.checks.faults.bank import EXCLUDING_COST
from monitor.checks.faults.declared import DeclaredFault
from monitor.checks.faults.onsets import STEP_COST
from monitor.config.checked import Config

_DETECTOR_LOSS = 256.0  # times the size for a matched filter, up to which the detector is tried
_BISECTIONS = 7  # which find the size to 4 %
_EXAMPLE_SHARE = 0.25  # of the limit of a fault's band: by default a change of 10 %


def predict(config: Config, excitation: Excitation) -> dict[str, Any]:
    """Plain data. Changes are in each fault's own unit, and None where there is none to give."""
    signatures, faults = Signatures(config, excitation), config.faults
    smallest = [_smallest_named(signatures, i, fault) for i, fault in enumerate(faults)]
    pairs = []
    for one, other in itertools.combinations(range(len(faults)), 2):
        changes = [
            _within_limit(faults[i], max(_smallest_isolated(signatures, i, j), smallest[i]))
            for i, j in ((one, other), (other, one))
        ]
        pairs.append(
            {
                "faults": [faults[one].target, faults[other].target],
                "isolable": None not in changes,
                "smallest_changes": changes,
            }
        )
    return {
        "excitation": excitation.description,
        "duration": float(signatures.times[-1]),
        "faults": [_describe(signatures, i, each, smallest[i]) for i, each in enumerate(faults)],
        "pairs": pairs,
    }


def _describe(
    signatures: Signatures, position: int, fault: DeclaredFault, smallest: float
) -> dict[str, Any]:
    example = _EXAMPLE_SHARE * _limit(fault)
    delay = signatures.detection_time(position, example) if example >= smallest else math.inf
    return {
        "fault": fault.target,
        "healthy": fault.healthy,
        "limit": fault.scale * _limit(fault),
        "detectable": smallest <= _limit(fault),
        "smallest_change": fault.scale * smallest if math.isfinite(smallest) else None,
        "example_change": fault.scale * example,
        "example_delay": delay if math.isfinite(delay) else None,
    }


def _smallest_named(signatures: Signatures, position: int, fault: DeclaredFault) -> float:
    """It must be detected, outweigh the healthy model, and be no less than the least change."""
    information = signatures.information[position, position]
    if not information > 1e-12:  # less is rounding error
        return math.inf
    low = max(math.sqrt((STEP_COST + EXCLUDING_COST) / information), fault.least)
    high = _DETECTOR_LOSS * low
    if signatures.detection_time(position, low) < math.inf:
        return low
    if signatures.detection_time(position, high) == math.inf:
        return math.inf
    for _ in range(_BISECTIONS):
        middle = math.sqrt(low * high)
        is_detected = signatures.detection_time(position, middle) < math.inf
        low, high = (low, middle) if is_detected else (middle, high)
    return high


def _smallest_isolated(signatures: Signatures, true: int, rival: int) -> float:
    information = signatures.information
    left = information[true, true]
    if information[rival, rival] > 0.0:
        left -= information[true, rival] ** 2 / information[rival, rival]
    if left <= 0.0 or signatures.equivalence.holds(true, rival):
        return math.inf
    return math.sqrt(EXCLUDING_COST / left)


def _limit(fault: DeclaredFault) -> float:
    """The change at which its PPR is 0, on the further side of a band that has two."""
    low, _, _, high = fault.band.corners
    return max(side for side in (-low, high) if math.isfinite(side)) / fault.scale


def _within_limit(fault: DeclaredFault, change: float) -> float | None:
    return fault.scale * change if change <= _limit(fault) else None
