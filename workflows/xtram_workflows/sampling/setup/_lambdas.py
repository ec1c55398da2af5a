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


def effective_share(profiles: Floats, biases: Floats) -> float:
    """Of the frames, when the whole bias is reweighted away, if the coordinates are independent."""
    logs = special.log_softmax(-profiles - biases, axis=1)
    first, second = (special.logsumexp(logs + power * biases, axis=1) for power in (1, 2))
    return float(np.exp((2 * first - second).sum()))


def lambdas_of(profiles: Floats, biases: Floats, gap: float) -> list[float]:
    """λ of each ensemble. Neighbours on a ladder are at most ``gap`` apart, in standard deviations of the bias."""
    if effective_share(profiles, biases) >= _ENOUGH:
        return [1.0]
    fine = np.linspace(0, 1, 101)
    weights = special.softmax(-profiles - fine[:, None, None] * biases, axis=2)
    variances = ((weights * biases**2).sum(axis=2) - (weights * biases).sum(axis=2) ** 2).sum(axis=1)
    spreads = np.sqrt(np.maximum(variances, 1e-12))
    length = np.concatenate([[0.0], np.cumsum((spreads[1:] + spreads[:-1]) / 2 * np.diff(fine))])
    places = np.linspace(0, length[-1], 1 + math.ceil(length[-1] / gap))
    return [float(f"{value:.4g}") for value in np.interp(places, length, fine)]


def flattened(ladder: Ladder, tables: Floats, lambdas: list[float]) -> Ladder:
    """λ rises at the first ensemble's temperature, and any others follow with the whole bias.

    Solute tempering lowers the barriers, and the bias with them. ``tables`` are in kJ/mol.
    """
    sources = [0] * (len(lambdas) - 1) + list(range(len(ladder)))
    lambdas = lambdas + lambdas[-1:] * (len(ladder) - 1)
    rows = [ladder.hamiltonians[ladder.hamiltonian_of[source]] for source in sources]
    new = Ladder.of(
        [ladder.temperatures[source] for source in sources],
        ladder.pressures and [ladder.pressures[source] for source in sources],
        [row | {FLATTENING: value * row.get(REST_SCALE, 1.0)} for row, value in zip(rows, lambdas, strict=True)],
        ladder.hamiltonians[0] | {FLATTENING: 0.0},
    )
    return replace(new, flattening=tables.round(4).tolist())
