"""Many walkers of one small molecule at once, each in its own lane of the processor's vector registers.

One molecule has too few atoms to fill those registers. But walkers share every bond and parameter, so a plain loop over
the atoms serves 8 or 16 of them with each instruction. ``forces`` reads OpenMM's system, `_langevin` steps, `_batch`
holds one register's worth of walkers, and `_audit` has OpenMM check the result.
"""

from xtram_workflows.sampling.engines.batched._audit import FailedAudit
from xtram_workflows.sampling.engines.batched._engine import BatchedEngine, lanes_here
from xtram_workflows.sampling.engines.batched.forces import NotCovered

__all__ = ["BatchedEngine", "FailedAudit", "NotCovered", "lanes_here"]
