"""From a learned bias to the ensembles that it is used in: one, or a ladder in λ. Energies are in kT."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from scipy import special

from xtram.numerics import Floats
from xtram_systems.biases import REST_SCALE
from xtram_workflows.sampling._ladder import Ladder
from xtram_workflows.sampling.biases import FLATTENING

_ENOUGH = 0.02  # the share of effective samples below which a ladder does better than one ensemble
_FINE = np.linspace(0, 1, 101)  # values of λ


def effective_share(profiles: Floats, biases: Floats) -> float:
    """Of the frames, when the whole bias is reweighted away, if the coordinates are independent."""
    logs = special.log_softmax(-profiles - biases, axis=1)
    first, second = (special.logsumexp(logs + power * biases, axis=1) for power in (1, 2))
    return float(np.exp((2 * first - second).sum()))


def lambdas_before_heat(profiles: Floats, biases: Floats, gap: float, rungs: int) -> list[float]:
    """λ of each ensemble. If need be it rises at the first of the ``rungs``, and the others have the whole bias.

    Neighbours are at most ``gap`` apart, in standard deviations of the bias.
    """
    if effective_share(profiles, biases) >= _ENOUGH:
        return [1.0] * rungs
    lengths = _thermodynamic_lengths(profiles, biases)
    return _evenly_spaced(lengths, 1 + math.ceil(lengths[-1] / gap)) + [1.0] * (rungs - 1)


def lambdas_with_heat(profiles: Floats, biases: Floats, gap: float, rungs: int) -> list[float]:
    """λ rises from 0 along the ``rungs``, so the first one's frames have their full weight.

    The heat has taken most of the ``gap`` already. If the bias needs over half as much again, rungs are added.
    """
    lengths = _thermodynamic_lengths(profiles, biases)
    return _evenly_spaced(lengths, max(rungs, math.ceil((rungs + 1) / 2 + lengths[-1] / gap)))


def _thermodynamic_lengths(profiles: Floats, biases: Floats) -> Floats:
    """From λ = 0 to each of _FINE: the integral of the bias's standard deviation."""
    weights = special.softmax(-profiles - _FINE[:, None, None] * biases, axis=2)
    variances = ((weights * biases**2).sum(axis=2) - (weights * biases).sum(axis=2) ** 2).sum(axis=1)
    spreads = np.sqrt(np.maximum(variances, 1e-12))
    return np.concatenate([[0.0], np.cumsum((spreads[1:] + spreads[:-1]) / 2 * np.diff(_FINE))])


def _evenly_spaced(lengths: Floats, count: int) -> list[float]:
    return [float(f"{value:.4g}") for value in np.interp(np.linspace(0, lengths[-1], count), lengths, _FINE)]


def flattened(ladder: Ladder, tables: Floats, lambdas: list[float]) -> Ladder:
    """With more ``lambdas`` than ensembles, the first ensemble is repeated.

    Solute tempering lowers the barriers, and the bias with them. ``tables`` are in kJ/mol.
    """
    sources = [0] * (len(lambdas) - len(ladder)) + list(range(len(ladder)))
    rows = [ladder.hamiltonians[ladder.hamiltonian_of[source]] for source in sources]
    new = Ladder.of(
        [ladder.temperatures[source] for source in sources],
        ladder.pressures and [ladder.pressures[source] for source in sources],
        [row | {FLATTENING: value * row.get(REST_SCALE, 1.0)} for row, value in zip(rows, lambdas, strict=True)],
        ladder.hamiltonians[0] | {FLATTENING: 0.0},
    )
    return replace(new, flattening=tables.round(4).tolist())
