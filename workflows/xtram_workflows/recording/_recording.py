"""A simulation that has been read, as callers see it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from xtram import Dataset, InputError
from xtram._arrays import Floats, Ints
from xtram._units import BOLTZMANN
from xtram_workflows.storage._content import Content


class Recording:
    """A simulation as continuous walkers: what :func:`read` returns. Lists have one entry for each walker."""

    def __init__(self, content: Content) -> None:
        self._content = content

    @property
    def ensembles(self) -> list[Ints]:
        """The ensemble that produced each frame."""
        return self._content.ensembles

    @property
    def next_ensembles(self) -> list[Ints]:
        """The ensemble in which the walker continues from each frame."""
        return self._content.following

    @property
    def temperatures(self) -> Floats | None:
        """Of each ensemble: in K, or as kT where ``energy_unit`` is "reduced"."""
        return self._content.temperatures

    @property
    def energy_unit(self) -> str:
        return self._content.energy_unit

    @property
    def energies(self) -> list[Floats] | None:
        """U, or U + pV at constant pressure, under the unbiased Hamiltonian. None where that is not known."""
        content = self._content
        return None if content.fixed_temperature else content.energies or content.target_energies

    @property
    def reduced_energies(self) -> list[Floats]:
        """(frames, ensembles)."""
        content = self._content
        if content.energies is None or content.temperatures is None:
            return content.matrix or []
        return [np.divide.outer(one, BOLTZMANN[content.energy_unit] * content.temperatures) for one in content.energies]

    @property
    def features(self) -> dict[str, list[Floats]]:
        """Coordinates stored beside the energies: a model's, an umbrella's, or a table's columns."""
        return {feature.name: feature.values for feature in self._content.features}

    @property
    def states(self) -> list[Ints] | None:
        """The states that came with the data, if any did."""
        return self._content.labels

    @property
    def warnings(self) -> list[str]:
        return self._content.warnings

    def trajectory(self, walker: int) -> Any:
        """One walker's saved frames, as an mdtraj trajectory in memory."""
        if self._content.trajectories is None:
            raise InputError(f"This {self._content.source} has no coordinates.")
        return self._content.trajectories.load(walker)

    def dataset(self, states: Sequence[ArrayLike]) -> Dataset:
        """The estimator's input, given a state for every frame."""
        return self._content.dataset(states)

    def __repr__(self) -> str:
        frames = sum(map(len, self.ensembles))
        return f"<Recording of {self._content.source}: {len(self.ensembles)} walkers, {frames:,} frames>"
