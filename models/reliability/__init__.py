"""Offline reliability: redundancy, fault coverage, imperfect detection and maintenance.

The names here are public, and docs/python.md describes them. The modules are private.
"""

from .bounds import steady_bound
from .chain import Chain
from .checks import ModelError
from .coverage import CoverageSolver, Situation
from .cycles import CycleModel, Sojourn
from .dependent import DependentPolicy
from .ellipsoids import LinearSystem
from .periodic import best_period
from .recovery import Recovery
from .redundancy import Group
from .semi_markov import FdiModel
from .spread import Moments

__all__ = [
    "Chain",
    "CoverageSolver",
    "CycleModel",
    "DependentPolicy",
    "FdiModel",
    "Group",
    "LinearSystem",
    "ModelError",
    "Moments",
    "Recovery",
    "Situation",
    "Sojourn",
    "best_period",
    "steady_bound",
]
