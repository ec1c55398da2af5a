"""A peptide from its sequence: extended, L and trans."""

from __future__ import annotations

import numpy as np
from openmm import app

from xtram_systems.chemistry import CAPS, parent_of
from xtram_systems.molecules._changes import Changes
from xtram_systems.molecules._residues import BACKBONE, overlaid, points_of, template
from xtram_systems.molecules._structure import Positions, Structure
from xtram_systems.molecules.sequences._chain import next_point
from xtram_systems.molecules.sequences._side_chains import rebuild
from xtram_systems.molecules.sequences._spelling import residue_names

_PHI, _PSI, _PROLINE_PHI = -140.0, 140.0, -65.0  # degrees: an extended strand, and what proline's ring allows


def peptide(sequence: str, changes: Changes | None = None) -> Structure:
    """The heavy atoms, as chain A with the residues numbered from 1."""
    spelt = residue_names(sequence, changes or Changes())
    names = [parent_of(name) for name in spelt]
    variants = {index: name for index, name in enumerate(spelt) if name != names[index]}
    topology, positions = app.Topology(), []
    chain = topology.addChain("A")
    last = np.array([[-0.05, 0.137, 0.0], [0.0, 0.0, 0.0], [0.152, 0.0, 0.0]])  # N, CA and C of the one before
    for number, name in enumerate(names, start=1):
        if number > 1:
            last = _next_backbone(last, _PROLINE_PHI if name == "PRO" else _PHI)
        residue = topology.addResidue(name, chain, str(number))
        for atom, point in _atoms(name, last, is_last=number == len(names)).items():
            topology.addAtom(atom, app.Element.getBySymbol(atom[0]), residue)
            positions.append(point)
    topology.createStandardBonds()
    structure = Structure(topology, np.array(positions), variants=variants)
    for residue in 2 * [residue for residue in topology.residues() if residue.name not in CAPS]:  # each moves the next
        rebuild(structure, residue, keep_beta=False)
    return structure


def _next_backbone(before: Positions, phi: float) -> Positions:
    nitrogen = next_point(before, 0.1335, 116.6, _PSI)
    alpha = next_point([before[1], before[2], nitrogen], 0.1449, 121.9, 180.0)
    return np.array([nitrogen, alpha, next_point([before[2], nitrogen, alpha], 0.1522, 110.1, phi)])


def _atoms(name: str, backbone: Positions, *, is_last: bool) -> dict[str, Positions]:
    nitrogen, alpha, carbon = backbone
    oxygen = next_point(backbone, 0.1229, 120.4, _PSI + 180)
    if name in CAPS:
        caps = {"ACE": {"CH3": alpha, "C": carbon, "O": oxygen}, "NME": {"N": nitrogen, "C": alpha}}
        return caps.get(name, {"N": nitrogen})
    ideal = template(name)
    placed = overlaid(points_of(ideal, ideal), points_of(ideal, BACKBONE), backbone)
    atoms = dict(zip(ideal, placed, strict=True)) | {"N": nitrogen, "CA": alpha, "C": carbon, "O": oxygen}
    return atoms | {"OXT": next_point(backbone, 0.125, 117.0, _PSI)} if is_last else atoms
