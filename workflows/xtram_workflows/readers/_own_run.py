"""One of our own run folders."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from xtram.data import EQUILIBRIUM, RANDOM_SWAPPING
from xtram_workflows.files import Quantity
from xtram_workflows.recording import (
    Coordinates,
    Energies,
    Feature,
    GeneralEnergies,
    Itinerary,
    Labels,
    OwnRun,
    Provenance,
    Simulation,
    Suspects,
    TemperatureLadder,
)
from xtram_workflows.sampling import Ladder
from xtram_workflows.storage import StoredRun, fingerprint
from xtram_workflows.study import System, validate

if TYPE_CHECKING:
    from xtram_systems.models import Model


def read_own_run(folder: Path) -> Simulation:
    from xtram_workflows.sampling.setup import build_model

    run = StoredRun.with_frames(folder)
    manifest, plan = run.manifest, run.plan
    frames = run.frames().T
    model = build_model(validate(System, manifest.study.get("system", {})))
    retries = len(run.checkpoint.retries)
    made = manifest.study, manifest.seed, manifest.hardware, manifest.versions
    record = OwnRun(*made, retries, fingerprint(folder, manifest.identity), manifest.built)
    mismatch = manifest.thermometer and manifest.thermometer.mismatch(frames.T, plan)
    provenance = Provenance(
        "xtram run",
        warnings=list(manifest.built.get("warnings", [])),
        doubts=[mismatch] if mismatch else [],
        run=record,
        suspects=Suspects.OWN_RUN,
    )
    itinerary = Itinerary(
        _column(frames, "ensemble", np.int16),
        _column(frames, "next_ensemble", np.int16),
        protocol=RANDOM_SWAPPING if plan.protocol == "random-swapping" else EQUILIBRIUM,
        frame_time=Quantity(plan.frame, "steps") if model else Quantity(plan.frame * manifest.timestep, "ps"),
        timestep=None if model else manifest.timestep,
        runs=np.indices(run.checkpoint.ensembles.shape)[0].ravel().tolist(),
    )
    coordinates = _of_model(model, frames) if model else _of_molecule(run, frames)
    return Simulation(provenance, itinerary, _energies(plan.ladder, frames), coordinates)


def _column(frames: NDArray[np.void], name: str, dtype: type) -> list[Any]:
    return list(np.array(frames[name], dtype=dtype, order="C"))


def _energies(ladder: Ladder, frames: NDArray[np.void]) -> Energies:
    potential = list(np.array(ladder.enthalpy(frames), order="C"))
    temperatures = np.array(ladder.temperatures)
    if ladder.only_temperature:
        return TemperatureLadder(potential, temperatures, ladder.energy_unit)
    reduced = [ladder.reduced_everywhere(walker) for walker in frames]
    return GeneralEnergies(reduced, temperatures, ladder.energy_unit, potential)


def _of_model(model: Model, frames: NDArray[np.void]) -> Coordinates:
    from xtram_systems.models import coordinate_name

    values = _column(frames, "coordinate", float)
    labels = Labels([(one >= model.boundary).astype(np.int8) for one in values], list(model.states))
    return Coordinates([Feature(coordinate_name(model), values)], labels=labels)


def _of_molecule(run: StoredRun, frames: NDArray[np.void]) -> Coordinates:
    atoms, features = run.manifest.umbrella_atoms, []
    if len(atoms) == 2:
        features = [Feature("distance", _column(frames, "coordinate", float), "nm")]
    elif atoms:
        features = [Feature("dihedral", _column(frames, "coordinate", float), "deg", (-180.0, 180.0))]
    return Coordinates(features, run.trajectories)
