"""The atom records of a PDB or mmCIF file, for what OpenMM's and mdtraj's readers lose or get wrong."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from xtram_systems.chemistry._bonds import close_pairs

_OVERLAP = 0.22  # nm, within which two atoms that are not bonded cannot both be there
_NEARBY = 0.5  # nm, within which one ion or ligand may have its other location


class Site(NamedTuple):
    """``line`` counts from 0, ``location`` is empty for an atom that has only one, and ``position`` is in nm."""

    line: int
    model: str
    chain: str
    number: str
    insertion_code: str
    residue_name: str
    name: str
    location: str
    occupancy: float
    position: tuple[float, ...]

    @property
    def residue(self) -> tuple[str, ...]:
        return self.model, self.chain, self.number, self.insertion_code


def first_model(text: str) -> list[Site]:
    sites: list[Site] = []
    for site in _sites(text):
        if sites and site.model != sites[0].model:
            break
        sites.append(site)
    return sites


def with_one_location(text: str) -> tuple[str, list[Site]]:
    """Each residue keeps the location that it lists first. Also gives one atom of each residue that went as a whole.

    The other location of an ion or a ligand may have a residue number of its own, or even another name.
    """
    sites = list(_sites(text))
    alternatives = [site for site in sites if site.location]
    if not alternatives:
        return text, []
    first = {site.residue: site for site in reversed(alternatives)}
    named = {(site.residue, site.name): site for site in reversed(alternatives)}
    kept = [
        site
        for site in alternatives
        if site.residue_name == first[site.residue].residue_name and site is named[site.residue, site.name]
    ]
    fixed = {site.residue for site in sites if not site.location or site.name == "N"}
    rivals = _later_rivals([site for site in kept if site.residue not in fixed and site.model == sites[0].model])
    gone = {site.line for site in alternatives} - {site.line for site in kept if site.residue[1:] not in rivals}
    lines = text.split("\n")
    return "\n".join(line for number, line in enumerate(lines) if number not in gone), list(rivals.values())


def _later_rivals(sites: list[Site]) -> dict[tuple[str, ...], Site]:
    """The residues that stand in the place of an earlier one, under another location's letter."""
    pairs, distances = close_pairs(np.reshape([site.position for site in sites], (-1, 3)), None, _NEARBY)
    rivals: dict[tuple[str, ...], Site] = {}
    for (first, second), distance in sorted(zip(pairs.tolist(), distances, strict=True)):
        one, other = sites[first], sites[second]
        is_same_atom = (one.residue_name, one.name) == (other.residue_name, other.name)
        shares = is_same_atom and one.occupancy + other.occupancy < 1.02
        is_apart = one.location != other.location and one.residue != other.residue
        if is_apart and (distance < _OVERLAP or shares) and one.residue[1:] not in rivals:
            rivals.setdefault(other.residue[1:], other)
    return rivals


def _sites(text: str) -> Iterator[Site]:
    """A record that cannot be read is left to the real reader, which names it."""
    columns = re.findall(r"(?m)^\s*_atom_site\.(\S+)", text)
    model = segment = 0
    for number, line in enumerate(text.split("\n")):
        model, segment = (model + 1, 0) if line.startswith("ENDMDL") else (model, segment + line.startswith("TER"))
        with suppress(ValueError):
            if columns and len(words := line.split()) == len(columns):
                yield _from_mmcif(number, dict(zip(columns, words, strict=True)))
            elif not columns and line.startswith(("ATOM", "HETATM")):
                yield _from_pdb(number, str(model), segment, line.ljust(60))


def _from_pdb(number: int, model: str, segment: int, line: str) -> Site:
    names = (line[part].strip() for part in (21, slice(22, 26), 26, slice(17, 21), slice(12, 16), 16))
    chain, residue_number, code, residue_name, name, location = names
    position = _position([line[start : start + 8] for start in (30, 38, 46)])
    chain, occupancy = chain or str(segment), float(line[54:60].strip() or 1)
    return Site(number, model, chain, residue_number, code, residue_name, name, location, occupancy, position)


def _from_mmcif(number: int, row: dict[str, str]) -> Site:
    known = defaultdict(str, {key: word.strip('"') for key, word in row.items() if word not in (".", "?")})
    chain, residue_number, residue_name, name = (
        known[f"auth_{key}_id"] or known[f"label_{key}_id"] for key in ("asym", "seq", "comp", "atom")
    )
    model, code, location = known["pdbx_PDB_model_num"], known["pdbx_PDB_ins_code"], known["label_alt_id"]
    position, occupancy = _position([known[f"Cartn_{axis}"] for axis in "xyz"]), float(known["occupancy"] or 1)
    return Site(number, model, chain, residue_number, code, residue_name, name, location, occupancy, position)


def _position(words: list[str]) -> tuple[float, ...]:
    position = tuple(float(word) / 10 for word in words)
    if not all(map(math.isfinite, position)):
        raise ValueError
    return position
