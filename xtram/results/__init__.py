"""What callers get: ``estimate``, its ``Result``, a ``Target`` of that, and scans over length and lag."""

from xtram.results._display import estimates_frame
from xtram.results._estimate import estimate
from xtram.results._result import Result, with_macrostates
from xtram.results._scans import Scan, convergence, lag_scan
from xtram.results._surface import Surface
from xtram.results._target import Target, plain_sums, population_reader

__all__ = [
    "Result",
    "Scan",
    "Surface",
    "Target",
    "convergence",
    "estimate",
    "estimates_frame",
    "lag_scan",
    "plain_sums",
    "population_reader",
    "with_macrostates",
]
