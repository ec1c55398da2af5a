"""A simulation that has been read, as callers see it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from numpy.typing import ArrayLike

from xtram import Dataset, InputError
from xtram.numerics import Floats, Ints
from xtram_workflows.recording._simulation import Simulation


class Recording:
    """What `read` returns: a simulation in m ensembles. Each list has one array for each continuous walker.

    Examples
    --------
    >>> xtram_workflows.read(run).reduced_energies[0].shape
    (10000, 3)
    """

    def __init__(self, simulation: Simulation) -> None:
        self._simulation = simulation

    @property
    def ensembles(self) -> list[Ints]:
        """(frames,): the ensemble that produced each frame."""
        return self._simulation.ensemble_paths.ensembles

    @property
    def next_ensembles(self) -> list[Ints]:
        """(frames,): the ensemble in which the walker continues from each frame."""
        return self._simulation.ensemble_paths.following

    @property
    def temperatures(self) -> Floats | None:
        """(m,): in K, or as kT where `energy_unit` is "reduced". None where they are not known."""
        return self._simulation.energies.temperatures

    @property
    def energy_unit(self) -> str:
        """Of `energies`: "kJ/mol", "kcal/mol", "eV" or "reduced"."""
        return self._simulation.energies.unit

    @property
    def energies(self) -> list[Floats] | None:
        """(frames,): U, or U + pV at constant pressure, without any bias. None where that is not known."""
        return self._simulation.energies.potential

    @property
    def reduced_energies(self) -> list[Floats]:
        """(frames, m): u^I(x) in kT."""
        return self._simulation.energies.reduced

    @property
    def features(self) -> dict[str, list[Floats]]:
        """Coordinates stored beside the energies: a model's, an umbrella's, or a table's columns."""
        return {feature.name: feature.values for feature in self._simulation.coordinates.features}

    @property
    def states(self) -> list[Ints] | None:
        """The states that came with the data, if any did."""
        labels = self._simulation.coordinates.labels
        return labels.states if labels else None

    @property
    def warnings(self) -> list[str]:
        """What was odd about the files."""
        return self._simulation.provenance.warnings

    def trajectory(self, walker: int) -> Any:
        """One walker's saved frames, as an `mdtraj.Trajectory` in memory.

        Parameters
        ----------
        walker
            Its number, from 0.

        Examples
        --------
        >>> sampling = {"temperatures": 300, "length": "2 ps", "platform": "Reference"}
        >>> short = xtram_workflows.Study(system={"name": "alanine-dipeptide"}, sampling=sampling).run("short")
        >>> xtram_workflows.read(short).trajectory(0).xyz.shape
        (4, 22, 3)
        """
        trajectories = self._simulation.coordinates.trajectories
        if trajectories is None:
            raise InputError(f"This {self._simulation.source} has no coordinates.")
        return trajectories.load(walker)

    def dataset(self, states: Sequence[ArrayLike]) -> Dataset:
        """The estimator's input.

        Parameters
        ----------
        states
            (frames,) integers for each walker. A negative state leaves the frame out.

        Examples
        --------
        >>> recording = xtram_workflows.read(run)
        >>> recording.dataset([x > 0 for x in recording.features["x"]])
        <Dataset: 3 walkers, 30,000 frames, 3 ensembles, 2 states, equilibrium>
        """
        return self._simulation.dataset(states)

    def __repr__(self) -> str:
        frames = sum(map(len, self.ensembles))
        return f"<Recording of {self._simulation.source}: {len(self.ensembles)} walkers, {frames:,} frames>"


def simulation_of(recording: Recording) -> Simulation:
    return recording._simulation
