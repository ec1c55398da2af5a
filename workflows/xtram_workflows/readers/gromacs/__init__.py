"""GROMACS temperature replica exchange: logs, energy files and trajectories."""

from xtram_workflows.readers.gromacs._run import read_gromacs

__all__ = ["read_gromacs"]
