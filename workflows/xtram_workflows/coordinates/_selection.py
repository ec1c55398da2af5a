"""Picking atoms from an mdtraj topology."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from xtram import InputError
from xtram.numerics import Ints

_PROTEIN = re.compile(r"\bprotein\b")  # in which mdtraj does not count an amide cap
_CHAINS = re.compile(r"\bchain((?:\s+(?!(?:and|or|not)\b)\w+)+)")


def select_atoms(topology: Any, selection: str) -> Ints:
    """An mdtraj selection, in which "chain A B" also picks chains by their names."""
    numbered = _CHAINS.sub(lambda match: _by_number(topology, match[1].split()), selection)
    try:
        atoms = topology.select(_PROTEIN.sub("(protein or resname NH2 NHE)", numbered))
    except Exception as error:  # the parser raises ValueError, and evaluating what it parsed nearly anything
        reason = str(error).splitlines()[0][:80] if str(error) else type(error).__name__
        raise InputError(f'{selection!r} is not an mdtraj selection, like "protein and name CA": {reason}') from None
    if len(atoms) == 0:
        raise InputError(f"The selection {selection!r} matches no atom.")
    return np.asarray(atoms, dtype=int)


def _by_number(topology: Any, names: list[str]) -> str:
    known = list(dict.fromkeys(str(chain.chain_id).strip() for chain in topology.chains))
    if absent := [name for name in names if name not in known]:
        raise InputError(
            f"There is no chain {absent[0]}, only {', '.join(name or 'one without a name' for name in known)}."
        )
    return f"(chainid {' '.join(str(chain.index) for chain in topology.chains if chain.chain_id in names)})"


def backbone_dihedrals(topology: Any, name: str) -> Ints:
    """(angles, 4) atoms of every "phi" or "psi"."""
    from mdtraj.geometry import indices_phi, indices_psi

    return np.asarray((indices_phi if name == "phi" else indices_psi)(topology), dtype=int).reshape(-1, 4)
