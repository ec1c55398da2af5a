"""Constraints on distances, for velocities and for positions.

Constraints that share an atom are solved together, in blocks of up to three, as those of a methyl group or of a rigid
water are. Where only bonds to hydrogen are fixed, no two blocks touch and one sweep is enough.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import NDArray

from xtram.numerics import Floats, Ints, simd
from xtram.numerics.simd import Code, Mask, Vector, VectorArray
from xtram_workflows.sampling.engines.batched.forces import Point, load_point, singles, store_point

_BLOCK = 3
_MOST_ITERATIONS, _MOST_SWEEPS = 30, 1000
_SPEED_TOLERANCE = 1e-4  # nm/ps along a constraint, where atoms move at 1
_Matrix = list[list[Vector]]


@dataclass(frozen=True)
class _ConstraintBlocks:
    """All those of one size. A block's ``couplings`` say how a pull along one constraint moves the ends of another."""

    size: int
    atoms: NDArray[np.int64]
    inverse_masses: NDArray[np.float32]
    couplings: NDArray[np.float32]
    squared_lengths: NDArray[np.float32]


class Constraints:
    """``pairs`` (constraints, 2) are kept at ``lengths`` to the relative ``tolerance``, or else ``failures`` rises."""

    def __init__(
        self, pairs: Ints, lengths: Floats, masses: Floats, tolerance: float, failures: NDArray[np.int64]
    ) -> None:
        self._tolerance, self._failures = tolerance, failures
        graph = scipy.sparse.coo_array((np.ones(len(pairs)), tuple(pairs.T)), shape=(len(masses),) * 2)
        cluster_of = scipy.sparse.csgraph.connected_components(graph, directed=False)[1][pairs[:, 0]]
        clusters = [np.flatnonzero(cluster_of == cluster) for cluster in np.unique(cluster_of)]
        self._do_blocks_touch = any(len(cluster) > _BLOCK for cluster in clusters)
        blocks = [cluster[at : at + _BLOCK] for cluster in clusters for at in range(0, len(cluster), _BLOCK)]
        self._blocks = [
            _blocks_of(
                np.array([one for one in blocks if len(one) == size], int).reshape(-1, size), pairs, lengths, masses
            )
            for size in range(1, _BLOCK + 1)
        ]

    def trace_velocities(self, code: Code, positions: VectorArray, velocities: VectorArray) -> None:
        """Removes what would stretch a constraint."""

        def solve(
            bonds: list[Point], drifts: list[Point], _: _Matrix, inverse: _Matrix, squares: list[Vector]
        ) -> _Solution:
            rates = [-bond.dot(drift) for bond, drift in zip(bonds, drifts, strict=True)]
            limits = [_SPEED_TOLERANCE**2 * square for square in squares]
            return _times(inverse, rates), _any_above([rate * rate for rate in rates], limits)

        self._trace_sweeps(code, positions, velocities, solve)

    def trace_moves(self, code: Code, positions: VectorArray, moves: VectorArray) -> None:
        """Corrects ``moves`` along the present bonds, as SHAKE does, so that they lead to the right lengths."""
        tolerance = code.number(self._tolerance)

        def solve(
            bonds: list[Point], drifts: list[Point], couplings: _Matrix, inverse: _Matrix, squares: list[Vector]
        ) -> _Solution:
            def shortfalls(pulls: list[Vector] | None) -> list[Vector]:
                """Half of what each squared length lacks."""
                found = []
                for bond, drift, row, square in zip(bonds, drifts, couplings, squares, strict=True):
                    moved = bond + drift
                    for other, coupling, pull in zip(bonds, row, pulls or (), strict=False):
                        moved += other * (coupling * pull)
                    found.append(0.5 * (square - moved.dot(moved)))
                return found

            limits, at_first = [tolerance * square for square in squares], shortfalls(None)
            pulls, is_done = [code.variable(pull) for pull in _times(inverse, at_first)], code.counter()
            for _ in code.until(is_done, _MOST_ITERATIONS):
                lacking = shortfalls([pull.value for pull in pulls])
                for pull, step in zip(pulls, _times(inverse, lacking), strict=True):
                    pull.value += step
                is_done.value = _any_above([abs(one) for one in lacking], limits).any().equals(0)
            self._note_failure(code, is_done.value)
            return [pull.value for pull in pulls], _any_above([abs(one) for one in at_first], limits)

        self._trace_sweeps(code, positions, moves, solve)

    def _trace_sweeps(self, code: Code, positions: VectorArray, changes: VectorArray, solve: _Solver) -> None:
        is_done = code.counter()
        for _ in code.until(is_done, _MOST_SWEEPS) if self._do_blocks_touch else range(1):
            was_off = code.counter()
            for blocks in self._blocks:
                for block in code.range(len(blocks.atoms)):
                    was_off.value |= _trace_block(code, blocks, block, positions, changes, solve).any()
            is_done.value = was_off.value.equals(0)
        if self._do_blocks_touch:
            self._note_failure(code, is_done.value)

    def _note_failure(self, code: Code, is_done: simd.Index) -> None:
        with code.when(is_done.equals(0)):
            code.integers(self._failures)[0] += 1


_Solution = tuple[list[Vector], Mask]
"""The pull along each constraint, and the lanes that were out of tolerance before it."""
_Solver = Callable[[list[Point], list[Point], _Matrix, _Matrix, list[Vector]], _Solution]


def _trace_block(
    code: Code,
    blocks: _ConstraintBlocks,
    block: simd.Index,
    positions: VectorArray,
    changes: VectorArray,
    solve: _Solver,
) -> Mask:
    atoms, places = code.integers(blocks.atoms).row(block), range(blocks.size)
    ends = list(zip(atoms[::2], atoms[1::2], strict=True))
    bonds, drifts = ([load_point(array, a) - load_point(array, b) for a, b in ends] for array in (positions, changes))
    table = code.table(blocks.couplings)
    couplings = [[table[block, min(a, b), max(a, b)] for b in places] for a in places]
    inverse = _inverted([[couplings[a][b] * bonds[min(a, b)].dot(bonds[max(a, b)]) for b in places] for a in places])
    pulls, was_off = solve(bonds, drifts, couplings, inverse, code.table(blocks.squared_lengths).row(block))
    for place, (atom, weight) in enumerate(zip(atoms, code.table(blocks.inverse_masses).row(block), strict=True)):
        store_point(changes, atom, load_point(changes, atom) + bonds[place // 2] * (pulls[place // 2] * weight))
    return was_off


def _blocks_of(members: Ints, pairs: Ints, lengths: Floats, masses: Floats) -> _ConstraintBlocks:
    """``members`` (blocks, size) are constraints. The inverse masses are signed: a pull moves the two ends apart."""
    count, size = members.shape
    atoms, signs = pairs[members], np.array([1.0, -1.0])
    weights = signs / masses[atoms]
    is_same = atoms[:, :, None, :, None] == atoms[:, None, :, None, :]
    couplings = np.einsum("nabij,i,nbj->nab", is_same, signs, weights)
    return _ConstraintBlocks(
        size,
        np.ascontiguousarray(atoms.reshape(count, 2 * size), np.int64),
        *(singles(one) for one in (weights.reshape(count, 2 * size), couplings, lengths[members] ** 2)),
    )


def _inverted(matrix: _Matrix) -> _Matrix:
    """Of a symmetric matrix of up to three rows, by its cofactors."""
    size = len(matrix)
    if size == 1:
        return [[1 / matrix[0][0]]]
    if size == 2:
        cofactors = [[matrix[1][1], -matrix[0][1]], [-matrix[0][1], matrix[0][0]]]
    else:
        upper = {
            (a, b): matrix[a - 2][b - 2] * matrix[a - 1][b - 1] - matrix[a - 2][b - 1] * matrix[a - 1][b - 2]
            for a in range(3)
            for b in range(a, 3)
        }
        cofactors = [[upper[min(a, b), max(a, b)] for b in range(3)] for a in range(3)]
    factor = 1 / _times(cofactors[:1], matrix[0])[0]
    return [[entry * factor for entry in row] for row in cofactors]


def _times(matrix: _Matrix, vector: list[Vector]) -> list[Vector]:
    products = ([entry * value for entry, value in zip(row, vector, strict=True)] for row in matrix)
    return [sum(row[1:], row[0]) for row in products]


def _any_above(values: list[Vector], limits: list[Vector]) -> Mask:
    mask = values[0] > limits[0]
    for value, limit in zip(values[1:], limits[1:], strict=True):
        mask |= value > limit
    return mask
