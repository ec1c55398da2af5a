"""A test that needs no second run: wells that symmetry makes equal must come out equal, within their error bars."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import special

from xtram import Finding, Target
from xtram.checks import FALSE_ALARM
from xtram.numerics import Bools
from xtram_workflows.coordinates import AngleTable
from xtram_workflows.states import WeightedAngles, wells_of

_MATTERS = 0.02  # of the population, as elsewhere in the verdict
_FREEDOM = 19  # of an error bar from 20 blocks


class _TwinWells(NamedTuple):
    """The frames in a well of an angle, and those that are in it once they are relabelled or reflected."""

    angle: str
    bottom: float
    inside: Bools
    twin: Bools


def unequal_wells(table: AngleTable, target: Target) -> Finding | None:
    """The two populations are exactly equal wherever the well's borders lie, since the energy has the symmetry."""
    weights = np.concatenate(target.weights)
    pairs, tests = _twin_wells(WeightedAngles(table, weights)), 0
    suspects = []
    for pair in pairs:
        tests += 1
        one, other = weights[pair.inside].sum(), weights[pair.twin].sum()
        if abs(one - other) > _MATTERS:
            difference, (low, high) = target.expectation(table.by_walker(pair.inside.astype(float) - pair.twin))
            error = (high - low) / 2 / special.stdtrit(_FREEDOM, 0.975)
            if 0 < error < np.inf:
                suspects.append((abs(difference) / error, pair.angle, pair.bottom, one, other))
            elif not (pair.inside.any() and pair.twin.any()):  # no walker ever found the other well
                suspects.append((np.inf, pair.angle, pair.bottom, one, other))
    # Each pair of wells was met from both sides.
    threshold = float(special.stdtrit(_FREEDOM, 1 - FALSE_ALARM / max(tests, 2)))
    if not suspects or max(suspects)[0] <= threshold:
        return None
    errors, angle, bottom, one, other = max(suspects)
    return Finding(
        "unequal-wells",
        f"By symmetry, the well of {angle} at {bottom:.0f}° and its twin are equally populated, but they came out at "
        f"{one:.2f} and {other:.2f}. So the run has not converged, and its intervals may be too narrow.",
        f"Run longer, or speed up {angle} with flatten or a ladder of temperatures.",
        value=float(errors),
        threshold=threshold,
    )


def _twin_wells(run: WeightedAngles) -> Iterator[_TwinWells]:
    for column, name in enumerate(run.table.names):
        own, *others = run.table.images_of(column)
        if others and len((wells := wells_of([run], column)).bottoms) > 1:
            seen = wells.of(run.table.values(own))
            for image in others:
                relabelled = wells.of(run.table.values(image))
                for well, bottom in enumerate(wells.bottoms):
                    yield _TwinWells(name, bottom, seen == well, relabelled == well)
