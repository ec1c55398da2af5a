"""Which protons the side chains have: as their names ask, and as they were built."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

import numpy as np

from xtram_systems.chemistry import D_FORMS, METALS, parent_of, polymers
from xtram_systems.molecules._changes import Changes
from xtram_systems.molecules._residues import atoms_of, is_hydrogen, label, labels
from xtram_systems.molecules._structure import Structure
from xtram_systems.molecules.sequences import N_METHYL, is_d

# residue -> (the atoms that may hold a proton, the variant for each count of protons on them)
_TITRATING: dict[str, tuple[tuple[str, ...], dict[tuple[int, ...], str]]] = {
    "ASP": (("OD1", "OD2"), {(0, 1): "ASH", (1, 0): "ASH"}),
    "GLU": (("OE1", "OE2"), {(0, 1): "GLH", (1, 0): "GLH"}),
    "HIS": (("ND1", "NE2"), {(1, 0): "HID", (0, 1): "HIE", (1, 1): "HIP"}),
    "LYS": (("NZ",), {(2,): "LYN"}),
    "CYS": (("SG",), {(0,): "CYM"}),
}
_ON_A_METAL = 0.3  # nm from the sulfur. Zinc and iron sit at 0.23, cadmium at 0.25
_LOOSE_IONS = ("Li", "Na", "K")


def variants_for_modeller(structure: Structure) -> list[str | None]:
    """For each residue, the variant that its name asks for, unless it already has protons that say otherwise."""
    built, wanted = _as_built(structure), list[str | None]()
    for residue in structure.topology.residues():
        variant = structure.variants.get(residue.index)
        is_open = built.get(residue.index, variant) == variant or variant in ("ASH", "GLH", "HIP")
        # Modeller's CYX only leaves the proton off, and it finds real disulfides by itself.
        wanted.append({"CYM": "CYX", "CYX": None}.get(variant, variant) if variant and is_open else None)
    return wanted


def without_false_disulfides(structure: Structure) -> Structure:
    """Thiolates on one metal may be near enough for OpenMM to bond them."""
    bonds = (bond for bond in structure.topology.bonds() if bond[0].name == bond[1].name == "SG")
    false = [bond for bond in bonds if any(structure.variants.get(atom.residue.index) == "CYM" for atom in bond)]
    return structure.edited(unbonded=false) if false else structure


def check_variants(complete: Structure, ph: float | None, changes: Changes) -> None:
    """Says where a name was followed, and warns where it was not."""
    built, residues, kept = _as_built(complete), list(complete.topology.residues()), defaultdict(list)
    for index, variant in complete.variants.items():
        if built.get(index) != variant:
            made = built.get(index, residues[index].name)
            changes.note(f"{label(residues[index])} is named {variant}, but its atoms make it {made}.", grave=True)
        elif variant != "CYX":
            kept[variant].append(residues[index])
    for variant, named in kept.items():
        despite = "" if ph is None else f", whatever pH {ph:g} would give"
        changes.note(f"Built {labels(named)} as {variant}, by its name{despite}.", grave=ph is not None)
    changes.tautomers = {
        index: name for index, name in built.items() if name in ("HID", "HIE") and index in complete.variants
    }


def metal_ligands(structure: Structure) -> dict[str, str]:
    """The metal beside each cysteine that has one, both by their labels."""
    atoms = [atom for atom in structure.topology.atoms() if atom.element]
    metals = [atom for atom in atoms if atom.element.symbol in METALS and atom.element.symbol not in _LOOSE_IONS]
    found = {}
    for sulfur in (atom for atom in atoms if metals and (atom.name, atom.residue.name) == ("SG", "CYS")):
        nearest = min(metals, key=lambda metal: structure.distance(sulfur, metal))
        if structure.distance(sulfur, nearest) < _ON_A_METAL:
            found[label(sulfur.residue)] = label(nearest.residue)
    return found


def warn_of_thiols(ligands: dict[str, str], complete: Structure, changes: Changes) -> None:
    built, by_metal = _as_built(complete), defaultdict(list)
    for residue in complete.topology.residues():
        if ligands and built.get(residue.index) != "CYM" and label(residue) in ligands:
            by_metal[ligands[label(residue)]].append(residue)
    for metal, residues in by_metal.items():
        changes.warnings.append(
            f"The metal {metal} is bound by {labels(residues)}, which should then be thiolate and was built neutral. "
            "Name it CYM in the file. No bond will hold the metal in either case."
        )


def sequence_of(structure: Structure, tautomers: dict[int, str]) -> list[list[str]]:
    """The residues of each chain, named by their protons and their hand. A neutral HIS is HID or HIE on request."""
    built = _as_built(structure)

    def name_of(residue: Any) -> str:
        parent, variant = parent_of(residue.name), built.get(residue.index)
        if parent in D_FORMS and is_d(structure, residue):
            return D_FORMS[parent]
        is_told = variant not in ("CYX", "HID", "HIE") or residue.index in tautomers
        return variant if variant and is_told else parent

    def prefix_of(residue: Any) -> str:
        return "Me" if residue.name in D_FORMS and N_METHYL in atoms_of(residue) else ""

    return [[prefix_of(residue) + name_of(residue) for residue in chain] for chain in polymers(structure.topology)]


def _as_built(structure: Structure) -> dict[int, str]:
    """The variant of each residue that can titrate and has hydrogens, by its index."""
    protons, others = (np.zeros(structure.topology.getNumAtoms(), int) for _ in range(2))
    for bond in structure.topology.bonds():
        for one, other in (bond[:2], bond[1::-1]):
            protons[one.index] += is_hydrogen(other)
            others[one.index] += other.residue is not one.residue
    found = {}
    for residue in structure.topology.residues():
        parent, atoms = parent_of(residue.name), atoms_of(residue)
        names, variants = _TITRATING.get(parent, ((), {}))
        if names and atoms.keys() >= set(names) and any(map(is_hydrogen, atoms.values())):
            sites = [atoms[name].index for name in names]
            bridged = "CYX" if parent == "CYS" else parent
            found[residue.index] = bridged if others[sites].any() else variants.get(tuple(protons[sites]), parent)
    return found
