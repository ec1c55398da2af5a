"""What is simulated: model potentials with exact answers, peptides, and a user's own structure."""

from xtram_systems._bias import BASINS, VonMisesBias
from xtram_systems._models import DoubleWell, FoldingModel
from xtram_systems._molecule import BuildError, Molecule
from xtram_systems._peptides import alanine_dipeptide, deca_alanine

__all__ = [
    "BASINS",
    "BuildError",
    "DoubleWell",
    "FoldingModel",
    "Molecule",
    "VonMisesBias",
    "alanine_dipeptide",
    "deca_alanine",
]
