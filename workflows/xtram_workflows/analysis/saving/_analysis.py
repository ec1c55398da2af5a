"""What is saved of an analysis: its input, its states, and what took atoms to find. The estimators run again."""

from __future__ import annotations

from dataclasses import asdict, replace
from pathlib import Path

from xtram import Estimate, InputError
from xtram_workflows.analysis._estimates import Estimates, estimates_of
from xtram_workflows.analysis._observables import Mean
from xtram_workflows.analysis._report_data import FromAtoms, ReportData
from xtram_workflows.analysis._target import ChosenTarget
from xtram_workflows.analysis._timing import Timing
from xtram_workflows.analysis.saving._archive import read_archive, write_archive
from xtram_workflows.analysis.saving._simulation import (
    Plain,
    feature_from,
    fields_of,
    finding_from,
    plain_feature,
    plain_finding,
    plain_simulation,
    simulation_from,
)
from xtram_workflows.coordinates import Catalog
from xtram_workflows.recording import Coordinates
from xtram_workflows.states import Conformer, Conformers, States, Wells, definitions_of
from xtram_workflows.study import AnalysisSettings, dump, validate

_OF_STATES = "kind", "trajectories", "names", "groups", "metastable", "tica"


def save_analysis(found: ReportData, path: Path) -> None:
    content = {
        "means": [one._asdict() for one in found.means],
        "estimates": _plain_estimates(found.estimates),
        "fold": found.of_the_fold and _plain_estimates(found.of_the_fold.estimates),
    }
    write_archive(content, path)


def load_analysis(path: Path) -> ReportData:
    plain = read_archive(path)
    try:
        means = [Mean(**one | {"estimate": Estimate(*one["estimate"])}) for one in plain["means"]]
        fold = _estimates_from(plain["fold"]) if plain["fold"] else None
        return ReportData(_estimates_from(plain["estimates"]), FromAtoms(means, fold))
    except (AttributeError, LookupError, TypeError, ValueError) as error:
        raise InputError(f"{path} is damaged: {error}") from None


def _plain_estimates(estimates: Estimates) -> Plain:
    states, simulation = estimates.states, estimates.states.simulation
    findings = list(map(plain_finding, estimates.own_findings))
    provenance = replace(simulation.provenance, warnings=estimates.warnings)
    return {
        "whole": plain_simulation(estimates.whole),
        "analysed": plain_simulation(replace(simulation, provenance=provenance)),
        "states": fields_of(states, _OF_STATES),
        "axes": list(map(plain_feature, states.axes)),
        "coordinates": list(map(plain_feature, [*estimates.catalog.coordinates.features, *estimates.catalog.measured])),
        "definitions": states.definitions and dict(states.definitions.conditions),
        "conformers": states.conformers and asdict(states.conformers),
        "settings": dump(estimates.settings),
        "target": fields_of(estimates.chosen, ("where", "temperature", "name")),
        "frames": estimates.timing._asdict(),
        "findings": findings,
    }


def _estimates_from(plain: Plain) -> Estimates:
    simulation = simulation_from(plain["analysed"])
    catalog = Catalog(Coordinates(list(map(feature_from, plain["coordinates"]))))
    states = States(
        simulation,
        **plain["states"],
        axes=list(map(feature_from, plain["axes"])),
        definitions=plain["definitions"] and definitions_of(plain["definitions"], catalog),
        conformers=plain["conformers"] and _conformers_from(plain["conformers"]),
    )
    settings, target = validate(AnalysisSettings, plain["settings"]), ChosenTarget(**plain["target"])
    estimates = estimates_of(
        simulation_from(plain["whole"]), states, catalog, settings, target, Timing(**plain["frames"])
    )
    return replace(estimates, known_findings=list(map(finding_from, plain["findings"])))


def _conformers_from(plain: Plain) -> Conformers:
    named = [Conformer(**one | {"combinations": list(map(tuple, one["combinations"]))}) for one in plain["named"]]
    wells = {name: Wells(**one) for name, one in plain["wells"].items()}
    return Conformers(wells, named, plain["have_others"], plain["six_rings"])
