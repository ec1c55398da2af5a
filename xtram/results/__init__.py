"""What callers get: ``estimate``, its ``Result``, a ``Target`` of that, and scans over length and lag."""

from xtram.results._display import estimates_frame
from xtram.results._estimate import estimate
from xtram.results._kinetics import MarkovModelEstimator
from xtram.results._result import Result, markov_estimator, with_macrostates
from xtram.results._scans import Scan, convergence, lag_scan
from xtram.results._surface import Surface
from xtram.results._target import Target, context_of, population_reader

__all__ = [
    "MarkovModelEstimator",
    "Result",
    "Scan",
    "Surface",
    "Target",
    "context_of",
    "convergence",
    "estimate",
    "estimates_frame",
    "lag_scan",
    "markov_estimator",
    "population_reader",
    "with_macrostates",
]
