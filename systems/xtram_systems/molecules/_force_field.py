"""From a structure and OpenMM force fields to a molecule."""

from __future__ import annotations

import io
import logging
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import openmm
from openmm import app, unit

from xtram_systems.chemistry import WATER_MEDIUM, Medium
from xtram_systems.errors import BuildError
from xtram_systems.molecules._changes import Changes
from xtram_systems.molecules._ff14sb_onlysc import loadable
from xtram_systems.molecules._implicit import use_dielectric, use_native_water
from xtram_systems.molecules._molecule import Molecule, Options, repeatable_modeller
from xtram_systems.molecules._residues import STANDARD, is_hydrogen, label
from xtram_systems.molecules._solvent import (
    box_problem,
    check_solvent_to_add,
    has_implicit_water,
    in_liquid,
    made_whole,
    warn_of_vacuum,
    water_model,
)
from xtram_systems.molecules._structure import Structure, blaming, pdb_text
from xtram_systems.molecules.repair import (
    REPAIRABLE,
    audit,
    check_variants,
    metal_ligands,
    mismatches,
    refusal,
    ring_bond,
    strands,
    variants_for_modeller,
    warn_of_thiols,
    without_false_disulfides,
    would_mislead,
)
from xtram_systems.molecules.sequences import mirror_d_residues

_LOG = logging.getLogger(__name__)
_NEUTRAL = 7.0  # the pH where none is given, as in OpenMM
_MOST_ON_REFERENCE = 300  # atoms. It is slow, but CPU's threads place hydrogens a little differently each time
_CHARMM_CAPS = 'For caps such as ACE and NME, use "charmm36_2024.xml".'
DRUDE_REFUSAL = (
    "This is a Drude polarizable force field, whose Drude particles need a cold thermostat of their own. From Python, "
    "pass a Molecule with a DrudeLangevinIntegrator."
)


@dataclass(frozen=True)
class Recipe:
    """What is to be done to a structure. ``keep`` is the selection that was applied, and ``padding`` is in nm.

    ``templates`` are further force fields, as XML. ``liquid`` is one molecule of a ``medium`` that is to be added.
    """

    forcefield: Sequence[str]
    repair: bool = False
    keep: str = ""
    add_hydrogens: bool = False
    ph: float | None = None
    add_solvent: bool = False
    padding: float = 1.2
    ionic_strength: float = 0.0
    templates: Sequence[str] = ()
    medium: Medium = WATER_MEDIUM
    liquid: Structure | None = None


def from_structure(structure: Structure, recipe: Recipe, options: Options, changes: Changes) -> Molecule:
    waters = (
        check_solvent_to_add(structure, recipe.padding, recipe.ionic_strength, changes) if recipe.add_solvent else 0
    )
    field, solvent = _force_field(recipe, options)
    if recipe.medium != WATER_MEDIUM and solvent != "implicit" and not recipe.add_solvent:
        raise BuildError(f'medium = "{recipe.medium.name}" needs solvent = "implicit", or add_solvent = true.')
    structure, on_metals = without_false_disulfides(structure), metal_ligands(structure)
    boxed = solvent not in ("implicit", "vacuum") and structure.box is not None and not recipe.add_solvent
    of_box = None if recipe.add_solvent else box_problem(structure, solvent)
    structure = made_whole(structure, changes) if boxed and not of_box else structure
    if recipe.repair:
        from xtram_systems.molecules.repair import repaired

        if of_box:
            raise refusal([of_box])
        _LOG.info("Repairing the structure")
        structure = repaired(structure, field, changes, dry=solvent in ("implicit", "vacuum"), wanted=recipe.keep)
    elif of_box or would_mislead(structure):
        raise _refusal(structure, field, recipe, of_box)

    with repeatable_modeller():
        _LOG.info("Matching the residues to the force field")
        with blaming("the structure with this force field", _CHARMM_CAPS * ("charmm36.xml" in recipe.forcefield)):
            complete = _completed(structure, field, recipe, changes)
        check_variants(complete, recipe.ph, changes)
        warn_of_thiols(on_metals, complete, changes)
        if recipe.repair:
            changes.repaired = pdb_text(complete.topology, complete.positions)
        if recipe.add_solvent:
            _LOG.info("Adding %s", recipe.medium.name if recipe.liquid else f"about {waters:,} waters")
            complete = _solvated(complete, field, recipe, changes)
    _LOG.info("Giving parameters to %s atoms", f"{complete.topology.getNumAtoms():,}")
    with blaming("the structure with this force field"):
        system = field.createSystem(complete.topology, **options.for_create_system(boxed or recipe.add_solvent))
    use_native_water(system)
    mirror_d_residues(system, complete)
    if recipe.medium != WATER_MEDIUM:
        changes.facts["medium"] = recipe.medium.name
        use_dielectric(system, recipe.medium.dielectric)
    warn_of_vacuum(system, options.solvent, changes)
    return Molecule(system, complete.topology, complete.positions)


def _force_field(recipe: Recipe, options: Options) -> tuple[Any, str | None]:
    """And the solvent, as far as it and the options tell."""
    names = list(recipe.forcefield)
    with blaming(f"the force field {names}"):
        field = app.ForceField(*map(loadable, names))
    with blaming(f"OpenFF's parameters beside {names}", "They go with Amber's force fields."):
        for template in recipe.templates:
            field.loadFile(io.StringIO(template))
    kinds = " ".join(type(generator).__name__ for generator in field.getGenerators())
    if "Drude" in kinds:
        raise BuildError(DRUDE_REFUSAL)
    try:  # the implicit-water files are scripts, which show what they are only when run
        implicit = has_implicit_water(field.createSystem(app.Topology()))
    except Exception:  # such as one that needs atoms
        implicit = any(word in kinds for word in ("GBSA", "CustomGB", "Kirkwood"))
    if (options.solvent or recipe.add_solvent) and implicit != (options.solvent == "implicit"):
        asked = f'solvent is "{options.solvent}"' if options.solvent else "add_solvent adds explicit water"
        raise BuildError(
            f"{asked}, but the force field {names} has {'an' if implicit else 'no'} implicit-water file, such as "
            '"implicit/obc2.xml". Make the two agree.'
        )
    return field, "implicit" if implicit else options.solvent


def _refusal(structure: Structure, field: Any, recipe: Recipe, of_box: str | None = None) -> BuildError:
    problems = list(audit(structure, field, adds_hydrogens=recipe.add_hydrogens))
    if of_box:
        return refusal([of_box, *problems], "repair = true in [system] mends all but the box." if problems else "")
    return refusal(problems, REPAIRABLE)


def _completed(structure: Structure, field: Any, recipe: Recipe, changes: Changes) -> Structure:
    """With its rings closed, its hydrogens and its virtual sites. Every residue then fits the force field."""
    heads = _close_rings(structure, changes)
    complete = structure
    try:
        if recipe.repair or recipe.add_hydrogens:
            complete = _with_hydrogens(structure, field, heads, recipe.ph, changes)
        modeller = complete.modeller()
        modeller.addExtraParticles(field)
        complete = complete.taken_from(modeller)
    except (ValueError, KeyError):  # OpenMM names one residue, by another number, and guesses at the cause
        pass
    unfit = list(mismatches(complete, field))
    if not unfit:
        return complete
    if not recipe.repair and any(audit(structure, field, adds_hydrogens=recipe.add_hydrogens)):
        raise _refusal(structure, field, recipe)
    again = "" if recipe.repair else " If only the hydrogens are wrong, repair = true builds them anew."
    if named := sorted(set(structure.variants.values()) - {"HID", "HIE", "HIP", "CYX"}):
        again += f" It may lack {' and '.join(named)}, as Amber's do at a chain's ends."
    raise refusal(unfit, f"Use a force field that has these, or leave them out with keep.{again}")


def with_hydrogens(structure: Structure, ph: float | None, changes: Changes) -> Structure:
    """For a peptide that gets its parameters from elsewhere."""
    with repeatable_modeller():
        complete = _with_hydrogens(structure, None, _close_rings(structure, changes), ph, changes)
    check_variants(complete, ph, changes)
    return complete


def _close_rings(structure: Structure, changes: Changes) -> list[int]:
    """In place. Returns the number of each ring's first residue."""
    bonds, heads = {frozenset(bond) for bond in structure.topology.bonds()}, []
    for strand in strands(structure):
        if bond := ring_bond(structure, strand):
            if frozenset(bond) not in bonds:
                structure.topology.addBond(*bond)
            changes.note(f"Closed the head-to-tail ring from {label(strand[-1])} to {label(strand[0])}.")
            heads.append(strand[0].index)
    for one, other in structure.topology.bonds():
        if one.name == other.name == "SG":
            changes.note(f"Bonded the disulfide between {label(one.residue)} and {label(other.residue)}.")
    return heads


def _with_hydrogens(
    structure: Structure, field: Any, heads: list[int], ph: float | None, changes: Changes
) -> Structure:
    """At a given ``ph`` the standard residues get all theirs anew. Otherwise those that are there stay."""
    if ph is not None:
        old = (atom for atom in structure.topology.atoms() if is_hydrogen(atom) and atom.residue.name in STANDARD)
        structure = structure.edited(without=old)
    ph = _NEUTRAL if ph is None else ph
    is_small = structure.topology.getNumAtoms() <= _MOST_ON_REFERENCE
    platform, modeller = openmm.Platform.getPlatformByName("Reference" if is_small else "CPU"), structure.modeller()
    variants = variants_for_modeller(structure)
    _LOG.info("Adding hydrogens")
    try:
        modeller.addHydrogens(field, ph, variants, platform=platform)
    except ValueError:
        # Without the force field they are placed more roughly, but also beside rings, virtual sites and misfits.
        modeller.addHydrogens(None, ph, variants, platform=platform)
    complete = structure.taken_from(modeller)
    if heads:  # which were taken for N termini
        residues = list(complete.topology.residues())
        complete = complete.edited(without=(a for k in heads for a in residues[k].atoms() if a.name in ("H2", "H3")))
    if added := complete.topology.getNumAtoms() - structure.topology.getNumAtoms():
        changes.note(f"Added {added} hydrogens, for pH {ph:g}.")
    return complete


def _solvated(structure: Structure, field: Any, recipe: Recipe, changes: Changes) -> Structure:
    if recipe.liquid:
        filled = in_liquid(structure, recipe.liquid, recipe.medium, recipe.padding)
    else:
        filled = _in_water(structure, field, recipe)
    added = Counter(residue.name for residue in list(filled.topology.residues())[structure.topology.getNumResidues() :])
    changes.note(f"Added solvent: {', '.join(f'{count} {name}' for name, count in added.items())}.")
    return filled


def _in_water(structure: Structure, field: Any, recipe: Recipe) -> Structure:
    modeller = structure.modeller()
    with blaming("the force field for added water", 'It needs a file with water and ions, like "amber14/tip3p.xml".'):
        modeller.addSolvent(
            field,
            model=water_model(recipe.forcefield),
            padding=recipe.padding * unit.nanometer,
            ionicStrength=recipe.ionic_strength * unit.molar,
        )
    return structure.taken_from(modeller)
