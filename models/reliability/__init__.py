"""Offline reliability: redundancy, fault coverage, imperfect detection and maintenance.

The names here are public, and docs/python.md describes them. The modules are private.
"""

from .bounding_ellipsoid import steady_bound
from .condition_based_maintenance import DependentPolicy
from .coverage import CoverageSolver, Situation
from .discrete_semi_markov import CycleModel, Sojourn
from .linear_system import LinearSystem
from .markov_chain import Chain
from .periodic_maintenance import best_period
from .recovery import Recovery
from .redundancy import Group
from .semi_markov import FdiModel
from .state_distribution import Moments
from .validation import ModelError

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
