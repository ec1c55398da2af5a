"""GROMACS: temperature replica exchange, simulated tempering, the pull code's umbrella windows, and λ states."""

from xtram_workflows.readers.gromacs._lambdas import read_lambdas
from xtram_workflows.readers.gromacs._parameters import temperature_in_log
from xtram_workflows.readers.gromacs._pull import read_pull
from xtram_workflows.readers.gromacs._run import read_gromacs
from xtram_workflows.readers.gromacs._settings import PULL_CODE, settings_in_edr, settings_in_log, settings_in_tpr

__all__ = [
    "PULL_CODE",
    "read_gromacs",
    "read_lambdas",
    "read_pull",
    "settings_in_edr",
    "settings_in_log",
    "settings_in_tpr",
    "temperature_in_log",
]
