"""A molecule's graph: getting one for a topology, and what it says about atoms there."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from xtram import InputError
from xtram.numerics import Floats, Ints
from xtram_systems import BuildError
from xtram_systems.chemistry import MolecularGraph, is_monomer, is_solvent
from xtram_workflows.collective_variables import Dihedral
from xtram_workflows.coordinates._measuring import first_frame
from xtram_workflows.coordinates._residues import is_heavy
from xtram_workflows.coordinates._variables import built_in_variables
from xtram_workflows.recording import Simulation

_MOST_ATOMS = 300  # other than hydrogen, as for a SMILES string


@contextmanager
def using_rdkit() -> Iterator[None]:
    """Round an import of `xtram_systems.small_molecules` and its use. That RDKit is missing is the user's to mend."""
    try:
        yield
    except BuildError as error:
        raise InputError(str(error)) from None


def graph_of(topology: Any, positions: Floats, known: Mapping[str, Any]) -> MolecularGraph:
    """Of the residues whose chemistry is ``known`` by name, or else of any ligands, or else of the whole solute."""
    solute = [one for one in topology.residues if not is_solvent(one) and one.n_atoms > 1]
    residues = [one for one in solute if one.name in known] or [one for one in solute if not is_monomer(one)] or solute
    atoms = [atom.index for residue in residues for atom in residue.atoms]
    heavy = sum(is_heavy(topology.atom(index)) for index in atoms)
    if not 0 < heavy <= _MOST_ATOMS:
        raise InputError(f"Conformers are for molecules of up to {_MOST_ATOMS} heavy atoms, and this has {heavy:,}.")
    places = {atom: place for place, atom in enumerate(atoms)}
    named = {
        name: [places[atom] for atom in one.atoms]
        for name, one in built_in_variables(topology).items()
        if isinstance(one, Dihedral) and places.keys() >= set(one.atoms)
    }
    with using_rdkit():
        from xtram_systems.small_molecules import chemistry_of, perceived

        return perceived(chemistry_of(topology, residues, positions, known), atoms, named, is_alone=residues == solute)


def with_a_graph(simulation: Simulation, wanted_for: str) -> Simulation:
    """A run that stored none gets one from its first frame."""
    trajectories = simulation.coordinates.trajectories
    if trajectories is None:
        raise InputError(f"{wanted_for} needs the atoms' positions, and this {simulation.source} has none.")
    if trajectories.graph:
        return simulation
    return simulation.with_graph(graph_of(trajectories.topology, first_frame(trajectories).xyz[0], {}))


def relabellings_of(graph: MolecularGraph | None, atoms: Ints) -> Ints:
    """(ways, atoms): the orders of these atoms of a topology that symmetry makes alike, with their own order first."""
    if graph is None:
        return np.arange(len(atoms))[None]
    images = np.tile(np.arange(1 + max(*graph.atoms, *atoms)), (len(graph.automorphisms), 1))
    images[:, graph.atoms] = np.array(graph.atoms)[graph.automorphisms]
    within = images[:, atoms][np.isin(images[:, atoms], atoms).all(axis=1)]
    return np.unique(np.searchsorted(atoms, within), axis=0)
