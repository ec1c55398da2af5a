"""A study made ready to run, which is what ``check`` and ``run`` share."""

from __future__ import annotations

import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from openmm import unit

from xtram import InputError
from xtram.numerics import Floats
from xtram_systems import BuildError, Molecule
from xtram_systems.molecules import Changes
from xtram_workflows.coordinates import select_atoms
from xtram_workflows.files import from_openmm
from xtram_workflows.sampling import Ladder, temperatures_of
from xtram_workflows.sampling.engines import THREADS_VARIABLE, ModelEngine, OpenMMEngine, platform_named
from xtram_workflows.sampling.parallel import Ranks
from xtram_workflows.sampling.setup import (
    BuiltSystem,
    ComputeResources,
    Workload,
    assemble,
    check_ladder,
    check_walkers,
    choose_resources,
    most_walkers,
    protocol_on,
    repeats_of,
)
from xtram_workflows.storage import trajectory_frame_bytes
from xtram_workflows.study import StudyTables, TemperatureRange, schedule_of

_BYTES_PER_ATOM = 1000  # of the system's XML and a checkpoint, roughly


@contextmanager
def building() -> Iterator[None]:
    """What cannot be built is the user's input. And what we tell OpenMM through the environment ends with the call."""
    before = os.environ.get(THREADS_VARIABLE)
    try:
        yield
    except BuildError as error:
        raise InputError(str(error)) from None
    finally:
        os.environ.pop(THREADS_VARIABLE, None)
        if before is not None:
            os.environ[THREADS_VARIABLE] = before


def _selected(topology: Any, selection: str) -> list[int]:
    return list(select_atoms(from_openmm(topology), selection).tolist())


class PlannedRun:
    def __init__(
        self,
        study: StudyTables,
        molecule: Molecule | None,
        ranks: Ranks | None = None,
        started_frame: int | None = None,
    ) -> None:
        self.study, self.molecule, self.ranks = study, molecule, ranks
        self.model = study.system.model()
        integrator = molecule and molecule.integrator
        timestep = integrator.getStepSize().value_in_unit(unit.picosecond) if integrator else None
        self.schedule = schedule_of(study.sampling, self.model is not None, timestep, started_frame)
        platform_named(study.sampling.platform)

    def build(self) -> BuiltSystem | None:
        """None for a model, which needs no building."""
        built, changes = None, Changes()
        if self.model is None:
            molecule = self.molecule or self.study.system.molecule(changes, _selected)
            built = assemble(molecule, self.study, self.schedule.timestep, changes)
        check_ladder(self.study.sampling, self.ladder_of(built))
        atoms = built.facts["atoms"] if built else None
        changes.warnings += check_walkers(self.study.sampling, len(self.ladder_of(built)), atoms)
        logging.getLogger(__name__).info("Timing the engines")
        return built

    def ladder_of(self, built: BuiltSystem | None) -> Ladder:
        return (
            built.starting_system.ladder
            if built
            else Ladder(temperatures_of(self.study.sampling.temperatures), "reduced")
        )

    def choose_resources(self, recipe: OpenMMEngine | None, workload: Workload) -> ComputeResources:
        engine = ModelEngine(self.model, self.schedule.timestep) if self.model else recipe
        assert engine is not None
        return choose_resources(engine, self.study.sampling, workload, self.ranks)

    def resources_for(self, built: BuiltSystem | None) -> ComputeResources:
        return self.choose_resources(built.starting_system.engine if built else None, self._workload_of(built))

    def workload_before_pilots(self, ladder: Ladder, positions: Floats, boxes: Floats) -> Workload:
        """``positions`` and ``boxes`` are those of the starting structures, and empty for a model."""
        sampling, structure = self.study.sampling, (positions[0], boxes[0]) if len(positions) else ()
        return Workload(ladder, most_walkers(sampling, ladder), sampling.repeats == "auto", *structure)

    def _workload_of(self, built: BuiltSystem | None) -> Workload:
        starts = (built.starting_system.positions, built.starting_system.boxes) if built else (np.zeros(0), np.zeros(0))
        return self.workload_before_pilots(self.ladder_of(built), *starts)

    def outlook(self, built: BuiltSystem | None, resources: ComputeResources) -> dict[str, Any]:
        """What ``check`` returns."""
        sampling, schedule, ladder = self.study.sampling, self.schedule, self.ladder_of(built)
        each = sampling.walkers or len(ladder)
        repeats = repeats_of(sampling, each, resources.lanes_to_fill)
        walkers = repeats * each
        if sampling.flatten and walkers == 1:
            walkers = max(2, resources.workers)
        size, seconds = schedule.length // schedule.frame * walkers * ladder.frame_dtype().itemsize, None
        if built is None:
            assert self.model is not None
            nothing = dict.fromkeys(("residues", "charge", "solvent", "box"))
            facts: dict[str, Any] = {
                "atoms": 1 + self.model.solvent_particles,
                **nothing,
                "sequence": [],
                "changes": [],
                "warnings": [],
            }
        else:
            facts, starting_system = built.facts, built.starting_system
            saved = trajectory_frame_bytes(len(starting_system.engine.saved_atoms))
            size += schedule.length // schedule.coordinates * walkers * saved + _BYTES_PER_ATOM * facts["atoms"]
            steps = schedule.length + schedule.equilibration
            seconds = steps * resources.seconds_per_step(self._workload_of(built), walkers)
        return {
            **facts,
            "protocol": protocol_on(ladder, sampling).name,
            "temperatures": ladder.temperatures,
            "proposed": isinstance(sampling.temperatures, TemperatureRange) and sampling.temperatures.count is None,
            "walkers": walkers,
            "repeats": repeats,
            "empty_lanes": -walkers % resources.engine.lanes,
            "frames": schedule.length // schedule.frame * walkers,
            "frame_interval": schedule.frame * schedule.timestep,
            "hardware": resources.record,
            "seconds": seconds,
            "bytes": size,
            "target_error": sampling.goal,
        }
