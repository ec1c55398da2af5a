"""What a study adds to a molecule's energy. Each bias is defined once, as OpenMM forces, which both engines run."""

from xtram_workflows.sampling.biases._bias import BIASES, Bias, Construction, KnownEnergies, scaled_forces_of
from xtram_workflows.sampling.biases._flattening import ANGLES, FLATTENING, LENGTHS, POINTS, Flattening
from xtram_workflows.sampling.biases._restraints import Restraints
from xtram_workflows.sampling.biases._solute_tempering import SoluteTempering
from xtram_workflows.sampling.biases._umbrellas import Umbrellas

__all__ = [
    "ANGLES",
    "BIASES",
    "FLATTENING",
    "LENGTHS",
    "POINTS",
    "Bias",
    "Construction",
    "Flattening",
    "KnownEnergies",
    "Restraints",
    "SoluteTempering",
    "Umbrellas",
    "scaled_forces_of",
]
