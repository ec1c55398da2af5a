"""What is known of each frame's energy: one record for each way in which the ensembles can differ.

Lists have one array for each walker. Temperatures are in K, or are kT where the unit is "reduced". A ``potential`` is
U, or U + pV at constant pressure, under the unbiased Hamiltonian.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from xtram import InputError
from xtram.numerics import BOLTZMANN, Floats, Ints
from xtram_workflows.recording._lists import both, pick


@dataclass(frozen=True)
class TemperatureLadder:
    """Ensembles that differ only in temperature."""

    potential: list[Floats]
    temperatures: Floats
    unit: str

    @property
    def reduced(self) -> list[Floats]:
        return [np.divide.outer(one, BOLTZMANN[self.unit] * self.temperatures) for one in self.potential]

    def picked(self, kept: list[Ints]) -> TemperatureLadder:
        return replace(self, potential=pick(self.potential, kept))

    def joined(self, other: Self) -> Self:
        return replace(self, potential=self.potential + other.potential)


@dataclass(frozen=True)
class GeneralEnergies:
    """Any ensembles: ``reduced`` is (frames, ensembles). The rest is known for some sources only."""

    reduced: list[Floats]
    temperatures: Floats | None = None
    unit: str = "reduced"
    potential: list[Floats] | None = None

    def picked(self, kept: list[Ints]) -> GeneralEnergies:
        return replace(self, reduced=pick(self.reduced, kept), potential=self.potential and pick(self.potential, kept))

    def joined(self, other: Self) -> Self:
        return replace(self, reduced=self.reduced + other.reduced, potential=both(self.potential, other.potential))


@dataclass(frozen=True)
class BiasedEnergies:
    """Ensembles that each add a known function of a few coordinates to one Hamiltonian.

    ``bias`` takes some frames' ``arguments``, (frames, k), and some ensembles, and gives (frames, ensembles) in
    ``unit``. The potential cancels between ensembles at one temperature, and may then be None.
    """

    bias: Callable[[Floats, Ints], Floats]
    arguments: list[Floats]
    temperatures: Floats
    unit: str
    potential: list[Floats] | None = None

    def __post_init__(self) -> None:
        if self.potential is None and np.ptp(self.temperatures) > 0:
            raise InputError("Biased ensembles at several temperatures need the potential energy of each frame.")

    @cached_property
    def reduced(self) -> list[Floats]:
        return [self.reduced_in(rows, np.arange(len(self.temperatures))) for rows in self.rows]

    @property
    def rows(self) -> list[Floats]:
        """Each frame's arguments, and last its potential."""
        return [np.column_stack(parts) for parts in zip(self.arguments, self.unbiased, strict=True)]

    def reduced_in(self, rows: Floats, ensembles: Ints) -> Floats:
        energies = self.bias(rows[:, :-1], ensembles)
        if self.potential is not None:
            energies += rows[:, -1:]
        energies /= BOLTZMANN[self.unit] * self.temperatures[ensembles]
        return energies

    @property
    def unbiased(self) -> list[Floats]:
        """The potential, or zeros in its place where it cancels."""
        return self.potential or [np.zeros(len(one)) for one in self.arguments]

    def picked(self, kept: list[Ints]) -> BiasedEnergies:
        potential = self.potential and pick(self.potential, kept)
        return replace(self, arguments=pick(self.arguments, kept), potential=potential)

    def joined(self, other: Self) -> Self:
        if self.bias != other.bias:
            raise InputError("Cannot combine these runs: their biases differ.")
        potential = both(self.potential, other.potential)
        return replace(self, arguments=self.arguments + other.arguments, potential=potential)


Energies = TemperatureLadder | GeneralEnergies | BiasedEnergies


def unbiased_energies(energies: Energies) -> list[Floats] | None:
    """The energy without the bias or scaling by which the ensembles differ. None if there is none, or it is unknown."""
    if isinstance(energies, BiasedEnergies):
        return energies.unbiased
    return energies.potential if isinstance(energies, GeneralEnergies) else None


def reduced_column(energies: Energies, walker: int, ensemble: int) -> Floats:
    """Without building the whole matrix."""
    if isinstance(energies, BiasedEnergies):
        rows = np.column_stack([energies.arguments[walker], energies.unbiased[walker]])
        return energies.reduced_in(rows, np.array([ensemble]))[:, 0]
    return energies.reduced[walker][:, ensemble]
