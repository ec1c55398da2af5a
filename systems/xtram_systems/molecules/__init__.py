"""OpenMM systems with their topology and positions: the paper's peptides, or built from a user's files."""

from xtram_systems.molecules._files import from_amber, from_gromacs, from_structure, from_xml, parse_structure
from xtram_systems.molecules._molecule import Molecule
from xtram_systems.molecules._peptides import alanine_dipeptide, deca_alanine

__all__ = [
    "Molecule",
    "alanine_dipeptide",
    "deca_alanine",
    "from_amber",
    "from_gromacs",
    "from_structure",
    "from_xml",
    "parse_structure",
]
