"""A discrete state for every frame: basins, conformers, a grid, TICA clusters or the user's own labels.

States that the user defines are sums of those, and so are the metastable ones.
"""

from xtram_workflows.states._assign import (
    States,
    angle_table,
    assign_states,
    kind_of_states,
    summed,
    with_found_reference,
)
from xtram_workflows.states._cells import edges_of, grid, pieces, within_period, without_gaps
from xtram_workflows.states._clusters import as_matrices
from xtram_workflows.states._conformers import Conformer, Conformers, conformers_of, resampled
from xtram_workflows.states._defined import definitions_of
from xtram_workflows.states._labels import LabelSource
from xtram_workflows.states._wells import WeightedAngles, Wells, wells_of

__all__ = [
    "Conformer",
    "Conformers",
    "LabelSource",
    "States",
    "WeightedAngles",
    "Wells",
    "angle_table",
    "as_matrices",
    "assign_states",
    "conformers_of",
    "definitions_of",
    "edges_of",
    "grid",
    "kind_of_states",
    "pieces",
    "resampled",
    "summed",
    "wells_of",
    "with_found_reference",
    "within_period",
    "without_gaps",
]
