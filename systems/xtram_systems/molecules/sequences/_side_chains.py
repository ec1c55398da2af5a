"""Side chains with the right geometry, turned out of their neighbours' way."""

from __future__ import annotations

from itertools import combinations, product
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from xtram_systems.molecules._residues import BACKBONE, atoms_of, overlaid, points_of, template
from xtram_systems.molecules._structure import Positions, Structure

_MAIN_CHAIN = (*BACKBONE, "O", "OXT")
_BRANCHES = {"ILE": ("CG1", "CG2"), "THR": ("OG1", "CG2")}  # at a second chiral centre
_RIGID = 0.27  # nm: atoms as close as this are bonded to each other or to the same atom
_STRAINED = 0.035  # nm from the template's distance between such atoms
_CLASH = 0.33  # nm, about the sum of two heavy atoms' van der Waals radii
_NEARBY = 1.2  # nm from Cα
_TURNS = np.radians([0, 120, 240]), np.radians([0, 120, 240, 60, 180, 300])  # of χ1 and χ2, from the template's


def is_sound(structure: Structure, residue: Any, added: list[str]) -> bool:
    """Whether the added atoms of a side chain have the bonds, angles and hands that they should."""
    ideal, points = template(residue.name), _points(structure, residue)
    for one, other in combinations([name for name in ideal if name != "O"], 2):
        usual = np.linalg.norm(ideal[one] - ideal[other])
        if (
            (one in added or other in added)
            and usual < _RIGID
            and abs(np.linalg.norm(points[one] - points[other]) - usual) > _STRAINED
        ):
            return False
    if "CB" in added and is_d(structure, residue):
        return False
    branches = _BRANCHES.get(residue.name, ())
    return not set(branches) & set(added) or _has_usual_hand(residue.name, points, "CB", ("CA", *branches))


def is_d(structure: Structure, residue: Any) -> bool:
    points = _points(structure, residue)
    return points.keys() >= {*BACKBONE, "CB"} and not _has_usual_hand("ALA", points, "CA", ("N", "C", "CB"))


def template_of(name: str, *, mirrored: bool) -> dict[str, Positions]:
    return {atom: -point if mirrored else point for atom, point in template(name).items()}


def rebuild(structure: Structure, residue: Any, *, keep_beta: bool, mirrored: bool = False) -> None:
    """Put the heavy atoms of the whole side chain where they clash least, in place."""
    ideal, points, atoms = template_of(residue.name, mirrored=mirrored), _points(structure, residue), atoms_of(residue)
    names = [name for name in ideal if name not in _MAIN_CHAIN]
    if not names:
        return
    anchors = ("N", "CA", "CB") if keep_beta else BACKBONE
    placed = overlaid(points_of(ideal, names), points_of(ideal, anchors), points_of(points, anchors))
    near = np.linalg.norm(structure.positions - points["CA"], axis=1) < _NEARBY
    near[[atom.index for atom in atoms.values() if atom.name != "O"]] = False
    others = structure.positions[near]

    def clashes(candidate: Positions) -> float:
        return float(np.square(np.minimum(np.linalg.norm(candidate[:, None] - others, axis=2) - _CLASH, 0)).sum())

    choices = (
        [placed]
        if residue.name == "PRO"
        else [_turned(names, placed, points["CA"], *turns) for turns in product(*_TURNS)]
    )
    structure.positions[[atoms[name].index for name in names]] = min(choices, key=clashes)


def _turned(names: list[str], placed: Positions, alpha: Positions, first: float, second: float) -> Positions:
    """By more of χ1 and χ2. An atom's second letter tells how far out it is."""
    points, beta = placed.copy(), names.index("CB")
    gamma = next((names.index(name) for name in ("CG", "CG1") if name in names), None)
    if gamma is not None:
        outer = [name[1] not in "BG" for name in names]
        points[outer] = _about(points[outer], points[beta], points[gamma], second)
    return _about(points, alpha, points[beta], first)


def _about(points: Positions, start: Positions, end: Positions, angle: float) -> Positions:
    axis = (end - start) / np.linalg.norm(end - start)
    return np.asarray((points - end) @ Rotation.from_rotvec(angle * axis).as_matrix().T + end)


def _points(structure: Structure, residue: Any) -> dict[str, Positions]:
    return {atom.name: structure.positions[atom.index] for atom in residue.atoms()}


def _has_usual_hand(name: str, points: dict[str, Positions], centre: str, arms: tuple[str, ...]) -> bool:
    volumes = [np.linalg.det(points_of(source, arms) - source[centre]) for source in (points, template(name))]
    return bool(volumes[0] * volumes[1] > 0)
