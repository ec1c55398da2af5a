"""GROMACS: temperature replica exchange, the pull code's umbrella windows, and λ states."""

from xtram_workflows.readers.gromacs._lambdas import read_lambdas
from xtram_workflows.readers.gromacs._parameters import biases_in_log, temperature_in_log
from xtram_workflows.readers.gromacs._pull import read_pull
from xtram_workflows.readers.gromacs._run import read_gromacs

__all__ = ["biases_in_log", "read_gromacs", "read_lambdas", "read_pull", "temperature_in_log"]
