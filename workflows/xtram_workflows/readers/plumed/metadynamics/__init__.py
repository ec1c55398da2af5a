"""The bias of metadynamics at each frame, from its hills and grids."""

from xtram_workflows.readers.plumed.metadynamics._grid import grid_named
from xtram_workflows.readers.plumed.metadynamics._hills import Hills, read_hills
from xtram_workflows.readers.plumed.metadynamics._history import lays_no_hills
from xtram_workflows.readers.plumed.metadynamics._weights import (
    grows,
    has_offset,
    is_of_hills,
    printed_rbias,
    rbias_from_hills,
)

__all__ = [
    "Hills",
    "grid_named",
    "grows",
    "has_offset",
    "is_of_hills",
    "lays_no_hills",
    "printed_rbias",
    "rbias_from_hills",
    "read_hills",
]
