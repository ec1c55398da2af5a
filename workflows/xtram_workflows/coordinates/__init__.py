"""Functions of a molecular frame, computed by mdtraj chunk by chunk and cached, and atom selections."""

from xtram_workflows.coordinates._features import helix_fractions, molecular_features, ramachandran
from xtram_workflows.coordinates._selection import backbone_dihedrals, select_atoms

__all__ = ["backbone_dihedrals", "helix_fractions", "molecular_features", "ramachandran", "select_atoms"]
