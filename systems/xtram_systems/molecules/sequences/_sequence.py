"""A peptide from its sequence, with trans peptide bonds: extended, or bent until its rings close."""

from __future__ import annotations

import numpy as np
from openmm import app

from xtram_systems.chemistry import CAPS, parent_of
from xtram_systems.molecules._residues import BACKBONE, atoms_of, overlaid, points_of
from xtram_systems.molecules._structure import Positions, Structure
from xtram_systems.molecules.sequences._chain import next_point
from xtram_systems.molecules.sequences._closure import closed
from xtram_systems.molecules.sequences._side_chains import rebuild, template_of
from xtram_systems.molecules.sequences._spelling import Monomer, Spelling

_PHI, _PSI, _PROLINE_PHI = -140.0, 140.0, -65.0  # degrees: an extended strand, and what proline's ring allows


def peptide(spelling: Spelling) -> Structure:
    """The heavy atoms, as chain A with the residues numbered from 1. Added methyl groups are still missing.

    A D residue has the name of the L one, whose template force fields use for both.
    """
    monomers = spelling.monomers
    topology, positions = app.Topology(), []
    chain = topology.addChain("A")
    last = np.array([[-0.05, 0.137, 0.0], [0.0, 0.0, 0.0], [0.152, 0.0, 0.0]])  # N, CA and C of the one before
    for index, monomer in enumerate(monomers):
        if index:
            last = _next_backbone(last, _psi(monomers[index - 1]), _phi(monomer))
        residue = topology.addResidue(parent_of(monomer.name), chain, str(index + 1))
        for atom, point in _atoms(monomer, last, is_last=index + 1 == len(monomers) and not spelling.is_ring).items():
            topology.addAtom(atom, app.Element.getBySymbol(atom[0]), residue)
            positions.append(point)
    topology.createStandardBonds()
    variants = {index: one.name for index, one in enumerate(monomers) if one.name != parent_of(one.name)}
    structure, residues = Structure(topology, np.array(positions), variants=variants), list(topology.residues())
    for residue in 2 * [residue for residue in residues if residue.name not in CAPS]:  # each moves the next
        rebuild(structure, residue, keep_beta=False, mirrored=monomers[residue.index].is_d)

    bonds = [tuple(atoms_of(residues[index])["SG"] for index in pair) for pair in spelling.disulfides]
    if spelling.is_ring:
        bonds.append((atoms_of(residues[-1])["C"], atoms_of(residues[0])["N"]))
    return closed(structure, bonds) if bonds else structure


def _phi(monomer: Monomer) -> float:
    return (-1 if monomer.is_d else 1) * (_PROLINE_PHI if monomer.name == "PRO" else _PHI)


def _psi(monomer: Monomer) -> float:
    return -_PSI if monomer.is_d else _PSI


def _next_backbone(before: Positions, psi: float, phi: float) -> Positions:
    nitrogen = next_point(before, 0.1335, 116.6, psi)
    alpha = next_point([before[1], before[2], nitrogen], 0.1449, 121.9, 180.0)
    return np.array([nitrogen, alpha, next_point([before[2], nitrogen, alpha], 0.1522, 110.1, phi)])


def _atoms(monomer: Monomer, backbone: Positions, *, is_last: bool) -> dict[str, Positions]:
    name, (nitrogen, alpha, carbon) = parent_of(monomer.name), backbone
    oxygen = next_point(backbone, 0.1229, 120.4, _psi(monomer) + 180)
    if name in CAPS:
        caps = {"ACE": {"CH3": alpha, "C": carbon, "O": oxygen}, "NME": {"N": nitrogen, "C": alpha}}
        return caps.get(name, {"N": nitrogen})
    ideal = template_of(name, mirrored=monomer.is_d)
    placed = overlaid(points_of(ideal, ideal), points_of(ideal, BACKBONE), backbone)
    atoms = dict(zip(ideal, placed, strict=True)) | {"N": nitrogen, "CA": alpha, "C": carbon, "O": oxygen}
    return atoms | {"OXT": next_point(backbone, 0.125, 117.0, _psi(monomer))} if is_last else atoms
