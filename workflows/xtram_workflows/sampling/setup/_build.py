"""From a study's [system] table to a molecule or a model."""

from __future__ import annotations

from collections import defaultdict
from pathlib import Path

from xtram import InputError
from xtram_systems import DoubleWell, FoldingModel, Molecule, VonMisesBias, alanine_dipeptide, deca_alanine
from xtram_systems.chemistry import is_monomer
from xtram_systems.models import Model
from xtram_systems.molecules import (
    Changes,
    Options,
    Recipe,
    Structure,
    Text,
    box_in,
    from_amber,
    from_charmm,
    from_gromacs,
    from_structure,
    from_xml,
    labels,
    listed_files,
    parse_models,
    peptide,
)
from xtram_workflows.coordinates import select_atoms
from xtram_workflows.files import from_openmm, read_text, value_of
from xtram_workflows.study import Bias, System


def build_model(table: System) -> Model | None:
    if table.name == "double-well":
        return DoubleWell(table.solvent_particles)
    return FoldingModel() if table.name == "folding-model" else None


def build_molecule(table: System, changes: Changes) -> Molecule:
    options = Options(table.solvent, table.cutoff.value, value_of(table.switch_distance), value_of(table.hydrogen_mass))
    if table.name is not None:
        return _built_in(table, options)
    if table.prmtop and table.inpcrd:
        return from_amber(table.prmtop, table.inpcrd, options, changes)
    if table.top and table.gro:
        return from_gromacs(table.top, table.gro, table.include_dir, options, changes)
    if table.psf and (coordinates := table.pdb or table.inpcrd):
        parameters = [_text(path) for path in charmm_files(table)]
        box = (
            box_in(_text(table.box)) if isinstance(table.box, Path) else table.box and [one.value for one in table.box]
        )
        return from_charmm(_text(table.psf), _text(coordinates), parameters, box, options, changes)

    structure = peptide(table.sequence or "", changes) if table.pdb is None else _first_model(table.pdb, changes)
    if table.xml:
        state = read_text(table.state) if table.state else None
        return from_xml(table.xml, read_text(table.xml), structure, state, changes)
    recipe = Recipe(
        table.forcefield or [],
        repair=table.repair,
        keep=table.keep or "",
        add_hydrogens=table.add_hydrogens or table.pdb is None,
        ph=table.ph,
        add_solvent=table.add_solvent,
        padding=table.padding.value,
        ionic_strength=table.ionic_strength.value,
    )
    return from_structure(_kept(structure, table.keep, changes) if table.keep else structure, recipe, options, changes)


def charmm_files(table: System) -> list[Path]:
    """With those that a toppar.str names in its place."""
    paths = [Path(name) for name in table.forcefield or ()]
    return [one for path in paths for one in (listed_files(_text(path)) if path.name == "toppar.str" else [path])]


def models_in(path: Path) -> list[Structure]:
    return parse_models(path, read_text(path))


def _first_model(path: Path, changes: Changes) -> Structure:
    models = models_in(path)
    if len(models) > 1:
        changes.note(f"Took the first of the {len(models)} models in {path.name}.")
    if others := [name for name in models[0].other_locations if not name.startswith("HOH")]:
        changes.note(f"Left out {', '.join(others)}: an alternative location of what stands before it in the file.")
    return models[0]


def _text(path: Path) -> Text:
    return Text(path, read_text(path))


def _kept(structure: Structure, selection: str, changes: Changes) -> Structure:
    kept = set(select_atoms(from_openmm(structure.topology), selection).tolist())
    left_out = [one for one in structure.topology.residues() if not any(atom.index in kept for atom in one.atoms())]
    groups = defaultdict(list)
    for residue in left_out:
        groups["polymer" if is_monomer(residue) else residue.name].append(residue)
    for name, residues in groups.items():
        changes.note(f"Left out {f'{len(residues)} waters (HOH)' if name == 'HOH' else labels(residues)}, by keep.")
    return structure.edited(without=(atom for atom in structure.topology.atoms() if atom.index not in kept))


def _built_in(table: System, options: Options) -> Molecule:
    solvent, cutoff, mass = table.solvent or "implicit", options.cutoff, options.hydrogen_mass
    if table.name == "deca-alanine":
        return deca_alanine(solvent, waters=table.waters or 2609, cutoff=cutoff, hydrogen_mass=mass)
    return alanine_dipeptide(
        solvent, bias=_bias(table.bias), waters=table.waters or 429, cutoff=cutoff, hydrogen_mass=mass
    )


def _bias(given: bool | Bias) -> VonMisesBias | None:
    if isinstance(given, bool):
        return VonMisesBias() if given else None
    if given.width.value < 3:
        raise InputError(f"system.bias.width must be 3 deg or more, not {given.width}.")
    centers = VonMisesBias.centers if given.centers is None else tuple((a.value, b.value) for a, b in given.centers)
    return VonMisesBias(given.strength.value, given.width.value, centers)
