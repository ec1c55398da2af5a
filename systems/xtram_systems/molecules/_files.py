"""A user's own system, from the files of OpenMM, Amber or GROMACS. Lengths are in nm and masses in amu."""

from __future__ import annotations

import io
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import openmm
from openmm import app, unit

from xtram_systems.errors import BuildError
from xtram_systems.molecules._molecule import Molecule, repeatable_modeller, system_options


@contextmanager
def _blaming(what: object, remedy: str = "") -> Iterator[None]:
    # OpenMM's parsers fail with whatever exception the bad line happens to cause.
    try:
        yield
    except BuildError:
        raise
    except Exception as error:
        raise BuildError(f"Cannot use {what}: {error or type(error).__name__}. {remedy}".strip()) from error


def parse_structure(path: Path, text: str) -> Any:
    """A PDB or mmCIF file's decoded ``text``, as an object with ``topology`` and ``positions``."""
    reader = app.PDBxFile if path.suffix.lower() in (".cif", ".mmcif", ".pdbx") else app.PDBFile
    with _blaming(path, "Is it a PDB or mmCIF file?"):
        return reader(io.StringIO(text))


def from_structure(
    structure: Any,
    forcefield: Sequence[str],
    *,
    solvent: str | None,
    add_hydrogens: bool,
    add_solvent: bool,
    padding: float,
    ionic_strength: float,
    cutoff: float,
    hydrogen_mass: float | None,
) -> Molecule:
    """Apply force fields to a parsed structure. Without ``solvent``, it is periodic if it holds water and a box."""
    with _blaming(f"the force field {list(forcefield)}"):
        field = app.ForceField(*forcefield)
    modeller = app.Modeller(structure.topology, structure.positions)
    remedy = "If hydrogens are missing, set add_hydrogens = true; otherwise the force field lacks this residue."
    with _blaming("the structure with this force field", remedy), repeatable_modeller():
        if add_hydrogens:
            modeller.addHydrogens(field, platform=openmm.Platform.getPlatformByName("CPU"))
        modeller.addExtraParticles(field)
        if add_solvent:
            modeller.addSolvent(
                field,
                model=_water_model(forcefield),
                padding=padding * unit.nanometer,
                ionicStrength=ionic_strength * unit.molar,
            )
        periodic = add_solvent or _is_periodic(modeller.topology, solvent)
        system = field.createSystem(modeller.topology, **system_options(periodic, cutoff, hydrogen_mass))
    implicit = any(isinstance(f, openmm.GBSAOBCForce | openmm.CustomGBForce) for f in system.getForces())
    if solvent is not None and implicit != (solvent == "implicit"):
        raise BuildError(
            f'solvent is "{solvent}", but the force field {list(forcefield)} has {"an" if implicit else "no"} '
            'implicit-water file, such as "implicit/obc2.xml". Make the two agree.'
        )
    return Molecule(system, modeller.topology, modeller.positions)


def from_xml(path: Path, text: str, structure: Any, state: str | None) -> Molecule:
    """A serialized ``System``, with the topology of ``structure`` and its positions or a serialized ``State``'s."""
    with _blaming(path):
        system = openmm.XmlSerializer.deserialize(text)
    if not isinstance(system, openmm.System):
        raise BuildError(f"{path} holds a serialized {type(system).__name__}, not a System.")
    positions, box = structure.positions, structure.topology.getPeriodicBoxVectors()
    if state is not None:
        with _blaming("the state file"):
            loaded = openmm.XmlSerializer.deserialize(state)
            positions, box = loaded.getPositions(), loaded.getPeriodicBoxVectors()
    if box is not None and system.usesPeriodicBoundaryConditions():
        system.setDefaultPeriodicBoxVectors(*box)
    return Molecule(system, structure.topology, positions)


def from_amber(prmtop: Path, inpcrd: Path, solvent: str | None, cutoff: float, hydrogen_mass: float | None) -> Molecule:
    with _blaming(inpcrd):
        coordinates = app.AmberInpcrdFile(str(inpcrd))
    with _blaming(prmtop):
        parameters = app.AmberPrmtopFile(str(prmtop), periodicBoxVectors=coordinates.boxVectors)
        return _from_parameters(parameters, coordinates.positions, solvent, cutoff, hydrogen_mass)


def from_gromacs(
    top: Path, gro: Path, include: Path | None, solvent: str | None, cutoff: float, hydrogen_mass: float | None
) -> Molecule:
    if solvent == "implicit":
        raise BuildError("A GROMACS topology has no implicit-water parameters. Use a PDB file and a force field.")
    with _blaming(gro):
        coordinates = app.GromacsGroFile(str(gro))
    with _blaming(top, "If an included file was not found, set include_dir to GROMACS's share/top folder."):
        parameters = app.GromacsTopFile(
            str(top), periodicBoxVectors=coordinates.getPeriodicBoxVectors(), includeDir=include and str(include)
        )
        return _from_parameters(parameters, coordinates.positions, solvent, cutoff, hydrogen_mass)


def _from_parameters(
    parameters: Any, positions: Any, solvent: str | None, cutoff: float, hydrogen_mass: float | None
) -> Molecule:
    options = system_options(_is_periodic(parameters.topology, solvent), cutoff, hydrogen_mass)
    if solvent == "implicit":
        options["implicitSolvent"] = app.OBC2
    return Molecule(parameters.createSystem(**options), parameters.topology, positions)


def _is_periodic(topology: Any, solvent: str | None) -> bool:
    if solvent in ("implicit", "vacuum"):
        return False
    boxed = topology.getPeriodicBoxVectors() is not None
    wet = any(residue.name == "HOH" for residue in topology.residues())
    if (solvent == "explicit" or wet) and not boxed:
        raise BuildError(
            "Explicit solvent needs a periodic box, and the structure has none. "
            'Set add_solvent = true, or solvent = "implicit" or "vacuum".'
        )
    if boxed and not wet and solvent is None:
        raise BuildError(
            "The structure has a box but no water, so the box may be only a crystal's cell. Set add_solvent = true "
            'to fill a new one, solvent = "explicit" to keep it, or solvent = "implicit" or "vacuum" to ignore it.'
        )
    return boxed


def _water_model(forcefield: Sequence[str]) -> str:
    """The pre-built box with as many sites a molecule as the force field's water."""
    names = [Path(name).stem.lower() for name in forcefield]
    if any("tip5p" in name for name in names):
        return "tip5p"
    return "tip4pew" if any("tip4p" in name or name == "opc" for name in names) else "tip3p"
