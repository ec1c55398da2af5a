"""The numbers by which two estimates are compared. Each is an array (rows, 1 + blocks)."""

from __future__ import annotations

import numpy as np

from xtram.checks._context import CheckContext
from xtram.checks._verdict import FALSE_ALARM
from xtram.numerics import Floats, Ints
from xtram.weights import Distribution, critical, is_thin, log_odds, standard_error


def groups_of(context: CheckContext) -> list[Ints]:
    """The states whose populations are compared: one side of each bipartition, and then whatever else is reported."""
    sides = [bipartition.inside for bipartition in context.bipartitions]
    known = {side.tobytes() for side in sides}
    return [
        context.fit.labels[side] for side in sides + [one for one in context.reported if one.tobytes() not in known]
    ]


def log_odds_of(target: Distribution, groups: list[Ints]) -> Floats:
    """A group that rests on a frame or two gets no replicates."""
    inside = np.zeros((len(groups), target.fit.data.state_count), bool)
    for row, group in zip(inside, groups, strict=True):
        row[group] = True
    inside = inside[:, target.fit.labels]
    weights = inside @ target.by_state
    odds = log_odds(weights, ~inside @ target.by_state)
    odds[is_thin(weights[:, 0], inside @ target.state_squares), 1:] = np.nan
    return odds


def free_energies_of(target: Distribution) -> Floats:
    """Of the ensembles in the solution, relative to the first of those."""
    values = target.fit.weights.free_energies
    return np.asarray(values - values[np.isfinite(values[:, 0]).argmax()])


def mean_energy_of(target: Distribution) -> Floats:
    return target.mean(target.fit.reduced_energies(target.target_state))[None]


def differences(ours: Floats, other: Floats, reported: Floats, chance: float = FALSE_ALARM) -> Floats:
    """Between two estimates with the same blocks, in the reported standard errors. Zero where it may be noise."""
    with np.errstate(invalid="ignore", divide="ignore"):
        change = other - ours
        size = np.abs(change[:, 0])
        real = size > critical(ours.shape[1] - 1, chance / len(ours)) * standard_error(change) + 1e-4
        return np.where(real, size / standard_error(reported), 0.0)
