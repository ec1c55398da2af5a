"""Completing what mdtraj read of a structure. It guesses elements by one letter, and bonds whatever stands in a row."""

from __future__ import annotations

import re
from itertools import pairwise
from typing import Any

import mdtraj
import numpy as np
import scipy

from xtram.numerics import Floats
from xtram_systems.chemistry import (
    close_pairs,
    element_by_mass,
    element_by_neighbor,
    element_of_ion,
    first_model,
    is_monomer,
    is_protein,
    is_water,
    polymers,
    readings,
    separations,
)
from xtram_workflows.files.structures._bonding import REACH, Geometry, bonds_of
from xtram_workflows.files.structures._insertion_codes import ResidueNumber

_LONGEST_STEP = {True: 0.55, False: 0.85}  # nm from one Cα to the next, and from one nucleotide's only atom to the next


def completed(topology: Any, frame: Any, kind: str | None, text: str) -> Any:
    """``frame`` has the file's positions, if it has any. ``kind`` is its usual suffix."""
    geometry = _geometry(topology, frame)
    if kind in (".pdb", ".cif", ".pdbx"):
        _restore_insertion_codes(topology, frame, text)
    _correct_elements(topology, geometry, _masses(topology, kind, text), is_guessed=kind == ".gro")
    listed = [(one.index, other.index) for one, other in topology.bonds]
    bonds = bonds_of(topology, listed, geometry, text) if geometry and kind != ".mol2" else listed
    bonded = topology if bonds == listed else _rebuilt(topology, bonds, set())
    starts = _unmarked_starts(bonded, geometry)
    return _rebuilt(bonded, bonds, starts) if starts else bonded


def _geometry(topology: Any, frame: Any) -> Geometry | None:
    """None where the positions are only placeholders, as the lengths of the known bonds show."""
    if frame is None or not np.isfinite(frame.xyz).all():
        return None
    positions, box = frame.xyz[0].astype(float), None
    if frame.unitcell_lengths is not None and frame.unitcell_lengths.min() > 4 * REACH:
        box = frame.unitcell_vectors[0].astype(float)
    known = np.array([(one.index, other.index) for one, other in topology.bonds if one.residue is other.residue])
    if len(known) and not 0.08 < np.median(separations(positions, known, box)) < 0.2:
        return None
    solute = np.array([atom.index for one in topology.residues if not is_water(one) for atom in one.atoms], int)
    pairs, distances = close_pairs(positions[solute], box, REACH)
    return Geometry(positions, box, solute[pairs], distances)


def _restore_insertion_codes(topology: Any, frame: Any, text: str) -> None:
    if sites := [site for site in first_model(text) if site.insertion_code]:
        distances, atoms = scipy.spatial.KDTree(frame.xyz[0]).query([site.position for site in sites])
        for site, distance, atom in zip(sites, distances, atoms, strict=True):
            residue = topology.atom(atom).residue
            if distance < 1e-3 and str(int(residue.resSeq)) == site.number:
                residue.resSeq = ResidueNumber.of(residue.resSeq, site.insertion_code)


def _masses(topology: Any, kind: str | None, text: str) -> Floats | None:
    """Of a format that has masses and no elements. mdtraj has taken a PSF file's for the nearest element's."""
    if kind == ".psf":
        return np.array([atom.element.mass for atom in topology.atoms])
    section = re.search(r"%FLAG MASS.*\n(?:%.*\n)+([^%]*)", text) if "%FLAG ATOMIC_NUMBER" not in text else None
    return np.array(section[1].split(), float) if section else None


def _correct_elements(topology: Any, geometry: Geometry | None, masses: Floats | None, *, is_guessed: bool) -> None:
    nearest = geometry.nearest() if geometry else {}
    for residue in topology.residues:
        is_coarse = any(atom.name == "BB" for atom in residue.atoms)  # Martini's backbone bead
        for atom in residue.atoms:
            symbol = given = atom.element.symbol
            if is_coarse:
                symbol = mdtraj.element.virtual.symbol
            elif residue.n_atoms == 1 and not is_monomer(residue) and not is_water(residue):
                if is_guessed or masses is not None or not _is_stated(atom):
                    symbol = element_of_ion(atom.name, residue.name) or given
            elif masses is not None:
                symbol = element_by_mass(atom.name, masses[atom.index]) or given
            elif atom.index in nearest and len(choices := readings(atom.name)) > 1 and (is_guessed or given in choices):
                neighbor, distance = nearest[atom.index]
                symbol = element_by_neighbor(atom.name, given, topology.atom(neighbor).element.symbol, distance)
            if symbol != given:
                atom.element = mdtraj.element.get_by_symbol(symbol)


def _is_stated(atom: Any) -> bool:
    """Whether the file must have given the element, since no program could have guessed it from the name."""
    return atom.element is not mdtraj.element.virtual and atom.element.symbol[0] not in atom.name.upper()


def _unmarked_starts(topology: Any, geometry: Geometry | None) -> set[int]:
    """The residues that begin a chain which the file does not mark. A file that names several chains is believed."""
    pieces = [piece for polymer in polymers(topology) for piece in _unbroken(polymer, geometry) if len(piece) > 1]
    starts = set()
    for before, after in pairwise(pieces):
        chain = after[0].chain
        if before[0].chain is chain and (topology.n_chains == 1 or not str(chain.chain_id or "").strip()):
            starts.add(min(residue.index for residue in after))
            if after is pieces[-1]:
                starts.add(max(residue.index for residue in after) + 1)
    return starts


def _unbroken(polymer: list[Any], geometry: Geometry | None) -> list[list[Any]]:
    """Without the atoms of the links, only the distance between two residues shows a break."""
    pieces = [polymer[:1]]
    for before, after in pairwise(polymer):
        if geometry and max(before.n_atoms, after.n_atoms) < 7:
            pairs = np.array([(one.index, other.index) for one in before.atoms for other in after.atoms])
            if geometry.separations(pairs).min() > _LONGEST_STEP[is_protein(before)]:
                pieces.append([])
        pieces[-1].append(after)
    return pieces


def _rebuilt(topology: Any, bonds: list[tuple[int, int]], starts: set[int]) -> Any:
    """With these bonds, and a new chain from each residue in ``starts``."""
    new = mdtraj.Topology()
    for old_chain in topology.chains:
        for number, old in enumerate(old_chain.residues):
            if number == 0 or old.index in starts:
                chain = new.add_chain(old_chain.chain_id)
            residue = new.add_residue(old.name, chain, old.resSeq, old.segment_id)
            for atom in old.atoms:
                new.add_atom(atom.name, atom.element, residue, serial=atom.serial)
    for one, other in bonds:
        new.add_bond(new.atom(one), new.atom(other))
    return new
