"""The steps of OpenMM's ``LangevinMiddleIntegrator`` (Zhang, Liu, Yan, Tuckerman and Liu, 2019), in every lane."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from xtram.numerics import simd
from xtram.numerics.simd import Code, Compiler, Kernel, Vector, VectorArray
from xtram_workflows.sampling.engines.batched._constraints import Constraints
from xtram_workflows.sampling.engines.batched._mechanics import Mechanics
from xtram_workflows.sampling.engines.batched.forces import Point, Workspace, load_point, singles, store_point


@dataclass(frozen=True)
class Motion:
    """What the integrator has beside the workspace. ``clock`` holds the steps done, and the step to stop at.

    ``failures`` counts the times that the constraints could not be met.
    """

    velocities: NDArray[np.float32]
    thermal_energy: NDArray[np.float32]
    random_states: NDArray[np.float32]
    clock: NDArray[np.int64]
    failures: NDArray[np.int64]

    @staticmethod
    def of(atoms: int, lanes: int) -> Motion:
        return Motion(
            simd.zeros((atoms, 3, lanes)),
            simd.zeros((1, lanes)),
            simd.zeros((4, lanes)),
            np.zeros(2, np.int64),
            np.zeros(1, np.int64),
        )


def compile_steps(
    compiler: Compiler, mechanics: Mechanics, workspace: Workspace, motion: Motion, forces: list[Kernel]
) -> Kernel:
    """``forces`` each add one term's to the workspace."""
    integrator = _Integrator(mechanics, workspace, motion)
    parts = [compiler.compile(integrator.clear_forces), *forces, compiler.compile(integrator.step)]
    recenter = compiler.compile(integrator.recenter)

    def run(code: Code) -> None:
        clock = code.integers(motion.clock)
        code.call(recenter)
        for step in code.range(clock[1], clock[0]):
            for part in parts:
                code.call(part)
            clock[0] = step + 1

    return compiler.compile(run)


class _Integrator:
    def __init__(self, mechanics: Mechanics, workspace: Workspace, motion: Motion) -> None:
        self._mechanics, self._workspace, self._motion = mechanics, workspace, motion
        self._count = len(mechanics.masses)

    def clear_forces(self, code: Code) -> None:
        forces = code.vectors(self._workspace.forces)
        for atom in code.range(self._count):
            for axis in range(3):
                forces[atom, axis] = 0.0

    def recenter(self, code: Code) -> None:
        """Moves the origin to the molecule. It moves by whole nanometres, which single precision adds exactly."""
        positions, origin = code.vectors(self._workspace.positions), code.vectors(self._workspace.origin)
        center = self._weighted_mean(code, positions)
        shift = Point(*(value.rounded()[0] for value in center))
        store_point(origin, 0, load_point(origin, 0) + shift)
        for atom in code.range(self._count):
            store_point(positions, atom, load_point(positions, atom) - shift)

    def step(self, code: Code) -> None:
        mechanics, masses = self._mechanics, self._mechanics.masses
        positions, forces = code.vectors(self._workspace.positions), code.vectors(self._workspace.forces)
        velocities, moves = (
            code.vectors(self._motion.velocities),
            code.vectors(simd.zeros(self._motion.velocities.shape)),
        )
        constraints = Constraints(
            mechanics.constrained_pairs,
            mechanics.constrained_lengths,
            masses,
            mechanics.constraint_tolerance,
            self._motion.failures,
        )
        timestep, kept = mechanics.timestep, math.exp(-mechanics.friction * mechanics.timestep)

        drift = self._drift(code, velocities)
        kicks = code.table(singles(timestep / masses))
        for atom in code.range(self._count):
            store_point(velocities, atom, load_point(velocities, atom) - drift + load_point(forces, atom) * kicks[atom])
        constraints.trace_velocities(code, positions, velocities)

        normals = self._normals(code)
        spreads, warmth = code.table(singles(np.sqrt((1 - kept**2) / masses))), self._thermal_speed(code)
        retention, half_step, inverse_step = map(code.number, (kept, timestep / 2, 1 / timestep))
        for atom in code.range(self._count):
            before = load_point(velocities, atom)
            after = before * retention + load_point(normals, atom) * (warmth * spreads[atom])
            store_point(moves, atom, (before + after) * half_step)
            # The velocity will be ``after`` plus what the constraints add to the move. The move itself joins it below.
            store_point(velocities, atom, (after - before) * 0.5)
        constraints.trace_moves(code, positions, moves)

        for atom in code.range(self._count):
            move = load_point(moves, atom)
            store_point(positions, atom, load_point(positions, atom) + move)
            store_point(velocities, atom, load_point(velocities, atom) + move * inverse_step)

    def _thermal_speed(self, code: Code) -> Vector:
        return simd.sqrt(code.vectors(self._motion.thermal_energy)[0])

    def _drift(self, code: Code, velocities: VectorArray) -> Point:
        """The velocity of the centre of mass where this step removes it, and else zero."""
        drift, interval = [code.variable() for _ in "xyz"], self._mechanics.stopping_interval
        if interval > 0:
            with code.when((code.integers(self._motion.clock)[0] % code.integer(interval)).equals(0)):
                for part, value in zip(drift, self._weighted_mean(code, velocities), strict=True):
                    part.value = value
        return Point(*(part.value for part in drift))

    def _weighted_mean(self, code: Code, points: VectorArray) -> Point:
        masses, sums = self._mechanics.masses, [code.variable() for _ in "xyz"]
        weights = code.table(singles(masses / masses.sum()))
        for atom in code.range(self._count):
            for total, value in zip(sums, load_point(points, atom), strict=True):
                total.value += weights[atom] * value
        return Point(*(total.value for total in sums))

    def _normals(self, code: Code) -> VectorArray:
        """(atoms, 3) fresh deviates. They come in twos, so there is room for a spare atom."""
        lanes = self._motion.velocities.shape[-1]
        normals = simd.zeros((self._count + self._count % 2, 3, lanes))
        twos, streams = normals.reshape(-1, 2, lanes), simd.RandomStreams(code, self._motion.random_states)
        for row in code.interleaved_range(len(twos), passes=3):
            code.vectors(twos)[row, 0], code.vectors(twos)[row, 1] = streams.two_normals()
        return code.vectors(normals)
