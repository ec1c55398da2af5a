"""Molecules that are given by their chemistry. RDKit reads and perceives them, and OpenFF gives them parameters.

Import this only where it is needed, since both are optional.
"""

from importlib.util import find_spec

from xtram_systems.errors import INSTALL_OPENFF, BuildError

if find_spec("rdkit") is None:
    raise BuildError(
        "This needs RDKit, which `pip install rdkit` adds. Parameters for small molecules need OpenFF as well. "
        + INSTALL_OPENFF
    )

from xtram_systems.small_molecules._building import Parameters, from_chemistry
from xtram_systems.small_molecules._conversion import chemistry_of, with_bond_orders
from xtram_systems.small_molecules._ligands import with_ligands
from xtram_systems.small_molecules._perception import common_graphs, perceived
from xtram_systems.small_molecules._reading import from_molblock, from_sdf, from_smiles, is_the_same, poses_of

__all__ = [
    "Parameters",
    "chemistry_of",
    "common_graphs",
    "from_chemistry",
    "from_molblock",
    "from_sdf",
    "from_smiles",
    "is_the_same",
    "perceived",
    "poses_of",
    "with_bond_orders",
    "with_ligands",
]
