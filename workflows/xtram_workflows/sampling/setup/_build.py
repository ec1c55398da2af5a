"""From a study's [system] table to a molecule or a model."""

from __future__ import annotations

from xtram import InputError
from xtram_systems import DoubleWell, FoldingModel, Molecule, VonMisesBias, alanine_dipeptide, deca_alanine
from xtram_systems.models import Model
from xtram_systems.molecules import from_amber, from_gromacs, from_structure, from_xml, parse_structure
from xtram_workflows.files import read_text, value_of
from xtram_workflows.study import Bias, System


def build_model(table: System) -> Model | None:
    if table.name == "double-well":
        return DoubleWell(table.solvent_particles)
    return FoldingModel() if table.name == "folding-model" else None


def build_molecule(table: System) -> Molecule:
    cutoff, mass = table.cutoff.value, value_of(table.hydrogen_mass)
    solvent = table.solvent
    if table.name == "alanine-dipeptide":
        waters, bias = table.waters or 429, _bias(table.bias)
        return alanine_dipeptide(solvent or "implicit", bias=bias, waters=waters, cutoff=cutoff, hydrogen_mass=mass)
    if table.name == "deca-alanine":
        return deca_alanine(solvent or "implicit", waters=table.waters or 2609, cutoff=cutoff, hydrogen_mass=mass)
    if table.prmtop and table.inpcrd:
        return from_amber(table.prmtop, table.inpcrd, solvent, cutoff, mass)
    if table.top and table.gro:
        return from_gromacs(table.top, table.gro, table.include_dir, solvent, cutoff, mass)
    assert table.pdb is not None
    structure = parse_structure(table.pdb, read_text(table.pdb))
    if table.xml:
        return from_xml(table.xml, read_text(table.xml), structure, read_text(table.state) if table.state else None)
    return from_structure(
        structure,
        table.forcefield or [],
        solvent=solvent,
        add_hydrogens=table.add_hydrogens,
        add_solvent=table.add_solvent,
        padding=table.padding.value,
        ionic_strength=table.ionic_strength.value,
        cutoff=cutoff,
        hydrogen_mass=mass,
    )


def _bias(given: bool | Bias) -> VonMisesBias | None:
    if isinstance(given, bool):
        return VonMisesBias() if given else None
    if given.width.value < 3:
        raise InputError(f"system.bias.width must be 3 deg or more, not {given.width}.")
    centers = VonMisesBias.centers if given.centers is None else tuple((a.value, b.value) for a, b in given.centers)
    return VonMisesBias(given.strength.value, given.width.value, centers)
