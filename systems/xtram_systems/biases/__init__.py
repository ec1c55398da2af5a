"""Forces that are added to a molecule, or scaled in it."""

from xtram_systems.biases._restraints import restraint_force
from xtram_systems.biases._solute_tempering import (
    REST_ROOT,
    REST_SCALE,
    add_solute_tempering,
    solute_tempering_parameters,
)
from xtram_systems.biases._von_mises import BASINS, VonMisesBias, von_mises_force

__all__ = [
    "BASINS",
    "REST_ROOT",
    "REST_SCALE",
    "VonMisesBias",
    "add_solute_tempering",
    "restraint_force",
    "solute_tempering_parameters",
    "von_mises_force",
]
