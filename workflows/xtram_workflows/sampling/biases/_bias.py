"""What every bias has."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, ClassVar, Protocol

from xtram.numerics import Floats
from xtram_systems.chemistry import MolecularGraph
from xtram_systems.molecules import Changes
from xtram_workflows.collective_variables import CollectiveVariable
from xtram_workflows.sampling._ladder import Ladder
from xtram_workflows.study import StudyTables

BIASES: list[type[Bias]] = []
"""A bias is listed here as soon as its file is imported."""
KnownEnergies = Callable[[Floats, Floats], Floats]
"""From one frame's positions and box, to a bias's energy in every Hamiltonian."""


@dataclass(frozen=True)
class Construction:
    """A system that biases are being added to. ``topology`` is mdtraj's, and ``start`` the first positions and box.

    A bias may change the OpenMM ``system``, append ``forces``, give context ``parameters`` a value for each ensemble,
    and tell the user through ``facts`` and ``changes``. ``unbiased`` has the parameters' values at the analysis's
    target, where those differ from the first ensemble's. The ``forces`` join the system last, so that solute tempering
    scales none of them.
    """

    study: StudyTables
    topology: Any
    system: Any
    built_positions: Floats
    start: tuple[Floats, Floats]
    changes: Changes
    facts: dict[str, Any]
    parameters: dict[str, list[float]]
    graph: MolecularGraph | None
    unbiased: dict[str, float] = field(default_factory=dict)
    forces: list[Any] = field(default_factory=list)

    @property
    def is_periodic(self) -> bool:
        return bool(self.system.usesPeriodicBoundaryConditions())


class ScaledForces(Protocol):
    """Forces that are not in the stored system. Each Hamiltonian has them times its value of ``parameter``."""

    parameter: str
    forces: list[Any]

    def update(self, ladder: Ladder, factor: float) -> None:
        """Sets the forces to the ladder's tables, times a factor."""


@dataclass(frozen=True)
class Bias(ABC):
    """A run stores its forces in ``system.xml``, its parameters in the ladder, and its ``variables`` under ``key``.

    Each frame records the variables of a bias that ``is_recorded``. Only `add` must be defined.
    """

    variables: list[CollectiveVariable]

    key: ClassVar[str]
    is_recorded: ClassVar[bool] = False
    known_parameters: ClassVar[frozenset[str]] = frozenset()

    def __init_subclass__(cls) -> None:
        BIASES.append(cls)

    @staticmethod
    @abstractmethod
    def add(construction: Construction) -> list[CollectiveVariable]:
        """Adds the bias if the study asks for it, and returns the variables that it acts on."""

    def known_energies(self, ladder: Ladder) -> KnownEnergies | None:
        """Spares an OpenMM context a call for each setting of the ``known_parameters``."""
        return None

    def scaled_forces(self, ladder: Ladder, *, periodic: bool) -> ScaledForces | None:
        """Of a bias whose tables the ladder holds."""
        return None


def scaled_forces_of(biases: list[Bias], ladder: Ladder, *, periodic: bool) -> list[ScaledForces]:
    return [scaled for bias in biases if (scaled := bias.scaled_forces(ladder, periodic=periodic))]
