"""Picking atoms from an mdtraj topology."""

from __future__ import annotations

import re
import sys
from collections.abc import Callable
from string import ascii_uppercase
from typing import Any, cast

import numpy as np
from mdtraj.core.selection import parse_selection

from xtram import InputError
from xtram.numerics import Ints
from xtram_systems.chemistry import is_amino_acid, is_nucleotide, is_protein, is_water
from xtram_workflows.coordinates._residues import chain_name, number_of

_CHAINS = re.compile(r"\bchain((?:\s+(?!(?:and|or|not)\b)\w+)+)")
_INSERTED = re.compile(r"\b(?:resSeq|residue)\s+(-?\d+[A-Z])\b")
_STACK = 4000  # frames, for a dozen levels of brackets
_BACKBONE = "N", "CA", "C", "O"


class _Residue:
    """What a selection sees of a residue. mdtraj's own keywords go by a list of names that lacks ASH, CYM and more."""

    def __init__(self, residue: Any) -> None:
        self._residue = residue
        self.is_protein, self.is_amino_acid = is_protein(residue), is_amino_acid(residue)
        self.is_nucleic, self.is_water = is_nucleotide(residue), is_water(residue)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._residue, name)


class _Atom:
    def __init__(self, atom: Any, residue: _Residue) -> None:
        self._atom, self.residue = atom, residue

    @property
    def is_backbone(self) -> bool:
        return self.residue.is_protein and self._atom.name in _BACKBONE

    @property
    def is_sidechain(self) -> bool:
        is_in_protein = self.residue.is_amino_acid or self._atom.is_sidechain
        return bool(is_in_protein and self._atom.name not in (*_BACKBONE, "H", "HA"))

    def __getattr__(self, name: str) -> Any:
        return getattr(self._atom, name)


def select_atoms(topology: Any, selection: str, *, may_be_empty: bool = False) -> Ints:
    """An mdtraj selection, in which "chain A B" also picks chains by their names, and "resSeq 52A" a residue."""
    plain = _CHAINS.sub(lambda match: _by_chain_number(topology, match[1].split()), selection)
    plain = _INSERTED.sub(lambda match: _by_residue_index(topology, match[1]), plain)
    try:
        is_chosen = _parsed(plain)
        residues = [_Residue(residue) for residue in topology.residues]
        atoms = [atom.index for atom in topology.atoms if is_chosen(_Atom(atom, residues[atom.residue.index]))]
    except Exception as error:  # the parser raises ValueError, and evaluating what it parsed nearly anything
        reason = str(error).splitlines()[0][:80] if str(error) else type(error).__name__
        raise InputError(f'{selection!r} is not an mdtraj selection, like "protein and name CA": {reason}') from None
    if len(atoms) == 0 and not may_be_empty:
        raise InputError(f"The selection {selection!r} matches no atom.")
    return np.asarray(atoms, dtype=int)


def _parsed(selection: str) -> Callable[[_Atom], bool]:
    """mdtraj's parser takes some 300 frames of the stack for each level of brackets."""
    limit = sys.getrecursionlimit()
    sys.setrecursionlimit(max(limit, _STACK))
    try:
        return cast("Callable[[_Atom], bool]", parse_selection(selection).expr)
    finally:
        sys.setrecursionlimit(limit)


def _by_chain_number(topology: Any, wanted: list[str]) -> str:
    """Chains that the file does not name are A, B and so on."""
    names = [chain_name(chain) for chain in topology.chains]
    names = names if any(names) else list(ascii_uppercase[: len(names)])
    if absent := [name for name in wanted if name not in names]:
        known = ", ".join(name or "one without a name" for name in dict.fromkeys(names))
        raise InputError(f"There is no chain {absent[0]}, only {known}.")
    return f"(chainid {' '.join(str(index) for index, name in enumerate(names) if name in wanted)})"


def _by_residue_index(topology: Any, number: str) -> str:
    indices = [str(residue.index) for residue in topology.residues if number_of(residue) == number]
    return f"(resid {' '.join(indices)})" if indices else "none"
