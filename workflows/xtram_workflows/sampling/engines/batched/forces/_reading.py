"""From the forces of a ``System`` to terms."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import openmm

from xtram.numerics import Floats, simd
from xtram_workflows.sampling.engines.batched.forces._bonded import (
    BondedTerm,
    harmonic_angles,
    harmonic_bonds,
    periodic_torsions,
    ryckaert_bellemans,
)
from xtram_workflows.sampling.engines.batched.forces._custom import (
    CentroidTerm,
    custom_angles,
    custom_bonds,
    custom_external,
    custom_torsions,
    parameter_table,
)
from xtram_workflows.sampling.engines.batched.forces._expression import Expression
from xtram_workflows.sampling.engines.batched.forces._nonbonded import NonbondedTerm
from xtram_workflows.sampling.engines.batched.forces._pair_table import pair_table
from xtram_workflows.sampling.engines.batched.forces._solvent import Solvent, built_in_solvent, custom_solvent
from xtram_workflows.sampling.engines.batched.forces._splines import correction_maps
from xtram_workflows.sampling.engines.batched.forces._term import (
    Evaluation,
    NotCovered,
    Settings,
    Term,
    Workspace,
    naming,
)

ScaledTerm = BondedTerm | CentroidTerm
"""A term that can be given a ``scale``."""

# By the exact class, since a subclass may mean something else.
_STANDARD: dict[type, Callable[[Any], BondedTerm | Solvent]] = {
    openmm.HarmonicBondForce: harmonic_bonds,
    openmm.HarmonicAngleForce: harmonic_angles,
    openmm.PeriodicTorsionForce: periodic_torsions,
    openmm.RBTorsionForce: ryckaert_bellemans,
    openmm.CMAPTorsionForce: correction_maps,
    openmm.GBSAOBCForce: built_in_solvent,
    openmm.CustomGBForce: custom_solvent,
}
_CUSTOM: dict[type, Callable[[Any, Settings], BondedTerm]] = {
    openmm.CustomBondForce: custom_bonds,
    openmm.CustomAngleForce: custom_angles,
    openmm.CustomTorsionForce: custom_torsions,
    openmm.CustomExternalForce: custom_external,
}
_OF_PAIRS = openmm.NonbondedForce, openmm.CustomNonbondedForce


def terms_of(forces: list[Any], masses: Floats, settings: Settings) -> list[Term]:
    """Raises `NotCovered`, which names the first force that cannot be read."""
    terms: list[Term] = []
    of_pairs, solvent = [], None
    for force in forces:
        with naming(force):
            _check_no_cutoff(force)
            if type(force) in _OF_PAIRS:
                of_pairs.append(force)
            elif not isinstance(part := _read(force, masses, settings), Solvent):
                terms.append(part if type(force) in _STANDARD else _tried(part, len(masses)))
            elif solvent is None:
                solvent = part
                _tried(NonbondedTerm(len(masses), pair_table([], len(masses), settings), solvent), len(masses))
            else:
                raise NotCovered("is a second implicit solvent")
    if of_pairs or solvent:
        terms.append(NonbondedTerm(len(masses), pair_table(of_pairs, len(masses), settings), solvent))
    return terms


def scaled_terms(forces: list[Any], masses: Floats, scale: Floats) -> list[ScaledTerm]:
    """Of bonded forces that act with a factor ``scale`` in each Hamiltonian. Their ``tables`` may be overwritten."""
    terms = [_read(force, masses, [{}] * len(scale)) for force in forces]
    bonded = [term for term in terms if not isinstance(term, Solvent)]
    for term in bonded:
        term.scale = scale
    return bonded


def _read(force: Any, masses: Floats, settings: Settings) -> ScaledTerm | Solvent:
    kind = type(force)
    if kind in _STANDARD:
        return _STANDARD[kind](force)
    if kind in _CUSTOM:
        return _CUSTOM[kind](force, settings)
    if kind is openmm.CustomCentroidBondForce:
        return CentroidTerm(force, settings, masses)
    if kind is openmm.CustomCVForce:
        return _read_scaled(force, masses, settings)
    raise NotCovered("is not covered")


def _read_scaled(force: Any, masses: Floats, settings: Settings) -> ScaledTerm | Solvent:
    """A ``CustomCVForce`` that multiplies one other force by context parameters, as solute tempering makes them."""
    product = re.fullmatch(r"(\w+|\([^()]*\))\*(\w+)", "".join(force.getEnergyFunction().split()))
    if not product or force.getNumCollectiveVariables() != 1 or product[2] != force.getCollectiveVariableName(0):
        raise NotCovered("does more than scale another force")
    inner = openmm.XmlSerializer.clone(force.getCollectiveVariable(0))  # which has its own class
    _check_no_cutoff(inner)
    part, (names, values) = _read(inner, masses, settings), parameter_table(force, settings)
    factor = Expression(product[1]).evaluate(dict(zip(names, values.T, strict=True)))
    scale = np.broadcast_to(factor, len(settings)) * (1.0 if part.scale is None else part.scale)
    if isinstance(part, Solvent):
        return replace(part, scale=scale)
    part.scale = scale
    return part


def _check_no_cutoff(force: Any) -> None:
    if force.usesPeriodicBoundaryConditions():
        raise NotCovered("is periodic")
    if hasattr(force, "getNonbondedMethod") and force.getNonbondedMethod() != getattr(force, "NoCutoff", None):
        raise NotCovered("has a cutoff")


def _tried(term: Term, atoms: int) -> Term:
    """What an expression lacks shows only when it is traced."""
    lanes = min(simd.WIDTHS)
    term.trace(Evaluation(simd.Code(lanes), Workspace.of(atoms, lanes), of_energy=True))
    return term
