"""Whether a structure's box is one of solvent, and the solvent that is added to one."""

from __future__ import annotations

import logging
import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import openmm
from openmm import unit
from scipy import sparse, spatial
from scipy.sparse import csgraph
from scipy.spatial.transform import Rotation

from xtram_systems.chemistry import Medium
from xtram_systems.errors import BuildError
from xtram_systems.molecules._changes import Changes
from xtram_systems.molecules._residues import WATER, is_hydrogen
from xtram_systems.molecules._structure import Positions, Structure

_GRAMS_PER_ML = 1.66054e-3  # of 1 amu/nm³
_CLOSEST = 0.25  # nm from an atom of an added liquid to one of the solute, which is too far to thread a ring
_LEAST_DENSITY = 0.6  # g/ml: a box that was just filled with water has 0.8 to 0.95
_LEAST_WATER = 0.5  # of the mass, where the waters have no hydrogens: a crystal shows a small part of its own
_WATERS_PER_NM3 = 33.4  # at 1 g/ml
_USUAL_PADDINGS, _LEAST_SLIP = (0.5, 3.0), 8.0  # nm. A padding in Å is seldom under 8
_MOST_SALT = 7.0  # mol/l, beyond which sodium chloride does not dissolve
_IN_VACUUM = (
    "This is a simulation in vacuum, since there is neither a box of water nor an implicit-water model. "
    'If that is meant, set solvent = "vacuum".'
)


def has_implicit_water(system: Any) -> bool:
    kinds = openmm.GBSAOBCForce, openmm.CustomGBForce, openmm.AmoebaGeneralizedKirkwoodForce
    return any(isinstance(force, kinds) for force in system.getForces())


def solvent_of(system: Any) -> str:
    if has_implicit_water(system):
        return "implicit"
    return "explicit" if system.usesPeriodicBoundaryConditions() else "vacuum"


def warn_of_vacuum(system: Any, asked: str | None, changes: Changes) -> None:
    if asked is None and solvent_of(system) == "vacuum":
        changes.warnings.append(_IN_VACUUM)


def check_solvent_to_add(structure: Structure, padding: float, ionic_strength: float, changes: Changes) -> int:
    """Refuses or queries a slip of the unit before any work is done. Returns roughly how many waters there will be."""
    width = max(float(np.linalg.norm(np.ptp(structure.positions, axis=0))) + padding, 2 * padding)
    waters = int(float(f"{min(width, 1e6) ** 3 * _WATERS_PER_NM3:.2g}"))
    size = f"A padding of {padding:g} nm makes a box about {width:.3g} nm wide, with some {waters:,} waters"
    if padding >= _LEAST_SLIP:
        raise BuildError(f'{size}. The limit is {_LEAST_SLIP:g} nm. Did you mean padding = "{padding:g} Å"?')
    if ionic_strength > _MOST_SALT:
        raise BuildError(
            f'No salt dissolves to {ionic_strength:g} M. Did you mean ionic_strength = "{ionic_strength:g} mM"?'
        )
    if not _USUAL_PADDINGS[0] <= padding <= _USUAL_PADDINGS[1]:
        changes.warnings.append(f"{size}. 1 to 1.5 nm is usual: is the unit right?")
        if padding > _USUAL_PADDINGS[1]:  # at once, since the build will take long
            logging.getLogger(__name__).warning(changes.warnings[-1])
    return waters


def box_problem(structure: Structure, solvent: str | None, *, can_add: bool = True) -> str | None:
    """Why the structure's own box, or its having none, cannot be taken at its word."""
    wet = any(residue.name == WATER for residue in structure.topology.residues())
    if solvent in ("implicit", "vacuum"):
        return None
    add = "add_solvent = true to fill a new box, or " if can_add else ""
    if structure.box is None and (wet or solvent == "explicit"):
        return (
            "Explicit solvent needs a periodic box, and the structure has none. "
            f'Set {add}solvent = "implicit" or "vacuum".'
        )
    if structure.box is None or solvent == "explicit":
        return None
    sign = _sign_of_a_crystal(structure) if wet else "it has no water"
    return sign and (
        f"The box may be only a crystal's cell: {sign}. Set {add}"
        'solvent = "explicit" to keep it, or solvent = "implicit" or "vacuum" to ignore it.'
    )


def _sign_of_a_crystal(structure: Structure) -> str | None:
    assert structure.box is not None
    atoms = [atom for atom in structure.topology.atoms() if atom.element is not None]
    masses = np.array([atom.element.mass.value_in_unit(unit.dalton) for atom in atoms])
    in_water = np.array([atom.residue.name == WATER for atom in atoms])
    density = _GRAMS_PER_ML * masses.sum() / np.linalg.det(structure.box)
    if structure.space_group != "P1":
        return f"its space group is {structure.space_group}"
    if density < _LEAST_DENSITY:
        return f"its density is {density:.2f} g/ml"
    bare = not any(is_hydrogen(atom) for atom in atoms if atom.residue.name == WATER)
    share = masses[in_water].sum() / masses.sum()
    return f"only {share:.0%} of its mass is water" if bare and share < _LEAST_WATER else None


def made_whole(structure: Structure, changes: Changes) -> Structure:
    """A simulation may have written its molecules in pieces, on both sides of the box."""
    box, positions = structure.box, structure.positions.copy()
    ends = np.array([[one.index, other.index] for one, other in structure.topology.bonds()]).reshape(-1, 2)
    if box is None or not len(ends):
        return structure
    to_cells = np.linalg.inv(box)
    if not np.rint((positions[ends[:, 1]] - positions[ends[:, 0]]) @ to_cells).any():
        return structure
    count = len(positions)
    links = sparse.csr_array((np.ones(len(ends)), tuple(ends.T)), shape=(count, count))
    roots = np.unique(csgraph.connected_components(links, directed=False)[1], return_index=True)[1]
    ends = np.vstack([ends, np.column_stack([np.full(len(roots), count), roots])])  # one more node joins the molecules
    links = sparse.csr_array((np.ones(len(ends)), tuple(ends.T)), shape=(count + 1, count + 1))
    order, parents = csgraph.breadth_first_order(links, count, directed=False)
    for atom in order[1:][parents[order[1:]] < count]:
        positions[atom] -= np.rint((positions[atom] - positions[parents[atom]]) @ to_cells) @ box
    changes.note("Joined the molecules that the box had cut into pieces.")
    return replace(structure, positions=positions)


def water_model(forcefield: Sequence[str]) -> str:
    """The pre-built box with as many sites a molecule as the force field's water."""
    names = [Path(name).stem.lower() for name in forcefield]
    if any("tip5p" in name for name in names):
        return "tip5p"
    return "tip4pew" if any("tip4p" in name or name == "opc" for name in names) else "tip3p"


def in_liquid(solute: Structure, molecule: Structure, medium: Medium, padding: float) -> Structure:
    """In a cube of copies of the ``molecule``, turned at random on a face-centred lattice at the liquid's density.

    As in OpenMM's boxes of water, ``padding`` is the least distance from the solute to its own image.
    """
    mass = sum(atom.element.mass.value_in_unit(unit.dalton) for atom in molecule.topology.atoms())
    volume = _GRAMS_PER_ML * mass / medium.density
    center = (solute.positions.min(axis=0) + solute.positions.max(axis=0)) / 2
    radius = float(np.linalg.norm(solute.positions - center, axis=1).max())
    # Room is lost round the solute, so the box shrinks a little on its way to the right density.
    sites, edges = _lattice(1.05 * max(2 * radius + padding, 2 * padding), volume)
    turns = Rotation.random(len(sites), np.random.default_rng(0)).as_matrix()
    copies = (molecule.positions - molecule.positions.mean(axis=0)) @ turns + (sites + center - edges / 2)[:, None]
    is_clear = spatial.KDTree(solute.positions).query(copies)[0].min(axis=1) > _CLOSEST

    modeller, liquid = solute.modeller(), openmm.app.Topology()
    chain = liquid.addChain()
    for _ in range(is_clear.sum()):
        residue = liquid.addResidue(medium.residue, chain)
        atoms = [liquid.addAtom(atom.name, atom.element, residue) for atom in molecule.topology.atoms()]
        for one, other in molecule.topology.bonds():
            liquid.addBond(atoms[one.index], atoms[other.index])
    modeller.add(liquid, Structure(liquid, copies[is_clear].reshape(-1, 3)).modeller().positions)
    modeller.topology.setPeriodicBoxVectors(np.diag(edges) * unit.nanometer)
    return solute.taken_from(modeller)


def _lattice(least_width: float, volume: float) -> tuple[Positions, Positions]:
    """Sites that have this ``volume`` each, and the edges of their box."""
    step = (volume / 2) ** (1 / 3)
    count = 2 * math.ceil(least_width / step / 2)
    points = np.array([point for point in product(range(count), repeat=3) if sum(point) % 2 == 0])
    return step * (points + 0.5), np.full(3, step * count)
