"""GROMACS: temperature replica exchange, simulated tempering, the pull code's umbrella windows, and λ states."""

import xtram_workflows.readers.gromacs._readers
from xtram_workflows.readers.gromacs._parameters import temperature_in_log
from xtram_workflows.readers.gromacs._settings import PULL_CODE

__all__ = ["PULL_CODE", "temperature_in_log"]
