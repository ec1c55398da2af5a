"""What was built, as plain data for the user."""

from __future__ import annotations

from collections import Counter
from typing import Any

import numpy as np
import openmm

from xtram_systems.chemistry import WATER_MEDIUM, is_monomer, links, polymers
from xtram_systems.molecules import Changes, Structure, dielectric_of, in_nm, sequence_of, solvent_of

_LIKE_WATER = 10.0  # how far a dielectric may be from 78.5: the range of water from 0 to 55 °C


def facts_of(structure: Structure, system: Any, changes: Changes) -> dict[str, Any]:
    """``charge`` is in e, and None where no force tells. ``box`` has the lengths of its edges in nm."""
    topology, chains = structure.topology, sequence_of(structure, changes.tautomers)
    edges = np.linalg.norm([in_nm(edge) for edge in system.getDefaultPeriodicBoxVectors()], axis=1)
    kinds = Counter("polymer" if is_monomer(residue) else residue.name for residue in topology.residues())
    solvent, charge, dielectric = solvent_of(system), _charge(system), dielectric_of(system)
    if charge and "medium" in changes.facts:
        changes.warnings.append(
            f"The solute has a charge of {charge:+g} and no counter-ion, which in {changes.facts['medium']} it may "
            "bind."
        )
    linked = set(links(topology))
    is_watery = dielectric is None or abs(dielectric - WATER_MEDIUM.dielectric) < _LIKE_WATER
    return {
        "atoms": topology.getNumAtoms(),
        "residues": topology.getNumResidues(),
        "composition": dict(kinds),
        "sequence": [name for chain in chains for name in chain],
        "chain_lengths": [len(chain) for chain in chains],
        "charge": charge,
        "solvent": solvent,
        "medium": "water" if is_watery and solvent != "vacuum" and (solvent == "implicit" or "HOH" in kinds) else None,
        "dielectric": dielectric,
        "box": edges.round(4).tolist() if system.usesPeriodicBoundaryConditions() else None,
        "cyclic_chains": [(chain[-1], chain[0]) in linked for chain in polymers(topology)],
    } | changes.facts


def _charge(system: Any) -> float | None:
    for force in system.getForces():
        if isinstance(force, openmm.NonbondedForce):
            total = sum(force.getParticleParameters(index)[0]._value for index in range(force.getNumParticles()))
            return float(round(total, 2)) + 0.0  # never -0.0
    return None
