"""Everything that keeps a structure from being simulated as it is, in words."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from xtram_systems.chemistry import AMINO_ACIDS, is_monomer
from xtram_systems.errors import BuildError
from xtram_systems.molecules._residues import ADDITIVES, BACKBONE, STANDARD, WATER, atoms_of, is_hydrogen, label, labels
from xtram_systems.molecules._structure import Structure
from xtram_systems.molecules.repair._survey import (
    cross_links,
    end_phosphates,
    gaps,
    misfits,
    missing_atoms,
    overlong_bonds,
    strands,
    strange_atoms,
    unknown_to,
)

_MOST_LINES = 100  # of a message, which more would only bury
REPAIRABLE = "repair = true in [system] mends this, and lists each change."


def refusal(problems: list[str], remedy: str = "") -> BuildError:
    lines = problems[:_MOST_LINES] + [f"... and {len(problems) - _MOST_LINES} more."] * (len(problems) > _MOST_LINES)
    listed = "".join(f"\n- {line}" for line in lines)
    return BuildError(f"The structure cannot be simulated as it is:{listed}\n{remedy}".strip())


def would_mislead(structure: Structure) -> bool:
    """Whether a force field might take it and simulate something else: a lysine cut short may pass for an alanine."""
    cut_short = (
        residue.name in AMINO_ACIDS.values() and names != ["OXT"] and atoms_of(residue).keys() >= set(BACKBONE)
        for residue, names in missing_atoms(structure).items()
        if not strange_atoms(residue)  # then they may only have other names
    )
    return bool(gaps(structure) or overlong_bonds(structure) or any(cut_short))


def audit(structure: Structure, field: Any, *, adds_hydrogens: bool) -> Iterator[str]:
    """What the repair would mend."""
    for gap in gaps(structure):
        yield (
            f"{label(gap.before)} and {label(gap.after)} are {10 * gap.distance:.1f} Å apart, too far for a bond. "
            "Residues are missing between them."
        )
    for one, other in overlong_bonds(structure):
        yield f"The file bonds {bond_in_words(one, other)}, {10 * structure.distance(one, other):.1f} Å apart."
    for residue, names in missing_atoms(structure).items():
        yield f"{label(residue)} lacks {', '.join(names)}."
    standard = [residue for residue in structure.topology.residues() if residue.name in STANDARD]
    for residue in standard:
        if strange := strange_atoms(residue):
            yield f"{label(residue)} has atoms that do not belong to it: {', '.join(atom.name for atom in strange)}."
    for residue in end_phosphates(structure):
        yield f"{label(residue)} starts its strand with a 5' phosphate, for which force fields have no parameters."
    yield from _unknown(structure, field)
    bare = [residue for residue in standard if not any(map(is_hydrogen, residue.atoms()))]
    if bare and not adds_hydrogens:
        yield f"There are no hydrogens on {labels(bare, 3)}. add_hydrogens = true adds them."


def _unknown(structure: Structure, field: Any) -> Iterator[str]:
    in_chains = {residue for strand in strands(structure) if len(strand) > 1 for residue in strand}
    for name, residues in unknown_to(field, structure).items():
        if name == WATER:
            yield f'The force field has no water, for {len(residues)} HOH. keep = "not water" drops them.'
        elif in_chains.intersection(residues):
            yield f"The force field has no parameters for the non-standard residue {labels(residues)}."
        else:
            kind = "buffer" if name in ADDITIVES else "ligand or ion"
            yield (
                f"The force field has no parameters for the {kind} {labels(residues)}. Name its SDF file in ligands, "
                f"add a file with them to forcefield, or drop it with keep = \"not resname '{name}'\"."
            )


def mismatches(structure: Structure, field: Any) -> Iterator[str]:
    """The residues that fit none of the force field's, once all hydrogens are there."""
    wrong = misfits(field, structure)
    links = [bond for bond in cross_links(structure) if bond[0].residue in wrong or bond[1].residue in wrong]
    links = [(one, other) for one, other in links if not one.name == other.name == "SG"]
    for one, other in links:
        yield f"The force field has no parameters for the bond between {bond_in_words(one, other)}."
    linked = {atom.residue for bond in links for atom in bond}
    for residue in wrong:
        if residue not in linked:
            alone = " It is a chain of one residue." if is_monomer(residue) and len(residue.chain) == 1 else ""
            atoms = " ".join(atoms_of(residue))
            yield f"The force field has nothing like {label(residue)}, with the atoms {atoms}.{alone}"


def bond_in_words(one: Any, other: Any) -> str:
    return f"{one.name} of {label(one.residue)} and {other.name} of {label(other.residue)}"
