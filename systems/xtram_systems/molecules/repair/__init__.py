"""A structure's flaws: found, put into words and mended."""

from xtram_systems.molecules.repair._audit import REPAIRABLE, audit, mismatches, refusal, would_mislead
from xtram_systems.molecules.repair._protonation import (
    check_variants,
    metal_ligands,
    sequence_of,
    variants_for_modeller,
    warn_of_thiols,
    without_false_disulfides,
)
from xtram_systems.molecules.repair._repair import repaired
from xtram_systems.molecules.repair._survey import ring_bond, strands

__all__ = [
    "REPAIRABLE",
    "audit",
    "check_variants",
    "metal_ligands",
    "mismatches",
    "refusal",
    "repaired",
    "ring_bond",
    "sequence_of",
    "strands",
    "variants_for_modeller",
    "warn_of_thiols",
    "without_false_disulfides",
    "would_mislead",
]
