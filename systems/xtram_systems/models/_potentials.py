"""The paper's two model potentials, in reduced units, with exact answers by quadrature."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from itertools import pairwise
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from xtram_systems._molecule import BuildError


class Model(ABC):
    """A potential of one coordinate, cut into two states at ``boundary``, plus harmonic solvent coordinates."""

    states: ClassVar[tuple[str, str]]
    boundary: ClassVar[float]
    _dimensions: ClassVar[int]  # the coordinate is the position in one dimension, and the radius in more
    _coordinate: ClassVar[str]
    _pieces: ClassVar[tuple[float, ...]]  # the integrand is smooth between these
    solvent_particles: int

    @abstractmethod
    def potential(self, coordinate: ArrayLike) -> NDArray[np.float64]:
        """The energy without the solvent's."""

    def populations(self, temperature: float) -> NDArray[np.float64]:
        """The exact populations of ``states`` at kT."""
        weights = self._partition(temperature)
        return weights / float(weights.sum())

    def free_energy(self, temperature: float) -> float:
        """The exact reduced free energy f = -ln Z at kT, solvent included."""
        solvent = 0.5 * self.solvent_particles * math.log(math.pi * temperature)
        return -math.log(self._partition(temperature).sum()) - solvent

    def _density(self, coordinate: NDArray[np.float64], temperature: float) -> NDArray[np.float64]:
        d = self._dimensions
        shell = 1.0 if d == 1 else 2 * math.pi ** (d / 2) / math.gamma(d / 2) * coordinate ** (d - 1)
        return np.asarray(shell * np.exp(-self.potential(coordinate) / temperature))

    def _partition(self, temperature: float) -> NDArray[np.float64]:
        from scipy.integrate import quad

        weights = np.zeros(2)
        for low, high in pairwise(self._pieces):
            integral = quad(lambda x: self._density(np.asarray(x), temperature), low, high, epsabs=0, epsrel=1e-11)
            weights[int(low >= self.boundary)] += integral[0]
        return weights

    def _start(self, temperature: float, rng: np.random.Generator) -> NDArray[np.float64]:
        """Positions drawn from the local equilibrium of the first state: the particle's, then the solvent's."""
        grid = np.linspace(max(self._pieces[0], -12.0), self.boundary, 4000)
        density = self._density(grid, temperature)
        coordinate = rng.choice(grid[:-1], p=density[:-1] / density[:-1].sum())
        direction = rng.normal(size=self._dimensions) if self._dimensions > 1 else np.ones(1)
        solvent = rng.normal(scale=math.sqrt(temperature / 2), size=self.solvent_particles)
        return np.concatenate([coordinate * direction / np.linalg.norm(direction), solvent])


@dataclass(frozen=True)
class DoubleWell(Model):
    """An asymmetric double well in x, beside ``solvent_particles`` coordinates with U = y²."""

    solvent_particles: int = 2
    states = ("left", "right")
    boundary = 0.0
    _dimensions = 1
    _coordinate = "x"
    _pieces = (-math.inf, -2.0, -1.0, 0.0, 1.0, 2.0, math.inf)

    def __post_init__(self) -> None:
        if self.solvent_particles < 0:
            raise BuildError(f"solvent_particles cannot be negative ({self.solvent_particles}).")

    def potential(self, coordinate: ArrayLike) -> NDArray[np.float64]:
        x = np.asarray(coordinate, dtype=float)
        return np.asarray(np.where(x < 0, 5.0, 7.5) * np.where(np.abs(x) < 1, -(x**2), (np.abs(x) - 2) ** 2 - 2))


@dataclass(frozen=True)
class FoldingModel(Model):
    """A radial potential in five dimensions: energy favours the native state and entropy the denatured one."""

    solvent_particles = 0
    states = ("native", "denatured")
    boundary = 2.7
    _dimensions = 5
    _coordinate = "r"
    _pieces = (0.0, 2.7, 3.0, 6.0, math.inf)

    def potential(self, coordinate: ArrayLike) -> NDArray[np.float64]:
        s = np.asarray(coordinate, dtype=float) - 3
        return np.asarray(np.where(s < 0, -2.5 * s**2, 0.5 * s**3 - s**2))
