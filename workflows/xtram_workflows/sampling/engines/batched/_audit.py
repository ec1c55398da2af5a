"""OpenMM's check of the batched engine: a context recomputes the energies and forces of real frames."""

from __future__ import annotations

from typing import Any

import numpy as np
import openmm

from xtram.numerics import Floats
from xtram_workflows.errors import UnsoundRun
from xtram_workflows.sampling._ladder import Ladder
from xtram_workflows.sampling.engines._hamiltonians import Hamiltonians
from xtram_workflows.sampling.engines._openmm import OpenMMEngine
from xtram_workflows.sampling.engines._platforms import Hardware

# Single precision leaves a peptide's energy off by up to 0.003 kJ/mol, and a force by up to 0.05 kJ/mol/nm.
_ENERGY_TOLERANCE, _ENERGY_TOLERANCE_PER_ATOM = 0.01, 1e-4  # kJ/mol
_FORCE_TOLERANCE = 0.2  # kJ/mol/nm
_RELATIVE_TOLERANCE = 5e-5  # of an energy, and of the largest force, which matters where atoms clash
_CLASH = 1e12  # kJ/mol. Beyond it single precision may overflow, and the first step blows up in any case
_WIDEST = 1000.0  # nm. Farther apart than this, single precision places an atom no better than to 3 × 10⁻⁵ nm
_ADVICE = 'The frames up to the last checkpoint are kept. To go on, set sampling.platform = "CPU" or "Reference".'


class FailedAudit(UnsoundRun):
    """Its one argument is what was found."""

    def __str__(self) -> str:
        return f"The batched engine failed its audit by OpenMM: {self.args[0]}. {_ADVICE}"


class Auditor:
    """It uses the Reference platform, in double precision, and takes no shortcut to a bias's energy."""

    def __init__(self, engine: OpenMMEngine, ladder: Ladder) -> None:
        system = openmm.XmlSerializer.deserialize(engine.system)
        self._system: Any = system  # which owns the forces
        self.hamiltonians = Hamiltonians(ladder, system, engine.biases, group=0, may_regroup=True)
        self._context = Hardware("Reference").context(system, openmm.VerletIntegrator(0.001), 0)

    def check(self, positions: Floats, own: int, energies: Floats, forces: Floats) -> None:
        """One walker's ``energies`` in every Hamiltonian, and its ``forces`` in its ``own``."""
        if np.ptp(positions, axis=0).max() > _WIDEST:
            raise FailedAudit(f"molecules have drifted over {_WIDEST:g} nm apart, too far for single precision")
        self._context.setPositions(positions)
        self.hamiltonians.enter(self._context, own)
        state = self._context.getState(getEnergy=True, getForces=True)
        own_energy, exact_forces = state.getPotentialEnergy()._value, state.getForces(asNumpy=True)._value
        exact = own_energy + self.hamiltonians.evaluated_differences(self._context, own)
        if not abs(own_energy) < _CLASH:
            return
        allowed = _ENERGY_TOLERANCE + _ENERGY_TOLERANCE_PER_ATOM * len(positions) + _RELATIVE_TOLERANCE * np.abs(exact)
        for number in np.flatnonzero(~(np.abs(energies - exact) <= allowed) & (np.abs(exact) < _CLASH)):
            where = f" in Hamiltonian {number}" * (len(exact) > 1)
            raise FailedAudit(
                f"a frame's energy{where} is {energies[number]:.4f} kJ/mol, where OpenMM has {exact[number]:.4f}"
            )
        errors, sizes = (np.linalg.norm(one, axis=1) for one in (forces - exact_forces, exact_forces))
        atom = int(np.argmax(errors))
        if not errors[atom] <= _FORCE_TOLERANCE + _RELATIVE_TOLERANCE * sizes.max():
            raise FailedAudit(f"the force on atom {atom} is off by {errors[atom]:.3g} kJ/mol/nm, of {sizes[atom]:.4g}")
