"""Heat for flexible rings. Their bonds cannot turn one at a time, so flattening does not change their shapes."""

from __future__ import annotations

import math

import numpy as np

from xtram_systems.chemistry import MolecularGraph
from xtram_systems.molecules import Changes
from xtram_workflows.files import Quantity
from xtram_workflows.study import SoluteTemperingSettings, StudyTables

_TOP = 800.0  # K, at which a chair with a barrier of 45 kJ/mol flips every 0.1 ns
_GAP = 1.5  # between neighbours, in standard deviations of the energy, which accepts 3 swaps in 10
_HEAT_CAPACITY = 1.25  # in k for each atom: half of its degrees of freedom, if every second atom has a constraint
_SCALED_SHARE = 0.25  # of that, in the terms that solute tempering scales


def with_ladder_for_rings(study: StudyTables, graph: MolecularGraph, changes: Changes, *, has_box: bool) -> StudyTables:
    """Unless the study has a ladder of its own, or asks for no swaps. In a box only the solute is heated."""
    sampling = study.sampling
    has_ladder = not isinstance(sampling.temperatures, list) or sampling.temperatures[1:] or sampling.solute_tempering
    if has_ladder or not graph.has_slow_ring or not sampling.rule.swaps or sampling.walkers:
        return study
    assert isinstance(sampling.temperatures, list)
    bottom, capacity = (
        sampling.temperatures[0].value,
        _HEAT_CAPACITY * len(graph.atoms) * (_SCALED_SHARE if has_box else 1),
    )
    count = 1 + math.ceil(math.log(_TOP / bottom) * math.sqrt(capacity) / _GAP)
    if count < 2:
        return study
    ladder = [
        Quantity(bottom, "K"),
        *(Quantity(round(one), "K") for one in np.geomspace(bottom, _TOP, count)[1:].tolist()),
    ]
    changes.note(
        f"Added {'solute tempering' if has_box else 'temperatures'} up to {_TOP:g} K, so that rings change their "
        "shapes."
    )
    added = (
        {"solute_tempering": SoluteTemperingSettings.model_construct(temperatures=ladder)}
        if has_box
        else {"temperatures": ladder}
    )
    return study.model_copy(update={"sampling": sampling.model_copy(update=added)})
