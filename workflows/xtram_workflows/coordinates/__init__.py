"""Named coordinates: functions of a frame, each with a unit and perhaps a period.

A ``Catalog`` finds one by its name, among a simulation's columns or by mdtraj, chunk by chunk and cached.
``Variables`` are those that a force can act on. Here too are atom selections, imaging and reference structures.
"""

from xtram_workflows.coordinates._catalog import FRACTION, OF_A_REFERENCE, Catalog, Variables
from xtram_workflows.coordinates._conformation import AngleTable, angles_of, defining_angles
from xtram_workflows.coordinates._features import (
    can_fold,
    check_can_fold,
    checked_feature_count,
    farthest_from_start,
    has_one_ramachandran,
    molecular_features,
    ramachandran,
    traces_of,
)
from xtram_workflows.coordinates._flattened import asks_for_rotatable, flattened_variables
from xtram_workflows.coordinates._graphs import graph_of, relabellings_of, using_rdkit, with_a_graph
from xtram_workflows.coordinates._imaging import Imager
from xtram_workflows.coordinates._measuring import pieces_of
from xtram_workflows.coordinates._protons import NOE, NOE_POWER, noe_distances, proton_couplings
from xtram_workflows.coordinates._reference import Reference, frame_as_reference
from xtram_workflows.coordinates._residues import (
    is_heavy,
    is_on_trace,
    neighbors_of,
    not_liquid_atoms,
    shape_atoms,
    solute_atoms,
)
from xtram_workflows.coordinates._selection import select_atoms
from xtram_workflows.coordinates._variables import built_in_variables, own_variable, torsion_count, torsions

__all__ = [
    "FRACTION",
    "NOE",
    "NOE_POWER",
    "OF_A_REFERENCE",
    "AngleTable",
    "Catalog",
    "Imager",
    "Reference",
    "Variables",
    "angles_of",
    "asks_for_rotatable",
    "built_in_variables",
    "can_fold",
    "check_can_fold",
    "checked_feature_count",
    "defining_angles",
    "farthest_from_start",
    "flattened_variables",
    "frame_as_reference",
    "graph_of",
    "has_one_ramachandran",
    "is_heavy",
    "is_on_trace",
    "molecular_features",
    "neighbors_of",
    "noe_distances",
    "not_liquid_atoms",
    "own_variable",
    "pieces_of",
    "proton_couplings",
    "ramachandran",
    "relabellings_of",
    "select_atoms",
    "shape_atoms",
    "solute_atoms",
    "torsion_count",
    "torsions",
    "traces_of",
    "using_rdkit",
    "with_a_graph",
]
