"""The coordinates that a study's ``flatten`` stands for."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from xtram import InputError
from xtram_systems.chemistry import MolecularGraph, atom_numbers, links
from xtram_workflows.collective_variables import CollectiveVariable, Dihedral
from xtram_workflows.coordinates._catalog import Variables
from xtram_workflows.coordinates._conformation import angles_of
from xtram_workflows.coordinates._residues import neighbors_of
from xtram_workflows.coordinates._selection import select_atoms
from xtram_workflows.coordinates._variables import alpha_of
from xtram_workflows.study import Coordinate

_SETS = {"backbone": ("phi", "psi"), "prolines": ("omega",), "sidechains": ("chi1_", "chi2_")}
_ROTATABLE = "rotatable"
_RINGS = ("PRO", "HYP", "DPR")
_MOST = 500  # coordinates, beyond which the product of their biases cannot be reweighted


def asks_for_rotatable(entries: list[str] | None, own: Mapping[str, Coordinate]) -> bool:
    return any(kind == _ROTATABLE and name not in own for name, kind, _ in map(_parts, entries or ()))


def _parts(entry: str) -> tuple[str, str, str]:
    """The name as it was written and as a set's, and the selection."""
    name, *selection = re.split(r"\s+of\s+", entry.strip(), maxsplit=1)
    return name, name.lower().replace(" ", "").replace("-", ""), selection[0] if selection else "all"


def flattened_variables(
    entries: list[str], topology: Any, own: Mapping[str, Coordinate], graph: MolecularGraph | None
) -> list[CollectiveVariable]:
    """Dihedrals first. An entry is a coordinate's name, or a set, perhaps "of" a selection."""
    variables, found = Variables(topology, own, graph), dict[str, CollectiveVariable]()
    turning = _turning(graph) if graph else {}

    def as_biased(one: CollectiveVariable) -> CollectiveVariable:
        if one.name in own:
            return one
        return _round_peptide_bond(one, topology) if one.name.startswith("omega") else turning.get(one.name, one)

    for entry in entries:
        name, kind, selection = _parts(entry)
        if graph and asks_for_rotatable([entry], own):
            chosen = set(select_atoms(topology, selection).tolist())
            members = [
                variables.built_in[name] for name in turning if chosen.issuperset(variables.built_in[name].atoms[1:3])
            ]
            if not members and selection == "all":
                if not angles_of(graph):
                    raise InputError("The molecule has no rotatable bond and no flexible ring, and so one conformer.")
                continue
        elif kind in _SETS and name not in own:
            members = _members(kind, variables, topology, selection)
        else:
            members = [variables.named(name, also=[*_SETS, _ROTATABLE])]
        if not members:
            raise InputError(f"{entry!r} has no torsion in this molecule. Name dihedrals of your own in [coordinates].")
        for one in map(as_biased, members):
            found.setdefault(str(one.groups), one)
    if len(found) > _MOST:
        raise InputError(
            f'{len(found)} coordinates is over the limit of {_MOST}. Write it like "backbone of resSeq 3 to 7".'
        )
    return sorted(found.values(), key=lambda one: not isinstance(one, Dihedral))


def _turning(graph: MolecularGraph) -> dict[str, CollectiveVariable]:
    torsions = (one for one in graph.torsions if one.flattened)
    return {one.name: Dihedral.of_atoms(one.name, graph.in_topology(one.flattened)) for one in torsions}


def _members(kind: str, variables: Variables, topology: Any, selection: str) -> list[CollectiveVariable]:
    """A torsion belongs to the residue of its third atom. Proline's ring does not let its φ or χ go round."""
    chosen = select_atoms(topology, selection)
    residues = {topology.atom(index).residue.index for index in chosen}
    members = []
    for name, variable in variables.built_in.items():
        if name.startswith(_SETS[kind]) and name not in ("phi", "psi"):
            residue = topology.atom(variable.atoms[2]).residue
            turns = (residue.name in _RINGS) == (kind == "prolines") or name.startswith("psi")
            members += [variable] * (turns and residue.index in residues)
    return members


def _round_peptide_bond(omega: CollectiveVariable, topology: Any) -> CollectiveVariable:
    """Under a bias on ω itself the nitrogen turns pyramidal, and ω passes 90° without any isomerisation.

    The improper torsion Cα, O, Cδ or H, Cα cannot do so.
    """
    after = topology.atom(omega.atoms[2]).residue
    before = next(one for one, other in links(topology) if other is after)
    names = atom_numbers(after)
    on_nitrogen = (index for index in neighbors_of(topology)[omega.atoms[2]] if index not in omega.atoms)
    substituent = next(on_nitrogen, names.get("CD" if after.name in _RINGS else "H"))
    atoms = [alpha_of(before), atom_numbers(before).get("O"), substituent, alpha_of(after)]
    if None in atoms:
        raise InputError(f"{omega.name}: the peptide bond from {before} to {after} lacks its O, or its H or CD.")
    return Dihedral.of_atoms(omega.name, np.array(atoms).tolist())
