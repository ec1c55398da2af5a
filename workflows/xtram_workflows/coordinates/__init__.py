"""Functions of a molecular frame, computed by mdtraj chunk by chunk and cached, and atom selections."""

from xtram_workflows.coordinates._features import (
    distances_from_start,
    helix_fractions,
    molecular_features,
    ramachandran,
)
from xtram_workflows.coordinates._imaging import Imager
from xtram_workflows.coordinates._selection import backbone_dihedrals, select_atoms

__all__ = [
    "Imager",
    "backbone_dihedrals",
    "distances_from_start",
    "helix_fractions",
    "molecular_features",
    "ramachandran",
    "select_atoms",
]
