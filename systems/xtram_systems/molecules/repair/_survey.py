"""What is the matter with a structure. The audit puts it into words, and the repair mends it."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from itertools import pairwise
from typing import Any, NamedTuple

import openmm

from xtram_systems.chemistry import AMINO_ACIDS, NUCLEOTIDES, is_amino_acid, is_monomer, is_nucleotide
from xtram_systems.molecules._residues import PHOSPHATE, STANDARD, WATER, atoms_of, is_hydrogen, template
from xtram_systems.molecules._structure import Structure

_LONGEST_LINK = {"N": 0.2, "P": 0.25}  # nm: a peptide bond has 0.133, and O3'-P 0.16
_LONGEST_STEP = {"CA": 0.45, "C4'": 0.8}  # nm between neighbours, where a linking atom is missing
_LONGEST_BOND = 0.3  # nm, for any other
_MOST_PATCHED = 40  # residues on which patches are tried, which is slow
_SMALLEST_RING = 3  # residues


class ChainBreak(NamedTuple):
    """Residues that follow one another in a chain, but lie too far apart for a bond."""

    before: Any
    after: Any
    distance: float


def gaps(structure: Structure) -> list[ChainBreak]:
    found = []
    for chain in structure.topology.chains():
        for before, after in pairwise(chain.residues()):
            if before.name != WATER != after.name and is_monomer(before) and is_monomer(after):
                distance, longest = _separation(structure, before, after)
                if distance > longest:
                    found.append(ChainBreak(before, after, distance))
    return found


def _separation(structure: Structure, before: Any, after: Any) -> tuple[float, float]:
    """How far apart two residues are, and how far they may be if bonded."""
    first, second = atoms_of(before), atoms_of(after)
    for tail, head in (("C", "N"), ("O3'", "P")):
        if tail in first and head in second:
            return structure.distance(first[tail], second[head]), _LONGEST_LINK[head]
    for name, longest in _LONGEST_STEP.items():
        if name in first and name in second:
            return structure.distance(first[name], second[name]), longest
    return min(structure.distance(one, other) for one in first.values() for other in second.values()), 0.45


def strands(structure: Structure) -> list[list[Any]]:
    """The runs of residues that are really linked."""
    starts = {gap.after for gap in gaps(structure)}
    found: list[list[Any]] = []
    for chain in structure.topology.chains():
        follows = False
        for residue in chain.residues():
            member = is_monomer(residue)
            if member and follows and residue not in starts:
                found[-1].append(residue)
            elif member:
                found.append([residue])
            follows = member
    return found


def ring_bond(structure: Structure, strand: list[Any]) -> tuple[Any, Any] | None:
    """The last C and the first N, if they are close enough to close the strand head to tail."""
    head, tail = atoms_of(strand[0]).get("N"), atoms_of(strand[-1]).get("C")
    if len(strand) < _SMALLEST_RING or head is None or tail is None:
        return None
    return (tail, head) if structure.distance(tail, head) < _LONGEST_LINK["N"] else None


def missing_atoms(structure: Structure) -> dict[Any, list[str]]:
    """The heavy atoms that each standard residue lacks. A free C terminus needs OXT, and a 5' end no phosphate."""
    missing = {}
    for strand in strands(structure):
        for residue in strand:
            if residue.name in STANDARD:
                wanted = [name for name in template(residue.name) if residue is not strand[0] or name not in PHOSPHATE]
                if residue is strand[-1] and residue.name in AMINO_ACIDS.values() and not ring_bond(structure, strand):
                    wanted.append("OXT")
                present = atoms_of(residue)
                missing[residue] = [name for name in wanted if name not in present]
    return {residue: names for residue, names in missing.items() if names}


def strange_atoms(residue: Any) -> list[Any]:
    """The heavy atoms of a standard residue that are none of its own."""
    own = {*template(residue.name), "OXT", *PHOSPHATE}
    return [atom for atom in residue.atoms() if atom.element and not is_hydrogen(atom) and atom.name not in own]


def end_phosphates(structure: Structure) -> list[Any]:
    """The nucleotides that start a strand with a phosphate."""
    firsts = (strand[0] for strand in strands(structure))
    return [residue for residue in firsts if residue.name in NUCLEOTIDES and atoms_of(residue).keys() & PHOSPHATE]


def cross_links(structure: Structure) -> Iterator[tuple[Any, Any]]:
    """The bonds between residues that are no link of a backbone."""
    for one, other in structure.topology.bonds():
        if one.residue is not other.residue and {one.name, other.name} not in ({"C", "N"}, {"O3'", "P"}):
            yield one, other


def overlong_bonds(structure: Structure) -> list[tuple[Any, Any]]:
    """Such as a disulfide to a neighbour in the crystal, which the file lists as if it were to this molecule."""
    return [bond for bond in cross_links(structure) if structure.distance(*bond) > _LONGEST_BOND]


def unknown_to(field: Any, structure: Structure) -> dict[str, list[Any]]:
    """By name, the residues other than standard ones for which the force field has no parameters as they are."""
    by_name = defaultdict(list)
    for residue in unmatched(field, structure):
        if residue.name not in STANDARD:
            by_name[residue.name].append(residue)
    return {name: residues for name, residues in by_name.items() if not _fits_alone(field, structure, residues[0])}


def unmatched(field: Any, structure: Structure) -> list[Any]:
    """By the plain templates. Some may fit after all with a patch, as the ends of every CHARMM chain do."""
    return list(field.getUnmatchedResidues(structure.topology))


def misfits(field: Any, structure: Structure) -> list[Any]:
    """The residues that fit in no way. OpenMM's own error names only the first."""
    suspects = unmatched(field, structure)
    if not suspects or _can_be_built(field, structure.topology):
        return []
    if len(suspects) > _MOST_PATCHED:
        return suspects
    with suppress(AttributeError, TypeError):  # this is not public, and only shortens the list
        data = field._SystemData(structure.topology)
        patch = openmm.app.forcefield._applyPatchesToMatchResidues
        return list(patch(field, data, list(suspects), {}, data.bondedToAtom, False, False)) or suspects
    return suspects


def _can_be_built(field: Any, topology: Any) -> bool:
    try:
        field.createSystem(topology)
    except ValueError:
        return False
    return True


def _fits_alone(field: Any, structure: Structure, residue: Any) -> bool:
    """Whether it only lacks what is added later: virtual sites, and the hydrogens of water."""
    if is_amino_acid(residue) or is_nucleotide(residue):
        return False
    alone = structure.edited(without=(atom for atom in structure.topology.atoms() if atom.residue is not residue))
    modeller = alone.modeller()
    try:
        if residue.name == WATER:
            modeller.addHydrogens(platform=openmm.Platform.getPlatformByName("Reference"))
        modeller.addExtraParticles(field)
    except ValueError:
        return False
    return _can_be_built(field, modeller.topology)
