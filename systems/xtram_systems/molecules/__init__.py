"""Molecules: the paper's peptides, a sequence, or a user's files, audited and repaired."""

from xtram_systems.molecules._changes import Changes
from xtram_systems.molecules._charmm import NamedText, box_in, from_charmm, listed_files
from xtram_systems.molecules._evidence import as_simulated
from xtram_systems.molecules._files import from_amber, from_gromacs, from_xml
from xtram_systems.molecules._force_field import DRUDE_REFUSAL, Recipe, from_structure, with_hydrogens
from xtram_systems.molecules._implicit import dielectric_of
from xtram_systems.molecules._molecule import Molecule, Options
from xtram_systems.molecules._parameters import global_parameters
from xtram_systems.molecules._parsing import parse_models
from xtram_systems.molecules._peptides import alanine_dipeptide, deca_alanine
from xtram_systems.molecules._residues import STANDARD, labels
from xtram_systems.molecules._solvent import solvent_of
from xtram_systems.molecules._starts import conformation
from xtram_systems.molecules._structure import Structure, blaming, in_nm, pdb_text, with_usable_ids
from xtram_systems.molecules.repair import sequence_of
from xtram_systems.molecules.sequences import methylated, peptide, spelt

__all__ = [
    "DRUDE_REFUSAL",
    "STANDARD",
    "Changes",
    "Molecule",
    "NamedText",
    "Options",
    "Recipe",
    "Structure",
    "alanine_dipeptide",
    "as_simulated",
    "blaming",
    "box_in",
    "conformation",
    "deca_alanine",
    "dielectric_of",
    "from_amber",
    "from_charmm",
    "from_gromacs",
    "from_structure",
    "from_xml",
    "global_parameters",
    "in_nm",
    "labels",
    "listed_files",
    "methylated",
    "parse_models",
    "pdb_text",
    "peptide",
    "sequence_of",
    "solvent_of",
    "spelt",
    "with_hydrogens",
    "with_usable_ids",
]
