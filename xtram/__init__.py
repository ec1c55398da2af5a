"""Equilibrium populations from simulations at several thermodynamic states: arrays in, results out."""

from xtram._dataset import Dataset
from xtram._errors import InputError
from xtram._estimate import estimate
from xtram._jackknife import Estimate
from xtram._result import Result
from xtram._scans import Scan, convergence, lag_scan
from xtram._settling import Settling
from xtram._target import Surface, Target
from xtram._verdict import Verdict

__version__ = "0.1.0"

__all__ = [
    "Dataset",
    "Estimate",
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
