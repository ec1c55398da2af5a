"""From files to estimates."""

from __future__ import annotations

import logging
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from xtram import InputError
from xtram_systems.chemistry import MolecularGraph
from xtram_workflows.analysis import choose_target, coldest_weights, estimates_of, rough_weights
from xtram_workflows.commands.analysis import Analysis
from xtram_workflows.commands.read import Paths, paths_of, read
from xtram_workflows.coordinates import AngleTable
from xtram_workflows.recording import Recording, Simulation, TemperatureLadder, simulation_of
from xtram_workflows.report import check_report_folder
from xtram_workflows.states import Conformers, LabelSource, WeightedAngles, assign_states, conformers_of
from xtram_workflows.study import Questions, dump, load_questions, validate

_READING = ("energy_unit", "temperatures", "pressure", "topology", "protocol", "period", "column", "per_radian", "bias")


def analyze(
    source: Paths | Recording,
    *,
    out: str | os.PathLike[str] | None = None,
    coordinates: Mapping[str, Mapping[str, Any]] | None = None,
    ensemble: int | None = None,
    labels: LabelSource | None = None,
    **options: Any,
) -> Analysis:
    """Estimate populations from a run folder, another engine's output or a `Recording`.

    Parameters
    ----------
    source
        A file or a folder, several of them, or what `read` returned. A study file among them gives its `[analysis]`
        and `[coordinates]`.
    out
        A folder for the report. By default none is written.
    coordinates
        As a study's `[coordinates]` table, to which they add.
    ensemble
        The number of the target, where a temperature cannot name it.
    labels
        Your own states: (frames,) for each walker, or a file.
    **options
        The keys of a study's `[analysis]` table, which they override, and the keywords of `read`. `Run.analyze`
        describes each.

    Examples
    --------
    With the folder from the example of `run`:

    >>> xtram_workflows.analyze("well", temperature="1.5 kT").states
    ['left', 'right']
    """
    if out is not None:
        check_report_folder(Path(out))
    request = requested(source, coordinates=coordinates, ensemble=ensemble, labels=labels, **options)
    analysis = request.analysed()
    if out is not None:
        analysis.write_report(out)
    return analysis


@dataclass(frozen=True)
class Request:
    """A simulation that has been read, and all that is asked of it."""

    simulation: Simulation
    questions: Questions
    ensemble: int | None
    labels: LabelSource | None

    def weighted(self, simulation: Simulation, table: AngleTable) -> WeightedAngles:
        """``simulation`` is the part that has positions."""
        chosen = choose_target(simulation, self.questions.analysis.temperature, self.ensemble)
        return WeightedAngles(table, rough_weights(simulation, chosen))

    def analysed(self, shared: tuple[MolecularGraph, Conformers | None] | None = None) -> Analysis:
        """In a comparison the torsions are ``shared`` with other runs, and perhaps the conformers too."""
        settings = self.questions.analysis
        simulation, conformers = (
            (self.simulation.with_graph(shared[0]), shared[1]) if shared else (self.simulation, None)
        )

        def find_conformers(part: Simulation, table: AngleTable) -> Conformers:
            return conformers or conformers_of([self.weighted(part, table)])

        states, catalog = assign_states(
            simulation, settings, self.labels, self.questions.coordinates, find_conformers, coldest_weights
        )
        chosen = choose_target(states.simulation, settings.temperature, self.ensemble)
        estimates = estimates_of(self.simulation, states, catalog, settings, chosen)
        for warning in estimates.warnings:
            logging.getLogger(__name__).warning(warning)
        return Analysis(estimates)


def requested(
    source: Paths | Recording,
    *,
    coordinates: Mapping[str, Mapping[str, Any]] | None = None,
    ensemble: int | None = None,
    labels: LabelSource | None = None,
    **options: Any,
) -> Request:
    options = {key: value for key, value in options.items() if value is not None}
    reading = {key: options.pop(key) for key in _READING if key in options}
    layers = [dump(validate(Questions, {"coordinates": coordinates or {}, "analysis": options}))]
    if not isinstance(source, Recording):
        given = paths_of(source)
        layers[:0] = [dump(load_questions(path)) for path in given if path.suffix.lower() == ".toml"]
        source = [path for path in given if path.suffix.lower() != ".toml"]
        if not source:
            raise InputError(f"{given[0]} is a study. Name the folder of its run, which `xtram run` makes.")
    temperature = _merged(layers, labels).analysis.temperature
    if isinstance(source, Recording) and reading:
        raise InputError(f"{next(iter(reading))} says how to read files, and this recording has been read already.")
    if not isinstance(source, Recording):
        source = read(source, temperature=str(temperature) if temperature else None, **reading)
    simulation = simulation_of(source)
    run = simulation.provenance.run
    questions = _merged([run.study if run else {}, *layers], labels)
    if ensemble is not None and "temperature" in options and isinstance(simulation.energies, TemperatureLadder):
        raise InputError("Give either a temperature or an ensemble as the target, not both.")
    choose_target(simulation, questions.analysis.temperature, ensemble)  # refuse a bad one before any frame is read
    return Request(simulation, questions, ensemble, labels)


def _merged(layers: list[dict[str, Any]], labels: LabelSource | None) -> Questions:
    """Each layer overrides those before it. A choice of states also undoes earlier ways to sum them."""
    coordinates: dict[str, Any] = {}
    settings: dict[str, Any] = {}
    for layer in layers:
        given = layer.get("analysis", {})
        if (
            labels is not None
            or "define" in given
            or given.get("states", settings.get("states")) != settings.get("states")
        ):
            settings.pop("groups", None)
        if "groups" in given:
            settings.pop("define", None)
        coordinates, settings = coordinates | layer.get("coordinates", {}), settings | given
    return validate(Questions, {"coordinates": coordinates, "analysis": settings})
