"""From a study to the first checkpoint: the system, the ladder, the hardware, pilots and equilibration."""

from xtram_workflows.sampling.setup._assemble import BuiltSystem, StartingSystem, assemble
from xtram_workflows.sampling.setup._phases import PhaseRunner, StoppedEarly
from xtram_workflows.sampling.setup._prepare import SetupSequence, check_ladder, most_walkers, protocol_on, repeats_of
from xtram_workflows.sampling.setup._resources import ComputeResources, Workload, choose_resources
from xtram_workflows.sampling.setup._sizes import check_walkers

__all__ = [
    "BuiltSystem",
    "ComputeResources",
    "PhaseRunner",
    "SetupSequence",
    "StartingSystem",
    "StoppedEarly",
    "Workload",
    "assemble",
    "check_ladder",
    "check_walkers",
    "choose_resources",
    "most_walkers",
    "protocol_on",
    "repeats_of",
]
