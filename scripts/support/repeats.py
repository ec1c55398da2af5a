"""How much sooner one estimator gets to an error than another, from the independent repeats in a run folder."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import xtram
from support.model_runs import Curve
from xtram_workflows import Analysis, read, status

_POINTS_IN_A_DECADE = 5
_FEWEST_FRAMES = 25
_RESAMPLINGS = 40


@dataclass(frozen=True)
class Repeats:
    """Each repeat has one walker in each ensemble. What is estimated is the population of the states ``members``.

    An error is the distance from ``reference``, in units of ``scale``.
    """

    folder: Path
    analysis: Analysis
    members: Sequence[int]
    lag: int
    reference: float
    scale: float = 1.0

    def alone(self, method: str) -> Curve:
        """A row for each repeat, analysed by itself."""
        return self._errors(method, np.arange(self._count)[:, None])

    def together(self, method: str) -> Curve:
        """The first row is of all repeats in one analysis, and the others of as many drawn with replacement."""
        drawn = np.random.default_rng(0).integers(self._count, size=(_RESAMPLINGS, self._count))
        return self._errors(method, np.vstack([np.arange(self._count), drawn]))

    @property
    def _count(self) -> int:
        return len(self.analysis.assignments) // len(status(self.folder).temperatures)

    def _errors(self, method: str, selections: np.ndarray) -> Curve:
        """Where the first part of the walkers is too short for an estimate, it has only their frames to go by."""
        recording, state = read(self.folder), status(self.folder)
        size, frames = len(state.temperatures), len(self.analysis.assignments[0])
        shortest = min(_FEWEST_FRAMES / frames, 0.5)
        fractions = np.geomspace(shortest, 1, 1 + round(-_POINTS_IN_A_DECADE * np.log10(shortest)))
        protocol = "random-swapping" if state.protocol == "random-swapping" else "equilibrium"
        options = {"method": method, "errors": False} | ({"lag": self.lag} if method == "xtram" else {})
        columns = self.analysis.assignments, recording.ensembles, recording.energies, recording.next_ensembles
        rows = []
        for selection in selections:
            walkers = (size * selection[:, None] + np.arange(size)).ravel()
            states, ensembles, energies, following = ([column[walker] for walker in walkers] for column in columns)
            data = xtram.Dataset.from_temperatures(
                states, ensembles, energies, state.temperatures, protocol=protocol, next_ensembles=following
            )
            found = np.zeros(len(fractions))
            if visited := [member for member in self.members if member <= np.max(states)]:
                found = xtram.convergence(data, fractions, ensemble=0, groups=[visited], **options).populations[:, 0]
            inside, is_target = np.isin(states, self.members), np.array(ensembles) == 0
            counted = [inside[:, :end][is_target[:, :end]].mean() for end in np.ceil(fractions * frames).astype(int)]
            rows.append(np.where(np.isnan(found), counted, found))
        nanoseconds = fractions * frames * len(walkers) * frame_nanoseconds(self.analysis)
        return Curve(nanoseconds, np.maximum(np.abs(np.array(rows) - self.reference) / self.scale, 1e-9))


def gain_together(slow: Curve, fast: Curve, level: float) -> str:
    """Of two curves from `Repeats.together`, with a 95 % interval. A run that never gets there counts as its length."""
    slow_times, fast_times = (
        np.array([min(Curve(curve.steps, row[None]).steps_to(level), curve.steps[-1]) for row in curve.errors])
        for curve in (slow, fast)
    )
    ratios = slow_times / fast_times
    low, high = np.quantile(ratios[1:], [0.025, 0.975])
    return f"{ratios[0]:.3g}× ({low:.3g} to {high:.3g})"


def frame_nanoseconds(analysis: Analysis) -> float:
    return float(analysis.to_dict()["frame_interval"].split()[0]) / 1000
