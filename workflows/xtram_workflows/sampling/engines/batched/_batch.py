"""The compiled kernels of one molecule, and the arrays of the one batch of walkers that they work on."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from xtram.numerics import Floats, cache_folder, simd
from xtram.numerics.simd import Code, Compiler, Kernel
from xtram_workflows.sampling.engines.batched._langevin import Motion, compile_steps
from xtram_workflows.sampling.engines.batched._mechanics import Mechanics
from xtram_workflows.sampling.engines.batched.forces import Evaluation, Term, Workspace, load_point


class Batch:
    """`measure` fills ``potentials`` (Hamiltonians, lanes) and ``kinetic`` (1, lanes), in kJ/mol."""

    def __init__(self, mechanics: Mechanics, hamiltonians: int, lanes: int) -> None:
        atoms, self._mechanics = len(mechanics.masses), mechanics
        self._compiler = Compiler(lanes, cache_folder("kernels"))
        self.workspace, self.motion = Workspace.of(atoms, lanes), Motion.of(atoms, lanes)
        self._forces = [self._compiled(term, of_energy=False) for term in mechanics.terms]
        self._steps = compile_steps(self._compiler, mechanics, self.workspace, self.motion, self._forces)
        self._energies = [(term.varies, self._compiled(term, of_energy=True)) for term in mechanics.terms]
        self.potentials, self.kinetic = simd.zeros((hamiltonians, lanes), np.float64), simd.zeros((1, lanes))
        self.measure = self._compiler.compile(self._trace_measuring)

    @property
    def state(self) -> list[NDArray[Any]]:
        """The arrays that tell one batch of walkers from another."""
        workspace, motion = self.workspace, self.motion
        of_workspace = workspace.positions, workspace.origin, workspace.hamiltonian
        return [*of_workspace, motion.velocities, motion.thermal_energy, motion.random_states, motion.clock]

    def place(self, positions: Floats, velocities: Floats) -> None:
        """Both are (lanes, atoms, 3)."""
        origin = positions.mean(axis=1, keepdims=True).round()
        self.workspace.origin[:] = origin.transpose(1, 2, 0)
        self.workspace.positions[:] = (positions - origin).transpose(1, 2, 0)
        self.motion.velocities[:] = velocities.transpose(1, 2, 0)

    def positions(self) -> Floats:
        """(lanes, atoms, 3)."""
        return np.add(self.workspace.positions, self.workspace.origin, dtype=float).transpose(2, 0, 1)

    def step(self, count: int) -> None:
        self.motion.clock[1] += count
        self._steps()

    def forces(self) -> Floats:
        """(lanes, atoms, 3), each in its own Hamiltonian."""
        self.workspace.forces[:] = 0
        for add_forces in self._forces:
            add_forces()
        return self.workspace.forces.transpose(2, 0, 1).astype(float)

    def _compiled(self, term: Term, *, of_energy: bool) -> Kernel:
        return self._compiler.compile(lambda code: term.trace(Evaluation(code, self.workspace, of_energy=of_energy)))

    def _trace_measuring(self, code: Code) -> None:
        """The terms that are the same in all Hamiltonians are evaluated once."""
        energy, hamiltonian = code.vectors(self.workspace.energy), code.vectors(self.workspace.hamiltonian)
        common, potentials = (
            code.vectors(simd.zeros(self.workspace.energy.shape, np.float64)),
            code.vectors(self.potentials),
        )
        energy.clear(0)
        for kernel in (kernel for varies, kernel in self._energies if not varies):
            code.call(kernel)
        common.copy(0, energy, 0)
        own, numbers = hamiltonian[0], code.table(np.arange(len(self.potentials), dtype=np.float32))
        for number in code.range(len(self.potentials)):
            hamiltonian[0] = numbers[number]
            energy.copy(0, common, 0)
            for kernel in (kernel for varies, kernel in self._energies if varies):
                code.call(kernel)
            potentials.copy(number, energy, 0)
        hamiltonian[0] = own

        halved_masses, total = code.table((self._mechanics.masses / 2).astype(np.float32)), code.variable()
        for atom in code.range(len(self._mechanics.masses)):
            velocity = load_point(code.vectors(self.motion.velocities), atom)
            total.add(halved_masses[atom] * velocity.dot(velocity))
        code.vectors(self.kinetic)[0] = total.value
