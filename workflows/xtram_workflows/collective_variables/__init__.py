"""The coordinates that a force can act on: each kind's atoms, unit, period, value on frames, and form as a force."""

from xtram_workflows.collective_variables._dihedral import Dihedral
from xtram_workflows.collective_variables._distance import Distance
from xtram_workflows.collective_variables._variable import KINDS, CollectiveVariable

__all__ = ["KINDS", "CollectiveVariable", "Dihedral", "Distance"]
