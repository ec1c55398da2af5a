"""Forces that are added to a molecule, or scaled in it."""

from xtram_systems.biases._flattening import ANGLES, FLATTENING, LENGTHS, POINTS, DistanceBias, TorsionBias
from xtram_systems.biases._restraints import restraint_force
from xtram_systems.biases._solute_tempering import (
    REST_ROOT,
    REST_SCALE,
    add_solute_tempering,
    solute_tempering_parameters,
)
from xtram_systems.biases._umbrella import UMBRELLAS, umbrella_energies, umbrella_force
from xtram_systems.biases._von_mises import BASINS, VonMisesBias, von_mises_force

__all__ = [
    "ANGLES",
    "BASINS",
    "FLATTENING",
    "LENGTHS",
    "POINTS",
    "REST_ROOT",
    "REST_SCALE",
    "UMBRELLAS",
    "DistanceBias",
    "TorsionBias",
    "VonMisesBias",
    "add_solute_tempering",
    "restraint_force",
    "solute_tempering_parameters",
    "umbrella_energies",
    "umbrella_force",
    "von_mises_force",
]
