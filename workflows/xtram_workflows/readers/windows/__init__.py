"""Umbrella windows, whichever program ran them."""

from xtram_workflows.readers.windows._own_biases import MOST_AXES
from xtram_workflows.readers.windows._springs import PER_DEGREE, Spring
from xtram_workflows.readers.windows._windows import (
    OwnBias,
    Window,
    energies_along,
    in_order,
    windows_simulation,
    without_common_springs,
)

__all__ = [
    "MOST_AXES",
    "PER_DEGREE",
    "OwnBias",
    "Spring",
    "Window",
    "energies_along",
    "in_order",
    "windows_simulation",
    "without_common_springs",
]
