"""Equilibrium populations from simulations at several thermodynamic states: arrays in, results out."""

from xtram.checks import Finding, Verdict
from xtram.data import Dataset, Settling
from xtram.errors import InputError
from xtram.results import Result, Scan, Surface, Target, convergence, estimate, lag_scan
from xtram.weights import Estimate

__version__ = "0.1.0"

__all__ = [
    "Dataset",
    "Estimate",
    "Finding",
    "InputError",
    "Result",
    "Scan",
    "Settling",
    "Surface",
    "Target",
    "Verdict",
    "convergence",
    "estimate",
    "lag_scan",
]
