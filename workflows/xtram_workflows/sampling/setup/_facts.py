"""What was built, as plain data for the user."""

from __future__ import annotations

from collections import Counter
from typing import Any

import numpy as np
import openmm

from xtram_systems.chemistry import is_monomer
from xtram_systems.molecules import Changes, Structure, in_nm, sequence_of, solvent_of


def facts_of(structure: Structure, system: Any, changes: Changes) -> dict[str, Any]:
    """``charge`` is in e, and None where no force tells. ``box`` has the lengths of its edges in nm."""
    topology, chains = structure.topology, sequence_of(structure, changes.tautomers)
    edges = np.linalg.norm([in_nm(edge) for edge in system.getDefaultPeriodicBoxVectors()], axis=1)
    kinds = Counter("polymer" if is_monomer(residue) else residue.name for residue in topology.residues())
    return {
        "atoms": topology.getNumAtoms(),
        "residues": topology.getNumResidues(),
        "composition": dict(kinds),
        "sequence": [name for chain in chains for name in chain],
        "chain_lengths": [len(chain) for chain in chains],
        "charge": _charge(system),
        "solvent": solvent_of(system),
        "box": edges.round(4).tolist() if system.usesPeriodicBoundaryConditions() else None,
    }


def _charge(system: Any) -> float | None:
    for force in system.getForces():
        if isinstance(force, openmm.NonbondedForce):
            total = sum(force.getParticleParameters(index)[0]._value for index in range(force.getNumParticles()))
            return float(round(total, 2)) + 0.0  # never -0.0
    return None
