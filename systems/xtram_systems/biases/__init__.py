"""Terms added to an OpenMM system: the von Mises bias, umbrella windows and solute tempering."""

from xtram_systems.biases._solute_tempering import add_solute_tempering, solute_tempering_parameters
from xtram_systems.biases._umbrella import UMBRELLA_CENTER, UMBRELLA_K, add_umbrella
from xtram_systems.biases._von_mises import BASINS, VonMisesBias, von_mises_force

__all__ = [
    "BASINS",
    "UMBRELLA_CENTER",
    "UMBRELLA_K",
    "VonMisesBias",
    "add_solute_tempering",
    "add_umbrella",
    "solute_tempering_parameters",
    "von_mises_force",
]
