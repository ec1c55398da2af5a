"""From files and folders to a ``Simulation``. Each reader lists itself when it is imported here, in any order."""

import xtram_workflows.readers.amber
import xtram_workflows.readers.general
import xtram_workflows.readers.gromacs
import xtram_workflows.readers.lammps
import xtram_workflows.readers.openmm
import xtram_workflows.readers.plumed
from xtram_workflows.readers._notes import ReaderNotes
from xtram_workflows.readers._options import ReaderOptions
from xtram_workflows.readers._recognise import read_paths

__all__ = ["ReaderNotes", "ReaderOptions", "read_paths"]
