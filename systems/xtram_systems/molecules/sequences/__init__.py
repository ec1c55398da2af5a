"""Peptides from their sequences, and side chains from their geometry."""

from xtram_systems.molecules.sequences._chain import capped_alanines, next_point
from xtram_systems.molecules.sequences._sequence import peptide
from xtram_systems.molecules.sequences._side_chains import is_l, is_sound, rebuild

__all__ = ["capped_alanines", "is_l", "is_sound", "next_point", "peptide", "rebuild"]
