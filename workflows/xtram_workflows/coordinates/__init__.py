"""Named coordinates: functions of a frame, each with a unit and perhaps a period.

A ``Catalog`` finds one by its name, among a simulation's columns or by mdtraj, chunk by chunk and cached.
``Variables`` are those that a force can act on. Here too are atom selections, imaging and reference structures.
"""

from xtram_workflows.coordinates._catalog import FRACTION, Catalog, Variables
from xtram_workflows.coordinates._features import (
    checked_feature_count,
    farthest_from_start,
    molecular_features,
    ramachandran,
)
from xtram_workflows.coordinates._flattened import flattened_variables
from xtram_workflows.coordinates._imaging import Imager
from xtram_workflows.coordinates._measuring import pieces_of
from xtram_workflows.coordinates._reference import Reference
from xtram_workflows.coordinates._residues import is_heavy, is_on_trace, neighbors_of, shape_atoms, solute_atoms
from xtram_workflows.coordinates._selection import select_atoms
from xtram_workflows.coordinates._variables import own_variable, torsions

__all__ = [
    "FRACTION",
    "Catalog",
    "Imager",
    "Reference",
    "Variables",
    "checked_feature_count",
    "farthest_from_start",
    "flattened_variables",
    "is_heavy",
    "is_on_trace",
    "molecular_features",
    "neighbors_of",
    "own_variable",
    "pieces_of",
    "ramachandran",
    "select_atoms",
    "shape_atoms",
    "solute_atoms",
    "torsions",
]
