"""What short pilot runs decide: a ladder, a swap interval, the weights of simulated tempering."""

from __future__ import annotations

import math
from itertools import pairwise

import numpy as np
import scipy
from numpy.typing import NDArray
from scipy import special

import xtram
from xtram import Settling
from xtram.data import measure_settling
from xtram.numerics import Floats
from xtram.solvers import gap_for_overlap
from xtram_systems.models import Model
from xtram_workflows.protocols import Protocol
from xtram_workflows.sampling._ladder import Ladder
from xtram_workflows.study import MAX_ENSEMBLES, TemperatureRange

_ACCEPTANCE, _OVERLAP = 0.3, 0.15  # the usual choice for REMD, and what the verdict advises


def propose_temperatures(
    ladder: Ladder, frames: NDArray[np.void], wanted: TemperatureRange, protocol: Protocol
) -> list[float]:
    """Space temperatures evenly in thermodynamic length, from frames (time, ensembles) of a run without swaps.

    The gap between two ensembles, in standard deviations of the energy, is √(Δβ Δ⟨U⟩). Mean energies give it far more
    precisely than a short run's variances do.
    """
    means = ladder.enthalpy(frames).mean(axis=0)
    gaps = np.sqrt(np.maximum(-np.diff(1 / ladder.thermal_energies) * np.diff(means), 1e-12))
    length = np.concatenate([[0.0], np.cumsum(gaps)])
    gap = gap_between(protocol, wanted.acceptance, wanted.overlap)
    count = 1 + math.ceil(length[-1] / gap)
    if count > MAX_ENSEMBLES:
        raise xtram.InputError(f"This range needs {count} temperatures, over the limit of {MAX_ENSEMBLES}.")
    inner = np.exp(np.interp(np.linspace(0, length[-1], count)[1:-1], length, np.log(ladder.temperatures)))
    return [wanted.min.value, *(float(f"{value:.6g}") for value in inner), wanted.max.value]


def gap_between(protocol: Protocol, acceptance: float | None = None, overlap: float | None = None) -> float:
    """Neighbours' distance, in standard deviations of their difference in reduced energy."""
    if overlap or (acceptance is None and not protocol.has_acceptance):
        return gap_for_overlap(overlap or _OVERLAP)
    # One walker moves in simulated tempering and two in an exchange, which doubles the variance of the cost.
    scale = 2.0 if protocol.has_one_walker_each else math.sqrt(8)
    return float(scipy.optimize.brentq(lambda gap: special.erfc(gap / scale) - (acceptance or _ACCEPTANCE), 0, 100))


def settling_of(ladder: Ladder, frames: NDArray[np.void], model: Model | None) -> Settling:
    states = (frames["coordinate"] >= model.boundary) if model else np.zeros(frames.shape)
    return measure_settling(_dataset(ladder, frames, states.astype(int), "random-swapping"))


def mean_energy_weights(ladder: Ladder, frames: NDArray[np.void]) -> list[float]:
    """g^J - g^I = (⟨u^J - u^I⟩_I + ⟨u^J - u^I⟩_J) / 2, from frames (time, ensembles) of a run without swaps."""
    means: Floats = ladder.reduced_everywhere(frames).mean(axis=0)
    steps = [(means[[i, j], j] - means[[i, j], i]).mean() for i, j in pairwise(range(len(ladder)))]
    return [0.0, *np.cumsum(steps).tolist()]


def learnt_weights(ladder: Ladder, frames: NDArray[np.void]) -> list[float]:
    """MBAR's free energies from all the frames so far."""
    data = _dataset(ladder, frames, np.zeros(frames.shape, int), "equilibrium")
    return [float(f) for f in xtram.estimate(data, method="mbar", errors=False).free_energies]


def _dataset(ladder: Ladder, frames: NDArray[np.void], states: NDArray[np.int_], protocol: str) -> xtram.Dataset:
    energies = list(ladder.reduced_everywhere(frames.T))
    return xtram.Dataset(list(states.T), list(frames["ensemble"].T), energies, protocol=protocol)
