"""Checks that the analysis will find its coordinates among the atoms that are saved."""

from __future__ import annotations

from typing import Any

from xtram import InputError
from xtram.numerics import Ints
from xtram_systems.chemistry import MolecularGraph
from xtram_workflows.collective_variables import KINDS
from xtram_workflows.coordinates import OF_A_REFERENCE, Catalog, check_can_fold, own_variable
from xtram_workflows.recording import Coordinates, Trajectories
from xtram_workflows.study import StudyTables, parse_condition


def check_saved(study: StudyTables, topology: Any, saved: Ints, graph: MolecularGraph | None) -> None:
    """The analysis sees only the saved atoms, and must find the same ones among them."""
    part = topology.subset(saved) if study.coordinates else None
    for name, definition in study.coordinates.items():
        atoms = own_variable(f"coordinates.{name}", definition, topology).atoms
        try:
            is_same = saved[own_variable(name, definition, part).atoms].tolist() == atoms
        except InputError:
            is_same = False
        if not is_same:
            raise InputError(
                f"coordinates.{name} has atoms that are not saved, or that have other numbers among those saved. "
                "Widen sampling.save, or select the atoms by residue number and name."
            )
    if study.analysis.finds_reference:
        check_can_fold(topology.subset(saved))
    if study.sampling.goal:
        _check_names(study, topology.subset(saved), graph)


def _check_names(study: StudyTables, topology: Any, graph: MolecularGraph | None) -> None:
    """A run that stops by its analysis would otherwise meet a mistyped name only once it is under way."""
    settings = study.analysis
    coordinates = Coordinates(trajectories=Trajectories(lambda: topology, [], [], graph))
    catalog = Catalog(coordinates, study.coordinates, settings.reference_file)
    also = [*catalog.series_names, *KINDS, *(f"{kind}_2" for kind in KINDS), *OF_A_REFERENCE * settings.finds_reference]
    defining = [
        one.coordinate for text in (settings.define or {}).values() for one in parse_condition(text).inequalities
    ]
    for name in (*defining, *(settings.surface or ()), *(settings.observe or ())):
        catalog.name_of(name, also=also)
