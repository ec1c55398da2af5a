"""Capped poly-L-alanine, placed atom by atom from bond lengths, angles and dihedrals."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from openmm import app

Point = NDArray[np.float64]


def next_point(before: Iterable[Point], bond: float, angle: float, turn: float) -> Point:
    """d after a-b-c, at the distance c-d (nm), the angle b-c-d and the dihedral a-b-c-d (degrees)."""
    a, b, c = before
    along = (c - b) / np.linalg.norm(c - b)
    normal = np.cross(b - a, along)
    normal /= np.linalg.norm(normal)
    theta, chi = np.radians([angle, turn])
    across = np.cos(chi) * np.cross(normal, along) + np.sin(chi) * normal
    return np.asarray(c + bond * (np.sin(theta) * across - np.cos(theta) * along))


class _Builder:
    def __init__(self) -> None:
        self.topology = app.Topology()
        self.chain = self.topology.addChain()
        self.positions: list[Point] = []

    def put(self, residue: Any, name: str, position: Point, bonded: Any = None) -> Any:
        atom = self.topology.addAtom(name, app.Element.getBySymbol(name[0]), residue)
        self.positions.append(position)
        if bonded is not None:
            self.topology.addBond(bonded, atom)
        return atom

    def grow(self, residue: Any, name: str, after: tuple[Any, Any, Any], bond: float, angle: float, turn: float) -> Any:
        point = next_point([self.positions[atom.index] for atom in after], bond, angle, turn)
        return self.put(residue, name, point, after[2])

    def methyl(self, residue: Any, prefix: str, after: tuple[Any, Any, Any]) -> None:
        for number, turn in enumerate((60.0, 180.0, -60.0), start=1):
            self.grow(residue, f"{prefix}{number}", after, 0.109, 109.5, turn)


def capped_alanines(count: int, phi: float, psi: float) -> tuple[Any, NDArray[np.float64]]:
    """Topology and positions (nm) of ACE-(ALA)count-NME, with trans peptide bonds and the given φ, ψ in degrees."""
    build = _Builder()
    residue = build.topology.addResidue("ACE", build.chain)
    alpha = build.put(residue, "CH3", np.zeros(3))
    carbon = build.put(residue, "C", np.array([0.152, 0.0, 0.0]), alpha)
    oxygen = build.put(residue, "O", np.array([0.214, 0.106, 0.0]), carbon)
    build.methyl(residue, "H", (oxygen, carbon, alpha))
    for index in range(count + 1):
        cap = index == count
        residue = build.topology.addResidue("NME" if cap else "ALA", build.chain)
        nitrogen = build.grow(residue, "N", (oxygen, alpha, carbon), 0.1335, 116.6, 180.0)
        build.grow(residue, "H", (alpha, carbon, nitrogen), 0.101, 119.8, 0.0)
        alpha = build.grow(residue, "C" if cap else "CA", (alpha, carbon, nitrogen), 0.1449, 121.9, 180.0)
        backbone = (carbon, nitrogen, alpha)
        if cap:
            build.methyl(residue, "H", backbone)
            break
        # Which of HA and CB leads φ sets the chirality: this order is L.
        build.grow(residue, "HA", backbone, 0.109, 109.5, phi + 119.0)
        beta = build.grow(residue, "CB", backbone, 0.1526, 109.7, phi - 122.0)
        build.methyl(residue, "HB", (nitrogen, alpha, beta))
        carbon = build.grow(residue, "C", backbone, 0.1522, 110.1, phi)
        oxygen = build.grow(residue, "O", (nitrogen, alpha, carbon), 0.1229, 120.4, psi + 180.0)
    return build.topology, np.array(build.positions)
