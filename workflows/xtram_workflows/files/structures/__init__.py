"""Structure files, with the elements, bonds and chains that mdtraj misses."""

from xtram_workflows.files.structures._insertion_codes import from_openmm
from xtram_workflows.files.structures._structure_files import STRUCTURES, load_structure, load_topology, structure_kind

__all__ = ["STRUCTURES", "from_openmm", "load_structure", "load_topology", "structure_kind"]
