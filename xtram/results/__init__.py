"""What callers get: ``estimate``, its ``Result``, a ``Target`` of that, and scans over length and lag."""

from xtram.results._estimate import estimate
from xtram.results._result import Result
from xtram.results._scans import Scan, convergence, lag_scan
from xtram.results._surface import Surface
from xtram.results._target import Target, population_reader

__all__ = ["Result", "Scan", "Surface", "Target", "convergence", "estimate", "lag_scan", "population_reader"]
