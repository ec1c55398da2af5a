"""Picking atoms from an mdtraj topology."""

from __future__ import annotations

from typing import Any

import numpy as np

from xtram import InputError
from xtram.numerics import Ints


def select_atoms(topology: Any, selection: str) -> Ints:
    try:
        atoms = topology.select(selection)
    except Exception as error:  # the parser raises ValueError, and evaluating what it parsed nearly anything
        reason = str(error).splitlines()[0][:80] if str(error) else type(error).__name__
        raise InputError(f'{selection!r} is not an mdtraj selection, like "protein and name CA": {reason}') from None
    if len(atoms) == 0:
        raise InputError(f"The selection {selection!r} matches no atom.")
    return np.asarray(atoms, dtype=int)


def backbone_dihedrals(topology: Any, name: str) -> Ints:
    """(angles, 4) atoms of every "phi" or "psi"."""
    from mdtraj.geometry import indices_phi, indices_psi

    return np.asarray((indices_phi if name == "phi" else indices_psi)(topology), dtype=int).reshape(-1, 4)
