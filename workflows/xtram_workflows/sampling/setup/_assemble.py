"""A molecule and a [sampling] table, checked against each other and made into an engine and a ladder."""

from __future__ import annotations

import difflib
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import mdtraj
import numpy as np
import openmm
from openmm import unit

from xtram import InputError
from xtram.numerics import Floats, Ints
from xtram_systems import Molecule
from xtram_systems.biases import (
    UMBRELLAS,
    add_solute_tempering,
    restraint_force,
    solute_tempering_parameters,
    umbrella_force,
)
from xtram_systems.molecules import Changes, Structure, global_parameters, pdb_text, with_usable_ids
from xtram_workflows.coordinates import flattened_geometries, select_atoms
from xtram_workflows.recording import Geometry
from xtram_workflows.sampling._ladder import Ladder
from xtram_workflows.sampling.engines import (
    OpenMMEngine,
    applied_groups,
    barostat_of,
    check_integrator,
    drop_idle_barostats,
    drop_unapplied_forces,
    new_barostat,
    pressure_of,
)
from xtram_workflows.sampling.setup._facts import facts_of
from xtram_workflows.sampling.setup._starts import starting_structures
from xtram_workflows.sampling.setup._windows import check_distance, check_saved, umbrella_geometries, window_parameters
from xtram_workflows.study import Sampling, Study, TemperatureRange, Temperatures

_PILOT_SPACING = 0.2  # in ln T, for the ladder on which a pilot proposes the real one


@dataclass(frozen=True)
class Assembly:
    """What the set-up starts from: ``positions`` (starts, atoms, 3) and ``boxes`` (starts, 3, 3), in nm."""

    engine: OpenMMEngine
    ladder: Ladder
    positions: Floats
    boxes: Floats

    @cached_property
    def system(self) -> Any:
        return openmm.XmlSerializer.deserialize(self.engine.system)

    @cached_property
    def masses(self) -> Floats:
        return _masses(self.system)


@dataclass(frozen=True)
class Built:
    """``facts`` describe it to the user. The others are PDB files: of the saved atoms, and of all after a repair."""

    assembly: Assembly
    facts: dict[str, Any]
    topology: str
    repaired: str | None


def temperatures_of(given: Temperatures) -> list[float]:
    """The ladder as given, or a coarse one over the range where a pilot is to propose it."""
    if not isinstance(given, TemperatureRange):
        return [temperature.value for temperature in given]
    count = given.count or 1 + max(2, math.ceil(math.log(given.max.value / given.min.value) / _PILOT_SPACING))
    return [float(value) for value in np.geomspace(given.min.value, given.max.value, count)]


def assemble(molecule: Molecule, study: Study, timestep: float, changes: Changes) -> Built:
    sampling = study.sampling
    system = openmm.XmlSerializer.clone(molecule.system)  # the caller's stays as it is
    structure = with_usable_ids(Structure(molecule.topology, molecule.positions))
    topology = mdtraj.Topology.from_openmm(structure.topology)
    if (_masses(system) < 0).any():
        raise InputError("system.hydrogen_mass takes more from a heavy atom than it has. 3 amu is usual.")
    integrator = _integrator(molecule, sampling, timestep)
    check_integrator(integrator, system)
    drop_idle_barostats(system)
    for name in drop_unapplied_forces(system, integrator):
        changes.note(f"Left out {name}, which the integrator does not apply.", grave=True)
    facts = facts_of(structure.topology, system)
    positions, boxes = starting_structures(molecule, sampling, changes)
    _check_box(system, boxes[0])

    temperatures = temperatures_of(sampling.temperatures)
    pressures = _add_pressure(system, sampling)
    parameters = _checked_parameters(system, sampling.parameters)
    if sampling.solute_tempering:
        facts["effective_temperatures"] = temperatures_of(sampling.solute_tempering.temperatures)
        parameters |= _tempering_parameters(temperatures[0], facts["effective_temperatures"])
        add_solute_tempering(system, select_atoms(topology, sampling.solute_tempering.selection or "protein").tolist())
    periodic, forces = system.usesPeriodicBoundaryConditions(), []
    umbrellas = umbrella_geometries(study, topology)
    parameters |= window_parameters(sampling.umbrellas)
    for number, geometry in enumerate(umbrellas):
        if periodic and not geometry.is_dihedral:
            check_distance(geometry, sampling.umbrellas[number], topology, positions[0], boxes[0])
        forces.append(
            umbrella_force(number, geometry.groups, geometry.masses, periodic=periodic and geometry.nearest_image)
        )
    if sampling.restraints:
        held, constant = select_atoms(topology, sampling.restraints.selection), sampling.restraints.force_constant
        forces.append(restraint_force(held.tolist(), molecule.positions, constant.value, periodic=periodic))
        changes.note(f"Restrained {len(held)} atoms to where they start, with {constant}.")
    for force in forces:
        force.setForceGroup(applied_groups(integrator)[0])
        system.addForce(force)

    saved = select_atoms(topology, sampling.save) if sampling.save else topology.select("not water")
    saved = saved if len(saved) else np.arange(topology.n_atoms)
    check_saved(study, topology, saved)
    serialize = openmm.XmlSerializer.serialize
    engine = OpenMMEngine(
        serialize(system),
        serialize(integrator),
        bool(molecule.integrator),
        saved.tolist(),
        umbrellas,
        _flattened(study, topology),
    )
    assembly = Assembly(engine, _ladder(temperatures, pressures, parameters), positions, boxes)
    if engine.flattened:
        facts["flattened"] = [one.name for one in engine.flattened]
    facts |= {"changes": changes.made, "warnings": changes.warnings}
    return Built(assembly, facts, _pdb_of(replace(structure, positions=positions[0]), saved), changes.repaired)


def _flattened(study: Study, topology: Any) -> list[Geometry]:
    try:
        return (
            flattened_geometries(study.sampling.flatten, topology, study.coordinates) if study.sampling.flatten else []
        )
    except InputError as error:
        raise InputError(f"sampling.flatten: {error}") from None


def _integrator(molecule: Molecule, sampling: Sampling, timestep: float) -> Any:
    if molecule.integrator is None:
        return openmm.LangevinMiddleIntegrator(300, sampling.friction.value if sampling.friction else 1, timestep)
    if clash := sorted(sampling.model_fields_set & {"timestep", "friction"}):
        raise InputError(f"sampling.{clash[0]} cannot be set beside your own integrator.")
    return molecule.integrator


def _masses(system: Any) -> Floats:
    return np.array([system.getParticleMass(i).value_in_unit(unit.dalton) for i in range(system.getNumParticles())])


def _pdb_of(structure: Structure, atoms: Ints) -> str:
    wanted = set(atoms.tolist())
    part = structure.edited(without=(atom for atom in structure.topology.atoms() if atom.index not in wanted))
    part.topology.setPeriodicBoxVectors(None)  # each frame has its own
    return pdb_text(part.topology, part.positions)


def _tempering_parameters(bath: float, effective: list[float]) -> dict[str, list[float]]:
    if not math.isclose(effective[0], bath):
        raise InputError(f"sampling.solute_tempering.temperatures must start at {bath:g} K, the bath's.")
    rows = [solute_tempering_parameters(bath / hot) for hot in effective]
    return {name: [row[name] for row in rows] for name in rows[0]}


def _ladder(temperatures: list[float], pressures: list[float] | None, parameters: dict[str, list[float]]) -> Ladder:
    """Ensemble I takes entry I of every list, and a list of one entry holds for all."""
    lists = {"temperatures": temperatures, "pressures": pressures or [0.0], **parameters}
    count = max(map(len, lists.values()))
    for name, values in lists.items():
        if len(values) not in (1, count):
            label = name.replace("xtram_", "").replace("_", " ")
            raise InputError(f"The ladder has {count} ensembles but {len(values)} of {label}. Give 1 or {count}.")

    def spread(values: list[float]) -> list[float]:
        return values * (count // len(values))

    rows = [{name: spread(values)[index] for name, values in parameters.items()} for index in range(count)]
    released = {constant: 0.0 for _, constant in UMBRELLAS if constant in parameters}
    ladder = Ladder.of(spread(temperatures), spread(pressures) if pressures else None, rows, rows[0] | released)
    return replace(ladder, coordinate_count=max(1, len(released)))


def _add_pressure(system: Any, sampling: Sampling) -> list[float] | None:
    own = barostat_of(system)
    if own is not None and sampling.barostat:
        raise InputError(f"sampling.barostat is set, but the system has its own {type(own).__name__}.")
    if sampling.pressure is None:
        if sampling.barostat:
            raise InputError('sampling.barostat needs a pressure, such as pressure = "1 bar".')
        return None if own is None else [pressure_of(own)]
    if not system.usesPeriodicBoundaryConditions():
        raise InputError("sampling.pressure needs a periodic system, such as one in explicit water.")
    if own is None:
        system.addForce(new_barostat(sampling.barostat or "isotropic"))
    return [pressure.value for pressure in sampling.pressure]


def _checked_parameters(system: Any, given: Mapping[str, Sequence[float]]) -> dict[str, list[float]]:
    known = sorted({name for force in system.getForces() for name in global_parameters(force)})
    for name in given:
        if name not in known:
            nearest = difflib.get_close_matches(name, known, n=1)
            hint = f"Did you mean {nearest[0]}?" if nearest else f"It has {', '.join(known) or 'none'}."
            raise InputError(f"sampling.parameters: the system has no context parameter {name!r}. {hint}")
    return {name: list(values) for name, values in given.items()}


def _check_box(system: Any, box: Floats) -> None:
    for force in system.getForces():
        if isinstance(force, openmm.NonbondedForce) and force.usesPeriodicBoundaryConditions():
            cutoff, edge = force.getCutoffDistance().value_in_unit(unit.nanometer), box.diagonal().min()
            if 2 * cutoff > edge:
                raise InputError(
                    f"The box is {edge:.2f} nm across, less than twice the cutoff of {cutoff:g} nm. "
                    "Add more solvent, or lower system.cutoff."
                )
