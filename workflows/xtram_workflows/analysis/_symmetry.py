"""A test that needs no second run: wells that symmetry makes equal must come out equal, within their error bars."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np
from scipy import special

from xtram import Finding, Target
from xtram.checks import FALSE_ALARM
from xtram.numerics import Bools
from xtram_workflows.coordinates import AngleTable
from xtram_workflows.states import Conformers, WeightedAngles, wells_of

_MATTERS = 0.02  # of the population, as elsewhere in the verdict
_FREEDOM = 19  # of an error bar from 20 blocks


class _Twins(NamedTuple):
    """The frames in a well or a conformer, and those that are in it once they are relabelled or reflected."""

    name: str
    angles: str
    inside: Bools
    twin: Bools


def unequal_wells(
    table: AngleTable, target: Target, conformers: tuple[Conformers, AngleTable] | None
) -> Finding | None:
    """The two populations are exactly equal wherever the borders lie, since the energy has the symmetry.

    ``table`` has every angle of the molecule. The ``conformers`` come with the table that they were found in.
    """
    weights = np.concatenate(target.weights)
    tests, suspects = 0, []
    for twins in chain(_twin_wells(WeightedAngles(table, weights)), _mirror_images(*conformers) if conformers else ()):
        tests += 1
        one, other = weights[twins.inside].sum(), weights[twins.twin].sum()
        if abs(one - other) > _MATTERS:
            errors = _errors_apart(table, target, twins, one, other) if one and other else np.inf
            suspects.append((errors, twins.name, twins.angles, one, other))
    # Each pair was met from both sides.
    threshold = float(special.stdtrit(_FREEDOM, 1 - FALSE_ALARM / max(tests, 2)))
    if not suspects or max(suspects)[0] <= threshold:
        return None
    errors, name, angles, one, other = max(suspects)
    return Finding(
        "unequal-wells",
        f"By symmetry, {name} and its twin are equally populated, but they came out at {one:.2g} and {other:.2g}. "
        "So the run has not converged, and its intervals may be too narrow.",
        f"Run longer, or speed up {angles} with flatten or a ladder of temperatures.",
        value=float(errors),
        threshold=threshold,
        subject=angles if angles in table.names else None,
    )


def _errors_apart(table: AngleTable, target: Target, twins: _Twins, one: float, other: float) -> float:
    """By the log of their ratio, since that is the scale on which a small population's interval is given."""
    low, high = target.expectation(table.by_walker(twins.inside / one - twins.twin / other)).interval
    error = (high - low) / 2 / special.stdtrit(_FREEDOM, 0.975)
    return float(abs(np.log(one / other)) / error) if error > 0 else 0.0


def _twin_wells(run: WeightedAngles) -> Iterator[_Twins]:
    for column, name in enumerate(run.table.names):
        own, *others = run.table.images_of(column)
        if others and len((wells := wells_of([run], column)).bottoms) > 1:
            seen = wells.of(run.table.values(own))
            for image in others:
                relabelled = wells.of(run.table.values(image))
                for well, bottom in enumerate(wells.bottoms):
                    yield _Twins(f"the well of {name} at {bottom:.0f}°", name, seen == well, relabelled == well)


def _mirror_images(conformers: Conformers, table: AngleTable) -> Iterator[_Twins]:
    """Each angle alone may look symmetric where their combinations are not."""
    if any(one.mirror_image for one in conformers.named):
        seen, reflected = (conformers.of(conformers.wells_in(table, mirrored=one)) for one in (False, True))
        for number, one in enumerate(conformers.named):
            if one.mirror_image:
                yield _Twins(f"conformer {one.name}", "its torsions", seen == number, reflected == number)
