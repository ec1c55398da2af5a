"""A chain of Cα beads that folds into a helix. Its internal coordinates are independent, so it can be drawn exactly."""

from dataclasses import dataclass

import mdtraj
import numpy as np
import openmm
from openmm import app

from helpers import K
from xtram_systems import Molecule

BOND, ANGLE, BOND_CONSTANT, ANGLE_CONSTANT = 0.38, np.radians(100), 2e4, 400.0


@dataclass(frozen=True)
class BeadChain:
    """Each torsion has a well at ``twist`` degrees, and one across the circle that is ``2 depth`` kJ/mol higher."""

    depth: float = 3.0
    twist: float = 50.0
    barrier: float = 7.0
    beads: int = 9

    @property
    def native(self):
        sizes = (self.beads - 1, BOND), (self.beads - 2, ANGLE), (self.beads - 3, np.radians(self.twist))
        return placed(*(np.full((1, count), value) for count, value in sizes))[0]

    def molecule(self):
        topology, system = app.Topology(), openmm.System()
        chain = topology.addChain()
        atoms = [topology.addAtom("CA", app.element.carbon, topology.addResidue("GLY", chain)) for _ in self.native]
        bonds, angles, torsions = openmm.HarmonicBondForce(), openmm.HarmonicAngleForce(), openmm.PeriodicTorsionForce()
        for k, atom in enumerate(atoms):
            system.addParticle(12.0)
            if k >= 1:
                topology.addBond(atoms[k - 1], atom)
                bonds.addBond(k - 1, k, BOND, BOND_CONSTANT)
            if k >= 2:
                angles.addAngle(k - 2, k - 1, k, ANGLE, ANGLE_CONSTANT)
            for order, size in ((1, self.depth), (2, self.barrier)) if k >= 3 else ():
                torsions.addTorsion(k - 3, k - 2, k - 1, k, order, order * np.radians(self.twist), -size)
        for force in (bonds, angles, torsions):
            system.addForce(force)
        sizes = (self.beads - 1, BOND), (self.beads - 2, ANGLE), (self.beads - 3, np.radians(self.twist - 180))
        return Molecule(system, topology, placed(*(np.full((1, count), value) for count, value in sizes))[0])

    def drawn(self, temperature, count=40_000):
        rng = np.random.default_rng(0)

        def draw(grid, energies, measure, columns):
            totals = np.cumsum(measure * np.exp(-(energies - energies.min()) / (K * temperature)))
            return np.interp(rng.random((count, columns)) * totals[-1], totals, grid)

        r, theta, tau = np.linspace(0.3, 0.46, 2000), np.linspace(0, np.pi, 4000), np.linspace(-np.pi, np.pi, 4000)
        offset = tau - np.radians(self.twist)
        return placed(
            draw(r, BOND_CONSTANT / 2 * (r - BOND) ** 2, r**2, self.beads - 1),
            draw(theta, ANGLE_CONSTANT / 2 * (theta - ANGLE) ** 2, np.sin(theta), self.beads - 2),
            draw(tau, -self.depth * np.cos(offset) - self.barrier * np.cos(2 * offset), 1.0, self.beads - 3),
        )

    def folded(self, temperature, reference=None):
        """The share within 0.25 nm of the reference, to ±0.003."""
        shapes = self.drawn(temperature), (self.native if reference is None else reference)[None]
        return float((mdtraj.rmsd(*(mdtraj.Trajectory(one, None) for one in shapes)) < 0.25).mean())


def placed(bonds, angles, torsions):
    """Each argument is (chains, count)."""
    zero = np.zeros(len(bonds))
    points = [
        np.stack([zero, zero + 1, zero], axis=1),
        np.zeros((len(bonds), 3)),
        np.stack([bonds[:, 0], zero, zero], 1),
    ]
    for r, theta, tau in zip(bonds.T[1:], angles.T, [zero, *torsions.T], strict=True):
        a, b, c = points[-3:]
        along = (c - b) / np.linalg.norm(c - b, axis=1, keepdims=True)
        normal = np.cross(b - a, along)
        normal /= np.linalg.norm(normal, axis=1, keepdims=True)
        across = np.cos(tau)[:, None] * np.cross(normal, along) + np.sin(tau)[:, None] * normal
        points.append(c + r[:, None] * (np.sin(theta)[:, None] * across - np.cos(theta)[:, None] * along))
    return np.stack(points[1:], axis=1)
