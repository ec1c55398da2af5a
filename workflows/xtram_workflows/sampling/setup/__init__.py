"""From a study to the first checkpoint: the system, the ladder, the hardware, pilots and equilibration."""

from xtram_workflows.sampling.setup._assemble import Assembly, Built, assemble
from xtram_workflows.sampling.setup._build import build_model, build_molecule
from xtram_workflows.sampling.setup._equipment import Equipment, Workload, equip
from xtram_workflows.sampling.setup._phases import Phases, StoppedEarly
from xtram_workflows.sampling.setup._prepare import Preparation, check_ladder, most_walkers, repeats_of
from xtram_workflows.sampling.setup._sizes import check_walkers

__all__ = [
    "Assembly",
    "Built",
    "Equipment",
    "Phases",
    "Preparation",
    "StoppedEarly",
    "Workload",
    "assemble",
    "build_model",
    "build_molecule",
    "check_ladder",
    "check_walkers",
    "equip",
    "most_walkers",
    "repeats_of",
]
