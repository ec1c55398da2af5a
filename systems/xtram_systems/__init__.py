"""What is simulated: model potentials with exact answers, peptides, and a user's own structure."""

from xtram_systems.biases import BASINS, VonMisesBias
from xtram_systems.errors import BuildError
from xtram_systems.models import DoubleWell, FoldingModel
from xtram_systems.molecules import Molecule, alanine_dipeptide, deca_alanine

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
