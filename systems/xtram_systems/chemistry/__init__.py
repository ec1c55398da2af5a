"""The one account of what atoms are: kinds of residue, elements, bonds and chains.

Building and analysis both go by it, so its functions take the topologies of OpenMM and of mdtraj alike.
"""

from xtram_systems.chemistry._bonds import bonds_by_distance, close_pairs, separations
from xtram_systems.chemistry._chains import is_terminal_pair, link_atoms, links, polymers
from xtram_systems.chemistry._elements import METALS, element_by_mass, element_by_neighbor, element_of_ion, readings
from xtram_systems.chemistry._graph import INVERSION, MACROCYCLE, MolecularGraph, Torsion
from xtram_systems.chemistry._media import OTHER_MEDIA, WATER_MEDIUM, LiquidAtom, Medium, medium_named
from xtram_systems.chemistry._names import (
    AMINO_ACIDS,
    CAPS,
    D_FORMS,
    N_METHYL_FORMS,
    NUCLEOTIDES,
    OTHER_AMINO_ACIDS,
    VARIANTS,
    parent_of,
)
from xtram_systems.chemistry._residues import (
    atom_numbers,
    has_backbone,
    is_amino_acid,
    is_liquid,
    is_monomer,
    is_nucleotide,
    is_protein,
    is_solvent,
    is_water,
    parts_of,
)
from xtram_systems.chemistry._sites import Site, first_model, with_one_location

__all__ = [
    "AMINO_ACIDS",
    "CAPS",
    "D_FORMS",
    "INVERSION",
    "MACROCYCLE",
    "METALS",
    "NUCLEOTIDES",
    "N_METHYL_FORMS",
    "OTHER_AMINO_ACIDS",
    "OTHER_MEDIA",
    "VARIANTS",
    "WATER_MEDIUM",
    "LiquidAtom",
    "Medium",
    "MolecularGraph",
    "Site",
    "Torsion",
    "atom_numbers",
    "bonds_by_distance",
    "close_pairs",
    "element_by_mass",
    "element_by_neighbor",
    "element_of_ion",
    "first_model",
    "has_backbone",
    "is_amino_acid",
    "is_liquid",
    "is_monomer",
    "is_nucleotide",
    "is_protein",
    "is_solvent",
    "is_terminal_pair",
    "is_water",
    "link_atoms",
    "links",
    "medium_named",
    "parent_of",
    "parts_of",
    "polymers",
    "readings",
    "separations",
    "with_one_location",
]
