"""Which residues follow one another in a polymer. That goes by bonds, since many formats have one chain for all."""

from __future__ import annotations

from itertools import pairwise
from typing import Any

from xtram_systems.chemistry._names import parent_of
from xtram_systems.chemistry._residues import atom_numbers, is_monomer, is_protein, parts_of

_LINKS = {("C", "N"), ("O3'", "P"), ("O3*", "P")}
_AT_A_TAIL = {"OXT", "OC2", "OT2", "HO3'", "H3T"}
_AT_A_HEAD = {"H2", "H3", "HT2", "HN2"}


def link_atoms(one: Any, other: Any) -> tuple[Any, Any] | None:
    """The two atoms in the chain's direction, if a bond between them would link a backbone."""
    if one.residue.index != other.residue.index:
        for tail, head in ((one, other), (other, one)):
            if (tail.name, head.name) in _LINKS and (is_monomer(tail.residue) or is_monomer(head.residue)):
                return tail, head
    return None


def is_terminal_pair(before: Any, after: Any) -> bool:
    """Whether their names or atoms say that a chain ends with the one, or that one begins with the other."""
    ends = parent_of(before.name) in ("NME", "NH2") or not _AT_A_TAIL.isdisjoint(atom_numbers(before))
    is_closing_cap = parent_of(after.name) in ("NME", "NH2")
    has_free_amine = is_protein(after) and not is_closing_cap and not _AT_A_HEAD.isdisjoint(atom_numbers(after))
    return ends or after.name == "ACE" or has_free_amine or is_protein(before) != is_protein(after)


def links(topology: Any) -> list[tuple[Any, Any]]:
    """The pairs of residues that follow one another, also round a ring.

    Where the atoms of a link were not saved, or the topology has no bonds, the order in the file has to do.
    """
    residues, bonds = parts_of(topology, "residues"), parts_of(topology, "bonds")
    linking = filter(None, (link_atoms(one, other) for one, other in bonds))
    pairs = {(tail.residue.index, head.residue.index) for tail, head in linking}
    for chain in parts_of(topology, "chains"):
        for before, after in pairwise(parts_of(chain, "residues")):
            is_open = is_monomer(before) and is_monomer(after) and (not bonds or _lacks_link_atoms(before, after))
            if is_open and not is_terminal_pair(before, after) and _number(before) <= _number(after):
                pairs.add((before.index, after.index))
    return [(residues[before], residues[after]) for before, after in sorted(pairs)]


def polymers(topology: Any) -> list[list[Any]]:
    """The residues of each, from its start. A ring starts with its first in the file."""
    pairs = links(topology)
    following, followers = {before.index: after for before, after in pairs}, {after.index for _, after in pairs}
    members = [
        one
        for one in parts_of(topology, "residues")
        if one.index in following or one.index in followers or is_monomer(one)
    ]
    found: list[list[Any]] = []
    seen = set()
    for residue in sorted(members, key=lambda one: one.index in followers):
        chain = []
        while residue is not None and residue.index not in seen:
            chain.append(residue)
            seen.add(residue.index)
            residue = following.get(residue.index)
        found += [chain] if chain else []
    return sorted(found, key=lambda chain: chain[0].index)


def _lacks_link_atoms(before: Any, after: Any) -> bool:
    has_tail = any(tail in atom_numbers(before) for tail, _ in _LINKS)
    return not has_tail or (is_protein(after) and "N" not in atom_numbers(after))


def _number(residue: Any) -> int:
    if hasattr(residue, "resSeq"):
        return int(residue.resSeq)
    return int(residue.id) if residue.id.lstrip("-").isdecimal() else int(residue.index)
