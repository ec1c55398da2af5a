"""A discrete state for every frame: basins, a grid, TICA clusters or the user's own labels.

States that the user defines are sums of those, and so are the metastable ones.
"""

from xtram_workflows.states._assign import States, assign_states
from xtram_workflows.states._cells import edges_of, grid, pieces, within_period, without_gaps
from xtram_workflows.states._clusters import as_matrices
from xtram_workflows.states._labels import LabelSource

__all__ = [
    "LabelSource",
    "States",
    "as_matrices",
    "assign_states",
    "edges_of",
    "grid",
    "pieces",
    "within_period",
    "without_gaps",
]
