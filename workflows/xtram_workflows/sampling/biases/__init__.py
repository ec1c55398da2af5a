"""What a study adds to a molecule's energy. Each bias is defined once, as OpenMM forces, which both engines run."""

from xtram_workflows.sampling.biases._bias import Bias, Construction, KnownEnergies, ScaledForces
from xtram_workflows.sampling.biases._flattening import ANGLES, FLATTENING, LENGTHS, POINTS, Flattening
from xtram_workflows.sampling.biases._restraints import Restraints
from xtram_workflows.sampling.biases._solute_tempering import SoluteTempering
from xtram_workflows.sampling.biases._umbrellas import Umbrellas

BIASES: list[type[Bias]] = [SoluteTempering, Umbrellas, Restraints, Flattening]
"""In the order in which they are added. Solute tempering comes first, so that it scales none of the others."""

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
    "ScaledForces",
]
