"""PLUMED's output: metadynamics and OPES, restrained windows, and any other printed bias."""

from xtram_workflows.readers.plumed._columns import is_coordinate
from xtram_workflows.readers.plumed._read import with_printed_biases

__all__ = ["is_coordinate", "with_printed_biases"]
