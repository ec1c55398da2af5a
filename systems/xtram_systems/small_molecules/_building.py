"""Systems in which some molecules have OpenFF's parameters."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import openmm
from openmm import unit

from xtram_systems.chemistry import WATER_MEDIUM, LiquidAtom
from xtram_systems.errors import BuildError
from xtram_systems.molecules import Changes, Molecule, Options, Recipe, Structure, from_structure
from xtram_systems.small_molecules._conversion import atom_names, structure_of
from xtram_systems.small_molecules._openff import CHARGE_MODEL, openff_system, template_of
from xtram_systems.small_molecules._reading import from_smiles, smiles_of

_RESIDUE = "MOL"


@dataclass
class Parameters:
    """Collects the templates of one system. A solute that is also the solvent gets only one."""

    force_field: str
    changes: Changes
    _templates: dict[str, str] = field(default_factory=dict)

    def add(self, molecule: Any, residue_name: str | None = None, own: Sequence[LiquidAtom] = ()) -> None:
        """With a ``residue_name``, the molecule is described to the user. A liquid may have its ``own`` atoms."""
        smiles = smiles_of(molecule)
        key = smiles.translate(str.maketrans("", "", "@/\\"))  # templates know no stereochemistry
        if key not in self._templates or own:
            logging.getLogger(__name__).info("Giving OpenFF's parameters to %s", smiles[:60])
            system = openff_system(molecule, self.force_field)
            _replace_nonbonded(system, molecule, own)
            self._templates[key] = template_of(molecule, system, "liquid" if own else f"openff{len(self._templates)}")
        self.changes.facts |= {"force_field": Path(self.force_field).name, "charge_model": CHARGE_MODEL}
        if residue_name:
            charges = zip(atom_names(molecule), (atom.GetFormalCharge() for atom in molecule.GetAtoms()), strict=True)
            described = {"smiles": smiles, "formal_charges": {name: charge for name, charge in charges if charge}}
            self.changes.facts.setdefault("molecules", {})[residue_name] = described
            self.changes.small_molecules[residue_name] = molecule

    def completing(self, recipe: Recipe) -> Recipe:
        """With the templates so far, and with the liquid if one is to be added."""
        liquid = None
        if recipe.add_solvent and recipe.medium != WATER_MEDIUM:
            self.add(molecule := from_smiles(recipe.medium.smiles, self.changes), own=recipe.medium.atoms)
            liquid = structure_of(molecule, recipe.medium.residue)
        return replace(recipe, templates=list(self._templates.values()), liquid=liquid)


def _replace_nonbonded(system: Any, molecule: Any, own: Sequence[LiquidAtom]) -> None:
    pairs = next(force for force in system.getForces() if isinstance(force, openmm.NonbondedForce))
    for element, charge, radius, depth in own:
        for atom in (atom for atom in molecule.GetAtoms() if atom.GetSymbol() == element):
            sigma = 2 ** (5 / 6) * radius * unit.angstrom
            pairs.setParticleParameters(atom.GetIdx(), charge, sigma, depth * unit.kilocalorie_per_mole)


def from_chemistry(
    molecule: Any, parameters: Parameters, recipe: Recipe, options: Options, named: Structure | None = None
) -> Molecule:
    """An RDKit molecule in its solvent. It is one residue, unless the same atoms are ``named`` in a structure."""
    if molecule.GetNumHeavyAtoms() < 2:
        raise BuildError(f"{smiles_of(molecule)} has under two heavy atoms, and so no conformers.")
    parameters.add(molecule, None if named else _RESIDUE)
    built = from_structure(structure_of(molecule, _RESIDUE), parameters.completing(recipe), options, parameters.changes)
    if named is None:
        return built
    solvent = Structure(built.topology, built.positions).edited(without=next(built.topology.residues()).atoms())
    modeller = named.modeller()
    modeller.add(solvent.topology, solvent.modeller().positions)
    modeller.topology.setPeriodicBoxVectors(built.topology.getPeriodicBoxVectors())
    return Molecule(built.system, modeller.topology, built.positions)
