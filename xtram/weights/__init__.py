"""From a solution to the weight of each frame at a target, with replicates and 95 % intervals.

An array whose last axis is 1 + blocks holds an estimate and then its jackknife replicates.
"""

from xtram.weights._bipartitions import Bipartition, TransitionCounts
from xtram.weights._blocks import Blocks, blocks_by_age
from xtram.weights._distribution import Distribution, is_thin, most_of_thin
from xtram.weights._fit import METHODS, EstimatorSettings, Fit, TargetState, fit_to
from xtram.weights._free_energies import FreeEnergies
from xtram.weights._jackknife import Estimate, critical, influences, interval, log_odds, population, standard_error
from xtram.weights._timing import time_to_forget, usual_skip_and_lag, without_start
from xtram.weights._variance_bounds import imbalance, least_variance

__all__ = [
    "METHODS",
    "Bipartition",
    "Blocks",
    "Distribution",
    "Estimate",
    "EstimatorSettings",
    "Fit",
    "FreeEnergies",
    "TargetState",
    "TransitionCounts",
    "blocks_by_age",
    "critical",
    "fit_to",
    "imbalance",
    "influences",
    "interval",
    "is_thin",
    "least_variance",
    "log_odds",
    "most_of_thin",
    "population",
    "standard_error",
    "time_to_forget",
    "usual_skip_and_lag",
    "without_start",
]
