"""LAMMPS ``temper``: the universe log, and the log and dump of each walker."""

from xtram_workflows.readers.lammps._run import TEMPER_HEADER, read_lammps
from xtram_workflows.readers.lammps._settings import settings_in_log

__all__ = ["TEMPER_HEADER", "read_lammps", "settings_in_log"]
