"""Peptides from their sequences, and side chains from their geometry."""

from xtram_systems.molecules.sequences._chain import capped_alanines, next_point
from xtram_systems.molecules.sequences._d_residues import mirror_d_residues
from xtram_systems.molecules.sequences._methylation import N_METHYL, methylated
from xtram_systems.molecules.sequences._sequence import peptide
from xtram_systems.molecules.sequences._side_chains import is_d, is_sound, rebuild
from xtram_systems.molecules.sequences._spelling import spelt

__all__ = [
    "N_METHYL",
    "capped_alanines",
    "is_d",
    "is_sound",
    "methylated",
    "mirror_d_residues",
    "next_point",
    "peptide",
    "rebuild",
    "spelt",
]
