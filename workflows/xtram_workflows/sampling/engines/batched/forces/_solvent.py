"""A generalized Born model, from a ``GBSAOBCForce`` or from the ``CustomGBForce`` of OpenMM's Amber models."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import openmm

from xtram.numerics import Floats
from xtram_workflows.sampling.engines.batched.forces._expression import Expression
from xtram_workflows.sampling.engines.batched.forces._pair_table import COULOMB, discrete_values
from xtram_workflows.sampling.engines.batched.forces._term import NotCovered, listed

_OBC_OFFSET, _PROBE = 0.009, 0.14  # nm, as in OpenMM's GBSAOBCForce

# The parts that run over pairs are written out for speed, so their expressions must be these. # stands for a number.
_SPHERES = "select(step(r+sr2-or1),0.5*(1/L-1/U+0.25*(r-sr2^2/r)*(1/(U^2)-1/(L^2))+0.5*log(L/U)/r),0);U=r+sr2;L=max(or1,D);D=abs(r-sr2)"  # noqa: E501
_WITH_NECK = (
    "Ivdw+neckScale*Ineck;Ineck=step(radius1+radius2+neckCut-r)*getm0(radindex1,radindex2)/"
    "(1+100*(r-getd0(radindex1,radindex2))^2+0.3*1000000*(r-getd0(radindex1,radindex2))^6);"
    f"Ivdw={_SPHERES};radius1=or1+offset;radius2=or2+offset;neckScale=#;neckCut=#;offset=#"
)
_SCREENING = (
    "-#*(1/soluteDielectric-{}/solventDielectric)*charge1*charge2/f;f=sqrt(r^2+B1*B2*exp(-r^2/(4*B1*B2)));"
    "solventDielectric=#;soluteDielectric=#;kappa=#;offset=#"
)
_UNKNOWN = "is none of OpenMM's HCT, OBC and GBn models"


@dataclass(frozen=True)
class Neck:
    """GBn's height / (1 + 100 d² + 3 × 10⁵ d⁶), with d = r - place, up to r = reach. Each is (atoms, atoms)."""

    heights: Floats
    places: Floats
    reaches: Floats


@dataclass(frozen=True)
class Solvent:
    """``atoms`` has each atom's parameters, among them its ``charge``, offset radius ``or`` and scaled radius ``sr``.

    ``born_radius`` is an expression in those and in the integral ``I`` over the neighbours, and ``own_energies`` are
    expressions in those and the radius ``B``. A pair has the energy -(inside - outside exp(-κ f)) q q' / f.
    ``counts_engulfed`` says whether an atom wholly within a neighbour's sphere has the shell between them counted.
    """

    atoms: dict[str, Floats]
    born_radius: Expression
    own_energies: list[Expression]
    inside: float
    outside: float
    kappa: float = 0.0
    neck: Neck | None = None
    counts_engulfed: bool = False
    scale: Floats | None = None


def built_in_solvent(force: Any) -> Solvent:
    charges, radii, scales = np.reshape(listed(force.getParticleParameters, force.getNumParticles()), (-1, 3)).T
    inside, outside = COULOMB / force.getSoluteDielectric(), COULOMB / force.getSolventDielectric()
    atoms = {
        "charge": charges,
        "or": radii - _OBC_OFFSET,
        "sr": (radii - _OBC_OFFSET) * scales,
        "radius": radii,
        "polar": -0.5 * (inside - outside) * charges**2,
        "surface": 4 * math.pi * force.getSurfaceAreaEnergy()._value * (radii + _PROBE) ** 2,
    }
    born_radius = Expression("1/(1/or-tanh(psi*(1+psi*(4.85*psi-0.8)))/radius); psi=I*or")
    own_energy = Expression("polar*inverse+surface*(radius*inverse)^6; inverse=1/B")
    return Solvent(atoms, born_radius, [own_energy], inside, outside, counts_engulfed=True)


def custom_solvent(force: Any) -> Solvent:
    single, all_pairs = openmm.CustomGBForce.SingleParticle, openmm.CustomGBForce.ParticlePairNoExclusions
    values = listed(force.getComputedValueParameters, force.getNumComputedValues())
    energies = listed(force.getEnergyTermParameters, force.getNumEnergyTerms())
    of_pairs = [(text, kind) for text, kind in energies if kind != single]
    names = [force.getPerParticleParameterName(index) for index in range(force.getNumPerParticleParameters())]
    is_usual = [(name, kind) for name, _, kind in values] == [("I", all_pairs), ("B", single)]
    if not is_usual or [kind for _, kind in of_pairs] != [all_pairs] or not {"charge", "or", "sr"} <= set(names):
        raise NotCovered(_UNKNOWN)
    atoms = dict(zip(names, np.array(listed(force.getParticleParameters, force.getNumParticles())).T, strict=True))
    without_salt, with_salt = (_numbers_in(of_pairs[0][0], _SCREENING.format(one)) for one in ("1", "exp(-kappa*f)"))
    screening = without_salt or with_salt
    if screening is None:
        raise NotCovered(_UNKNOWN)
    coulomb, outer, inner, kappa, _ = screening
    own_energies = [Expression(text) for text, kind in energies if kind == single]
    neck = None if _numbers_in(values[0][1], _SPHERES) is not None else _neck(force, values[0][1], atoms)
    kappa = kappa if with_salt else 0.0
    return Solvent(atoms, Expression(values[1][1]), own_energies, coulomb / inner, coulomb / outer, kappa, neck)


def _neck(force: Any, integral: str, atoms: dict[str, Floats]) -> Neck:
    numbers, count = _numbers_in(integral, _WITH_NECK), force.getNumTabulatedFunctions()
    tables = {force.getTabulatedFunctionName(index): force.getTabulatedFunction(index) for index in range(count)}
    are_discrete = all(isinstance(tables.get(name), openmm.Discrete2DFunction) for name in ("getm0", "getd0"))
    if numbers is None or not are_discrete or "radindex" not in atoms:
        raise NotCovered(_UNKNOWN)
    scale, cut, offset = numbers
    kinds, radii = atoms["radindex"], atoms["or"] + offset
    heights, places = (discrete_values(tables[name], kinds[:, None], kinds) for name in ("getm0", "getd0"))
    return Neck(scale * heights, places, radii[:, None] + radii + cut)


def _numbers_in(text: str, template: str) -> list[float] | None:
    pattern = r"(\d+\.?\d*(?:[eE][-+]?\d+)?)".join(map(re.escape, template.split("#")))
    found = re.fullmatch(pattern, "".join(text.split()).rstrip(";"))
    return [float(number) for number in found.groups()] if found else None
