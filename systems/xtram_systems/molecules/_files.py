"""A system that comes with its parameters, in the files of OpenMM, Amber or GROMACS."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import openmm
from openmm import app

from xtram_systems.errors import BuildError
from xtram_systems.molecules._changes import Changes
from xtram_systems.molecules._molecule import Molecule, Options
from xtram_systems.molecules._parameters import set_defaults
from xtram_systems.molecules._solvent import box_problem, made_whole, warn_of_vacuum
from xtram_systems.molecules._structure import Structure, blaming, in_nm


def from_xml(path: Path, text: str, structure: Structure, state: str | None, changes: Changes) -> Molecule:
    """A serialized ``System``, with the topology of ``structure``.

    A serialized ``State`` gives the positions, the box and the context parameters.
    """
    with blaming(path):
        system = openmm.XmlSerializer.deserialize(text)
    if not isinstance(system, openmm.System):
        raise BuildError(f"{path} holds a serialized {type(system).__name__}, not a System.")
    positions, box = structure.positions, structure.topology.getPeriodicBoxVectors()
    if state is not None:
        with blaming("the state file"):
            loaded = openmm.XmlSerializer.deserialize(state)
            positions, box = loaded.getPositions(), loaded.getPeriodicBoxVectors()
        if loaded.getDataTypes() & openmm.State.Parameters:
            for name, value in set_defaults(system, dict(loaded.getParameters())).items():
                changes.note(f"Took the context parameter {name} = {value:g} from the state file.")
    if box is not None and system.usesPeriodicBoundaryConditions():
        system.setDefaultPeriodicBoxVectors(*box)
    return Molecule(system, structure.topology, positions)


def from_amber(prmtop: Path, inpcrd: Path, options: Options, changes: Changes) -> Molecule:
    with blaming(inpcrd):
        coordinates = app.AmberInpcrdFile(str(inpcrd))
    with blaming(prmtop):
        parameters = app.AmberPrmtopFile(str(prmtop), periodicBoxVectors=coordinates.boxVectors)
        return from_parameters(parameters.createSystem, parameters.topology, coordinates.positions, options, changes)


def from_gromacs(top: Path, gro: Path, include: Path | None, options: Options, changes: Changes) -> Molecule:
    if options.solvent == "implicit":
        raise BuildError("A GROMACS topology has no implicit-water parameters. Use a PDB file and a force field.")
    with blaming(gro):
        coordinates = app.GromacsGroFile(str(gro))
    with blaming(top, "If an included file was not found, set include_dir to GROMACS's share/top folder."):
        parameters = app.GromacsTopFile(
            str(top), periodicBoxVectors=coordinates.getPeriodicBoxVectors(), includeDir=include and str(include)
        )
        molecule = from_parameters(
            parameters.createSystem, parameters.topology, coordinates.positions, options, changes
        )
    for residue in molecule.topology.residues():
        residue.id = str(coordinates.residueIds[next(residue.atoms()).index])
    return molecule


def from_parameters(create: Any, topology: Any, positions: Any, options: Options, changes: Changes) -> Molecule:
    """``create`` is a ``createSystem`` that needs nothing but options."""
    structure = Structure(topology, in_nm(positions))
    if len(structure.positions) != topology.getNumAtoms():
        raise BuildError(
            f"The coordinates are of {len(structure.positions)} atoms, but the topology has {topology.getNumAtoms()}."
        )
    if problem := box_problem(structure, options.solvent, can_add=False):
        raise BuildError(problem)
    periodic = structure.box is not None and options.solvent not in ("implicit", "vacuum")
    implicit = {"implicitSolvent": app.OBC2} if options.solvent == "implicit" else {}
    system = create(**options.for_create_system(periodic), **implicit)
    warn_of_vacuum(system, options.solvent, changes)
    return Molecule(system, topology, (made_whole(structure, changes) if periodic else structure).positions)
