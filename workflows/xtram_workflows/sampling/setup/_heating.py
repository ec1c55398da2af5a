"""A ladder for what flattening cannot turn: flexible rings and hindered bonds, which move together, and amines."""

from __future__ import annotations

import math

import numpy as np

from xtram_systems.chemistry import INVERSION, MACROCYCLE, MolecularGraph
from xtram_systems.molecules import Changes
from xtram_workflows.files import Quantity
from xtram_workflows.study import SoluteTemperingSettings, StudyTables

# The top temperatures, in K, at which each is crossed about every 0.1 ns.
_FOR_AMINES = 600.0  # a barrier of 35 kJ/mol
_FOR_RINGS = 800.0  # a chair's 45 kJ/mol
_FOR_MEDIUM_RINGS = 1200.0  # of seven or eight atoms, as a benzodiazepine's 75 kJ/mol
_FOR_HINDERED_BONDS = 1200.0  # as diclofenac's 65 kJ/mol
_GAP = 1.5  # between neighbours, in standard deviations of the energy, which accepts 3 swaps in 10
_HEAT_CAPACITY = 1.25  # in k for each atom: half of its degrees of freedom, if every second atom has a constraint
_SCALED_SHARE = 0.25  # of that, in the terms that solute tempering scales
_LANES = 8  # six or seven walkers take the batched engine as long as these


def with_heating(study: StudyTables, graph: MolecularGraph, changes: Changes, *, has_box: bool) -> StudyTables:
    """Unless the study has a ladder of its own, or asks for no swaps. In a box only the solute is heated."""
    sampling, top = study.sampling, _top_temperature(graph)
    given = sampling.temperatures
    if (
        not isinstance(given, list)
        or given[1:]
        or sampling.solute_tempering
        or not sampling.rule.swaps
        or sampling.walkers
    ):
        return study
    if top <= given[0].value:
        return study
    capacity = _HEAT_CAPACITY * len(graph.atoms) * (_SCALED_SHARE if has_box else 1)
    count = 1 + math.ceil(math.log(top / given[0].value) * math.sqrt(capacity) / _GAP)
    count = _LANES if _LANES - 2 <= count < _LANES and not has_box else count
    ladder = given + [Quantity(round(one, 1), "K") for one in np.geomspace(given[0].value, top, count)[1:].tolist()]
    added = {"temperatures": ladder}
    changes.note(
        f"Added {'solute tempering' if has_box else 'temperatures'} up to {top:g} K, for what a bias cannot turn."
    )
    update = {"solute_tempering": SoluteTemperingSettings.model_construct(None, **added)} if has_box else added
    return study.model_copy(update={"sampling": sampling.model_copy(update=update)})


def _top_temperature(graph: MolecularGraph) -> float:
    """Zero where nothing needs heat. Rings of four or five atoms change their pucker within picoseconds."""
    if any(one.is_hindered for one in graph.torsions):
        return _FOR_HINDERED_BONDS
    sizes = {*map(len, graph.rings), *(one.ring_size for one in graph.torsions)}
    if any(6 < size < MACROCYCLE for size in sizes):
        return _FOR_MEDIUM_RINGS
    if any(size > 5 for size in sizes):
        return _FOR_RINGS
    return _FOR_AMINES if any(one.name.startswith(INVERSION) for one in graph.torsions) else 0.0
