"""Each estimator's error against the length of a run, from the independent repeats in one run folder."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np

import xtram
from support.model_runs import Curve
from xtram_workflows import Analysis, read, status

_POINTS_IN_A_DECADE = 5


def repeat_estimates(
    folder: Path, analysis: Analysis, members: Sequence[int], method: str, lag: int
) -> tuple[np.ndarray, np.ndarray]:
    """The total ns of a repeat's first parts, and (repeats, parts) the population of the states ``members``.

    Every repeat has one walker in each ensemble, and is analysed alone with the states of the whole ``analysis``. Where
    a part is too short for any estimate, it has only its frames in the first ensemble to go by.
    """
    recording, state = read(folder), status(folder)
    size, frames = len(state.temperatures), len(analysis.assignments[0])
    shortest = min(50 / frames, 0.5)
    fractions = np.geomspace(shortest, 1, 1 + round(-_POINTS_IN_A_DECADE * np.log10(shortest)))
    protocol = "random-swapping" if state.protocol == "random-swapping" else "equilibrium"
    columns = analysis.assignments, recording.ensembles, recording.energies, recording.next_ensembles
    rows = []
    for first in range(0, state.walkers, size):
        states, ensembles, energies, following = (column[first : first + size] for column in columns)
        data = xtram.Dataset.from_temperatures(
            states, ensembles, energies, state.temperatures, protocol=protocol, next_ensembles=following
        )
        visited = [member for member in members if member <= np.max(states)]
        options = {"method": method, "errors": False} | ({"lag": lag} if method == "xtram" else {})
        found = np.zeros(len(fractions))
        if visited:
            found = xtram.convergence(data, fractions, ensemble=0, groups=[visited], **options).populations[:, 0]
        inside, is_target = np.isin(states, members), np.array(ensembles) == 0
        counted = [inside[:, :end][is_target[:, :end]].mean() for end in np.ceil(fractions * frames).astype(int)]
        rows.append(np.where(np.isnan(found), counted, found))
    return fractions * frames * size * frame_nanoseconds(analysis), np.array(rows)


def error_curve(estimates: tuple[np.ndarray, np.ndarray], reference: float, scale: float = 1.0) -> Curve:
    return Curve(estimates[0], np.abs(estimates[1] - reference) / scale)


def frame_nanoseconds(analysis: Analysis) -> float:
    return float(analysis.to_dict()["frame_interval"].split()[0]) / 1000
