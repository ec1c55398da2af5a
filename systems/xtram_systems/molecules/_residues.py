"""What kind of thing a residue is, which atoms it should have, and what to call it."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from functools import cache
from importlib import resources
from typing import Any

import numpy as np
from openmm import app

from xtram_systems.chemistry import AMINO_ACIDS, CAPS, NUCLEOTIDES
from xtram_systems.molecules._structure import Positions, in_nm

STANDARD = {*AMINO_ACIDS.values(), *NUCLEOTIDES, *CAPS}
BACKBONE = ("N", "CA", "C")
PHOSPHATE = {"P", "OP1", "OP2", "OP3", "HOP2", "HOP3"}
WATER = "HOH"
ADDITIVES = set(
    """1PE 2PE ACT ACY AZI BCT BME BTB BU3 CAC CIT CO3 DMS DOD DTT EDO EOH EPE FLC FMT GOL IMD IOD IPA MES MLI MOH MPD
    MPO MRD NH4 NO3 P6G PE4 PEG PG4 PGE PO4 SCN SO4 TAR TFA TLA TRS UNX""".split()  # noqa: SIM905
)
"""Buffers, precipitants and cryoprotectants, which are in a crystal only because of how it was grown."""
_NAMED = 8  # residues in one sentence


def atoms_of(residue: Any) -> dict[str, Any]:
    return {atom.name: atom for atom in residue.atoms()}


def is_hydrogen(atom: Any) -> bool:
    """Deuterium too."""
    return atom.element is not None and atom.element.atomic_number == 1


@cache
def template(name: str) -> dict[str, Positions]:
    """The heavy atoms of a standard residue within a chain, in nm, as PDBFixer has them."""
    if name == "NH2":
        return {"N": np.zeros(3)}
    with (resources.files("pdbfixer") / "templates" / f"{name}.pdb").open() as text:
        file = app.PDBFile(text)
    return {atom.name: point for atom, point in zip(file.topology.atoms(), in_nm(file.positions), strict=True)}


def points_of(points: dict[str, Positions], names: Iterable[str]) -> Positions:
    return np.array([points[name] for name in names])


def overlaid(points: Positions, anchors: Positions, onto: Positions) -> Positions:
    """``points`` moved as ``anchors`` must be to lie best ``onto`` others. Never mirrored, which makes L into D."""
    left, _, right = np.linalg.svd((anchors - anchors.mean(axis=0)).T @ (onto - onto.mean(axis=0)))
    left[:, -1] *= np.sign(np.linalg.det(left @ right))
    return np.asarray((points - anchors.mean(axis=0)) @ left @ right + onto.mean(axis=0))


def label(residue: Any) -> str:
    """Such as "Lys8 of chain A", by the file's own numbers."""
    return labels([residue])


def labels(residues: Iterable[Any], most: int | None = _NAMED) -> str:
    residues = list(residues)
    by_chain = defaultdict(list)
    for residue in residues[:most]:
        name = residue.name.capitalize() if residue.name in AMINO_ACIDS.values() else residue.name
        space = "" if residue.name in STANDARD - {"NH2"} else " "
        by_chain[residue.chain.id.strip()].append(f"{name}{space}{residue.id}{residue.insertionCode.strip()}")
    parts = [", ".join(names) + (f" of chain {chain}" if chain else "") for chain, names in by_chain.items()]
    return "; ".join(parts) + (f" and {len(residues) - most} more" if most and len(residues) > most else "")
