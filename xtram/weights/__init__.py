"""From a solution to the weight of each frame at a target, with replicates and 95 % intervals.

An array whose last axis is 1 + blocks holds an estimate and then its jackknife replicates.
"""

from xtram.weights._blocks import Blocks
from xtram.weights._distribution import Distribution, is_thin
from xtram.weights._fit import METHODS, Aim, Fit, Settings, fit_to
from xtram.weights._jackknife import Estimate, critical, interval, log_odds, population, standard_error

__all__ = [
    "METHODS",
    "Aim",
    "Blocks",
    "Distribution",
    "Estimate",
    "Fit",
    "Settings",
    "critical",
    "fit_to",
    "interval",
    "is_thin",
    "log_odds",
    "population",
    "standard_error",
]
