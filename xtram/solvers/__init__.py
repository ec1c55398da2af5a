"""From samples and energies to the xTRAM solution, and to that solution again with a block of frames left out.

``_xtram`` is the paper's iteration, and the place to start reading. TRAM goes on from its solution.
"""

from xtram.solvers._exchanges import RULES, chunk_frames, densities, is_large
from xtram.solvers._interpolation import NODES, PROBES, TO_COEFFICIENTS, TO_PROBES, TWO_NODES, Interpolation
from xtram.solvers._overlap import OverlapGap, gap_for_overlap, gaps_of, overlap_matrix
from xtram.solvers._replicates import REMAINDER, replicate
from xtram.solvers._table import ExponentialTable
from xtram.solvers._tram import replicate_tram, solve_tram
from xtram.solvers._xtram import Solution, solve

__all__ = [
    "NODES",
    "PROBES",
    "REMAINDER",
    "RULES",
    "TO_COEFFICIENTS",
    "TO_PROBES",
    "TWO_NODES",
    "ExponentialTable",
    "Interpolation",
    "OverlapGap",
    "Solution",
    "chunk_frames",
    "densities",
    "gap_for_overlap",
    "gaps_of",
    "is_large",
    "overlap_matrix",
    "replicate",
    "replicate_tram",
    "solve",
    "solve_tram",
]
