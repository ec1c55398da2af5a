"""PLUMED's output: metadynamics and OPES, restrained windows, and any other printed bias."""

from xtram_workflows.readers.plumed._columns import is_coordinate
from xtram_workflows.readers.plumed._input import biases_in_input, is_input
from xtram_workflows.readers.plumed._read import read_plumed, with_printed_biases

__all__ = ["biases_in_input", "is_coordinate", "is_input", "read_plumed", "with_printed_biases"]
