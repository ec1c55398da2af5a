"""What a term of the energy is, and what it is traced with."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from xtram.numerics import Floats, simd
from xtram.numerics.simd import Code, Index, Vector
from xtram_workflows.sampling.engines.batched.forces._geometry import Point, load_point

Singles = NDArray[np.float32]
Settings = Sequence[dict[str, float]]
"""The context parameters of each Hamiltonian. One that is left out has its force's default."""


class NotCovered(Exception):
    """The batched engine cannot run this exactly. The message says what, as a clause."""


@contextmanager
def naming(force: Any) -> Iterator[None]:
    """Makes this force the subject of a `NotCovered` that is raised within."""
    kind, name = type(force).__name__, force.getName()
    try:
        yield
    except NotCovered as error:
        raise NotCovered(f"the {kind}{'' if name == kind else f' {name!r}'} {error}") from None


@dataclass(frozen=True)
class Workspace:
    """The arrays that all terms share. The last axis of each is the lanes.

    ``positions`` are relative to the ``origin``, which follows the molecule so that single precision is enough.
    ``hamiltonian`` has the number of each lane's, and ``energy`` is in double precision.
    """

    positions: Singles
    origin: Singles
    hamiltonian: Singles
    forces: Singles
    energy: NDArray[np.float64]

    @staticmethod
    def of(atoms: int, lanes: int) -> Workspace:
        shapes = (atoms, 3, lanes), (1, 3, lanes), (1, lanes), (atoms, 3, lanes)
        positions, origin, hamiltonian, forces = map(simd.zeros, shapes)
        return Workspace(positions, origin, hamiltonian, forces, simd.zeros((1, lanes), np.float64))


class Evaluation:
    """One tracing of a term: for its energy or for its forces. The term states both, and the other one is dropped."""

    def __init__(self, code: Code, workspace: Workspace, *, of_energy: bool) -> None:
        self.code, self.of_energy, self._workspace = code, of_energy, workspace
        self._positions, self._forces = code.vectors(workspace.positions), code.vectors(workspace.forces)
        self._energy = code.vectors(workspace.energy)

    def position(self, atom: Index) -> Point:
        return load_point(self._positions, atom)

    def origin(self) -> Point:
        return load_point(self.code.vectors(self._workspace.origin), 0)

    def by_hamiltonian(self, table: ArrayLike) -> list[Vector]:
        """Each lane's own row of a table (Hamiltonians, columns)."""
        rows, code = singles(table), self.code
        return code.table(rows).row_of_each_lane(
            code.vectors(self._workspace.hamiltonian)[0], code.number(len(rows) - 1)
        )

    def factor(self, scale: Floats | None) -> Vector | float:
        """Each lane's own entry of a term's ``scale``, which has one for each Hamiltonian."""
        return 1.0 if scale is None else self.by_hamiltonian(scale[:, None])[0]

    def scratch(self, *shape: int) -> simd.VectorArray:
        """Vectors for the term's own use."""
        return self.code.vectors(simd.zeros((*shape, self._workspace.positions.shape[-1])))

    def add_energy(self, energy: Vector) -> None:
        if self.of_energy:
            self._energy.add(0, energy)

    def add_gradient(self, atom: Index, gradient: Point) -> None:
        if not self.of_energy:
            for axis, value in enumerate(gradient):
                self._forces.add((atom, axis), -value)


class Term(Protocol):
    @property
    def varies(self) -> bool:
        """Whether its energy differs between the Hamiltonians."""

    def trace(self, evaluation: Evaluation) -> None: ...


def scale_varies(scale: Floats | None) -> bool:
    return scale is not None and bool(np.ptp(scale))


def singles(values: ArrayLike) -> Singles:
    return np.ascontiguousarray(values, np.float32)


def listed(get: Any, count: int) -> list[list[Any]]:
    """All entries of a force, from its ``get...Parameters``, without their units."""
    return [[getattr(value, "_value", value) for value in get(index)] for index in range(count)]
