"""Named coordinates: functions of a frame, each with a unit and perhaps a period.

A ``Catalog`` finds one by its name, among a simulation's columns or by mdtraj, chunk by chunk and cached.
``Geometries`` are those that a force can act on. Here too are atom selections, imaging and reference structures.
"""

from xtram_workflows.coordinates._catalog import FRACTION, Catalog, Geometries
from xtram_workflows.coordinates._features import (
    checked_feature_count,
    farthest_from_start,
    molecular_features,
    ramachandran,
)
from xtram_workflows.coordinates._flattened import flattened_geometries
from xtram_workflows.coordinates._geometries import distances, own_geometry, torsions
from xtram_workflows.coordinates._imaging import Imager, with_their_molecules
from xtram_workflows.coordinates._measuring import pieces_of
from xtram_workflows.coordinates._reference import Reference
from xtram_workflows.coordinates._residues import is_heavy, is_on_trace, shape_atoms, solute_atoms
from xtram_workflows.coordinates._selection import select_atoms

__all__ = [
    "FRACTION",
    "Catalog",
    "Geometries",
    "Imager",
    "Reference",
    "checked_feature_count",
    "distances",
    "farthest_from_start",
    "flattened_geometries",
    "is_heavy",
    "is_on_trace",
    "molecular_features",
    "own_geometry",
    "pieces_of",
    "ramachandran",
    "select_atoms",
    "shape_atoms",
    "solute_atoms",
    "torsions",
    "with_their_molecules",
]
