"""An OpenMM system with its topology and positions, and how a force field makes one."""

from __future__ import annotations

import random
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
from openmm import app, unit

from xtram_systems.errors import BuildError
from xtram_systems.molecules._structure import in_nm


@dataclass(frozen=True)
class Molecule:
    """Any OpenMM system, for `xtram_workflows.run`.

    Parameters
    ----------
    system
        An `openmm.System`.
    topology
        The `openmm.app.Topology` of the same atoms.
    positions
        (atoms, 3), in nm or as an OpenMM quantity. They are kept as an array in nm.
    integrator
        A thermostatted integrator to use in place of `LangevinMiddleIntegrator`.

    Examples
    --------
    >>> built = xtram_systems.alanine_dipeptide("vacuum")  # stands in for your own
    >>> xtram_systems.Molecule(built.system, built.topology, built.positions).positions.shape
    (22, 3)
    """

    system: Any
    topology: Any
    positions: Any
    integrator: Any = None

    def __post_init__(self) -> None:
        positions = in_nm(self.positions)
        particles, atoms = self.system.getNumParticles(), self.topology.getNumAtoms()
        if atoms != particles or positions.shape != (particles, 3):
            raise BuildError(
                f"The system has {particles} particles, the topology {atoms} atoms and the positions the shape "
                f"{positions.shape}. All three must describe the same atoms."
            )
        if not np.isfinite(positions).all():
            raise BuildError(f"The position of atom {np.argwhere(~np.isfinite(positions))[0, 0]} is not a number.")
        object.__setattr__(self, "positions", positions)


@dataclass(frozen=True)
class Options:
    """How any force field is to be applied, in nm and amu. ``solvent`` is what was asked for."""

    solvent: str | None = None
    cutoff: float = 1.0
    switch_distance: float | None = None
    hydrogen_mass: float | None = None

    def for_create_system(self, periodic: bool) -> dict[str, Any]:
        """PME in a box, no cutoff without one, bonds to hydrogen constrained."""
        options = {
            "nonbondedMethod": app.PME if periodic else app.NoCutoff,
            "nonbondedCutoff": self.cutoff * unit.nanometer,
            "constraints": app.HBonds,
            "hydrogenMass": None if self.hydrogen_mass is None else self.hydrogen_mass * unit.amu,
        }
        if self.switch_distance is None:
            return options
        if not periodic:
            raise BuildError("switch_distance needs a periodic box, since without one nothing is cut off.")
        return options | {"switchDistance": self.switch_distance * unit.nanometer}


@contextmanager
def repeatable_modeller() -> Iterator[None]:
    """``Modeller`` places hydrogens and ions with Python's global generator: fix it, then hand it back."""
    state = random.getstate()
    random.seed(0)
    try:
        yield
    finally:
        random.setstate(state)
