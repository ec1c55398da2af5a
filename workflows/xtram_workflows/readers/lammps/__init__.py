"""LAMMPS ``temper``: the universe log, and the log and dump of each walker."""

import xtram_workflows.readers.lammps._run
