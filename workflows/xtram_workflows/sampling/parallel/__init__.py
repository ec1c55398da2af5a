"""Where walkers are propagated: in processes of this machine, or in MPI ranks."""

from xtram_workflows.sampling.parallel._mpi import Ranks, launched_ranks
from xtram_workflows.sampling.parallel._processes import LocalProcesses

__all__ = ["LocalProcesses", "Ranks", "launched_ranks"]
