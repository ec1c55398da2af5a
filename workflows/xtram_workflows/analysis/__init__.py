"""The estimates for one simulation at one target, and the numbers behind its figures, as plain data."""

from xtram_workflows.analysis._aim import aim_of
from xtram_workflows.analysis._diagnostics import Diagnostics, Sums
from xtram_workflows.analysis._estimates import Estimates, estimates_of
from xtram_workflows.analysis._observables import Mean
from xtram_workflows.analysis._portraits import Portrait, aligned_batches, places_and_weights, resampled

__all__ = [
    "Diagnostics",
    "Estimates",
    "Mean",
    "Portrait",
    "Sums",
    "aim_of",
    "aligned_batches",
    "estimates_of",
    "places_and_weights",
    "resampled",
]
