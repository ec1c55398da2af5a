"""A peptide from its sequence: extended, L and trans."""

from __future__ import annotations

import re

import numpy as np
from openmm import app

from xtram_systems.errors import BuildError
from xtram_systems.molecules._chain import next_point
from xtram_systems.molecules._residues import AMINO_ACIDS, BACKBONE, CAPS, overlaid, points_of, template
from xtram_systems.molecules._side_chains import rebuild
from xtram_systems.molecules._structure import Positions, Structure

_MAX_RESIDUES = 500
_PHI, _PSI, _PROLINE_PHI = -140.0, 140.0, -65.0


def residue_names(sequence: str) -> list[str]:
    """From one-letter codes, or three-letter ones apart by dashes or blanks. Caps always have three letters."""
    if sequence not in (sequence.upper(), sequence.lower()) and not re.search(r"[-\s]", sequence.strip()):
        raise BuildError(f"The sequence {sequence!r} mixes letter cases. Only L amino acids can be built.")
    words = [word for word in re.split(r"[-–\s,]+", sequence.upper()) if word]
    by_threes = len(words) > 1 and any(word in AMINO_ACIDS.values() for word in words)
    names = []
    for word in words:
        if len(words) > 1 and word in {*CAPS, *AMINO_ACIDS.values()}:
            names.append(word)
        elif by_threes:
            raise BuildError(f"The sequence has {word}, which is none of the 20 amino acids, ACE, NME or NH2.")
        elif wrong := [letter for letter in word if letter not in AMINO_ACIDS]:
            raise BuildError(f"The sequence has the letter {wrong[0]}, which is none of the 20 amino acids.")
        else:
            names += [AMINO_ACIDS[letter] for letter in word]
    if "ACE" in names[1:] or {"NME", "NH2"} & set(names[:-1]):
        raise BuildError("In a sequence, ACE can only come first, and NME or NH2 only last.")
    if not 2 <= len(names) <= _MAX_RESIDUES:
        raise BuildError(f"A sequence has from 2 to {_MAX_RESIDUES} residues, caps included, not {len(names)}.")
    return names


def peptide(sequence: str) -> Structure:
    """The heavy atoms, as chain A with the residues numbered from 1."""
    names = residue_names(sequence)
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
    structure = Structure(topology, np.array(positions))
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
