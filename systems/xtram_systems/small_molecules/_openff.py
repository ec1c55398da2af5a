"""A molecule's OpenFF parameters as an OpenMM force field, which can then stand beside a protein's and water's."""

from __future__ import annotations

import logging
import warnings
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, SubElement, tostring

import openmm

from xtram_systems.errors import INSTALL_OPENFF, BuildError
from xtram_systems.molecules import blaming
from xtram_systems.small_molecules._conversion import atom_names

CHARGE_MODEL = "openff-gnn-am1bcc-1.0.0"
"""NAGL's neural network for AM1-BCC charges. Unlike AM1-BCC itself, it needs no conformer and takes a second."""


def openff_system(molecule: Any, force_field: str) -> Any:
    """In vacuum, without constraints."""
    with _quietly():
        try:
            from openff.toolkit import ForceField, Molecule
            from openff.toolkit.utils.nagl_wrapper import NAGLToolkitWrapper

            charger = NAGLToolkitWrapper()
        except Exception as error:  # the wrapper has an error class of its own for a missing NAGL
            raise BuildError(f"Parameters for this molecule need OpenFF, which is missing. {INSTALL_OPENFF}") from error
        with blaming(f"the force field {force_field}"):
            field = ForceField(force_field if Path(force_field).suffix == ".offxml" else f"{force_field}.offxml")
        if "Constraints" in field.registered_parameter_handlers:
            field.deregister_parameter_handler("Constraints")
        converted = Molecule.from_rdkit(molecule, allow_undefined_stereo=True, hydrogens_are_explicit=True)
        _check_covered(molecule, field.label_molecules(converted.to_topology())[0], Path(force_field).name)
        with blaming("NAGL for this molecule's charges"):
            converted.assign_partial_charges(f"{CHARGE_MODEL}.pt", toolkit_registry=charger)
        with blaming(f"{Path(force_field).name} for this molecule"):
            system = field.create_openmm_system(converted.to_topology(), charge_from_molecules=[converted])
    if system.getNumParticles() != molecule.GetNumAtoms():
        raise BuildError(f"{Path(force_field).name} gives this molecule virtual sites, which xtram cannot build.")
    return system


@contextmanager
def _quietly() -> Iterator[None]:
    """OpenFF warns of optional programs that it lacks, and logs a line for every atom."""
    before = logging.root.manager.disable
    logging.disable(logging.WARNING)
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    finally:
        logging.disable(before)


def _check_covered(molecule: Any, labels: dict[str, Any], force_field: str) -> None:
    names, bonded = atom_names(molecule), {frozenset(pair) for pair in labels["Bonds"]}
    for bond in molecule.GetBonds():
        ends = bond.GetBeginAtomIdx(), bond.GetEndAtomIdx()
        if frozenset(ends) not in bonded:
            raise BuildError(f"{force_field} has no parameters for the bond {names[ends[0]]}-{names[ends[1]]}.")


def template_of(molecule: Any, system: Any, name: str) -> str:
    """XML in which each atom has a type of its own, so that every term is exactly that of the ``system``."""
    forces = {type(force): force for force in system.getForces()}
    types = [f"{name}-{index}" for index in range(molecule.GetNumAtoms())]
    root = Element("ForceField")

    def add(parent: Element, tag: str, atoms: Any = (), **values: Any) -> Element:
        named = {f"type{place}": types[atom] for place, atom in enumerate(atoms, start=1)}
        return SubElement(parent, tag, named | {key: str(getattr(one, "_value", one)) for key, one in values.items()})

    kinds, residue = add(root, "AtomTypes"), add(add(root, "Residues"), "Residue", name=name)
    pairs = add(root, "NonbondedForce", coulomb14scale=5 / 6, lj14scale=0.5)
    for index, atom in enumerate(molecule.GetAtoms()):
        mass = system.getParticleMass(index)
        add(kinds, "Type", name=types[index], element=atom.GetSymbol(), mass=mass, **{"class": types[index]})
        add(residue, "Atom", name=types[index], type=types[index])
        charge, sigma, epsilon = forces[openmm.NonbondedForce].getParticleParameters(index)
        add(pairs, "Atom", type=types[index], charge=charge, sigma=sigma, epsilon=epsilon)

    bonds, angles = add(root, "HarmonicBondForce"), add(root, "HarmonicAngleForce")
    for *atoms, length, stiffness in _entries(forces.get(openmm.HarmonicBondForce), "Bond"):
        add(residue, "Bond", atomName1=types[atoms[0]], atomName2=types[atoms[1]])
        add(bonds, "Bond", atoms, length=length, k=stiffness)
    for *atoms, angle, stiffness in _entries(forces.get(openmm.HarmonicAngleForce), "Angle"):
        add(angles, "Angle", atoms, angle=angle, k=stiffness)

    torsions = add(root, "PeriodicTorsionForce", ordering="smirnoff")
    for (tag, *atoms), terms in _torsions(molecule, forces.get(openmm.PeriodicTorsionForce)).items():
        keys = (f"{key}{number}" for number in range(1, len(terms) + 1) for key in ("periodicity", "phase", "k"))
        add(torsions, tag, atoms, **dict(zip(keys, (value for term in terms for value in term), strict=True)))
    return tostring(root, encoding="unicode")


def _entries(force: Any, kind: str) -> list[Any]:
    count = getattr(force, f"getNum{kind}s")() if force else 0
    return [getattr(force, f"get{kind}Parameters")(index) for index in range(count)]


def _torsions(molecule: Any, force: Any) -> dict[tuple[Any, ...], list[Any]]:
    """An improper torsion is there in three orders, with its centre first. OpenMM makes all three from one."""
    terms, first_orders = defaultdict(list), dict[int, Any]()
    for entry in _entries(force, "Torsion"):
        atoms = tuple(entry[:4])
        if all(molecule.GetBondBetweenAtoms(*atoms[place : place + 2]) for place in range(3)):
            terms["Proper", *min(atoms, atoms[::-1])].append(entry[4:])
        elif first_orders.setdefault(atoms[0], atoms) == atoms:
            terms["Improper", *atoms].append(entry[4:])
    return terms
