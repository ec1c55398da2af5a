"""An atom's element, where its name could mean two: CL1 may be chlorine, and CA is seldom calcium."""

from __future__ import annotations

import re

from openmm.app import Element

RADII = {"H": 0.031, "D": 0.031, "B": 0.084, "C": 0.076, "N": 0.071, "O": 0.066, "F": 0.057, "Si": 0.111, "P": 0.107}
RADII |= {"S": 0.105, "Cl": 0.102, "As": 0.119, "Se": 0.120, "Br": 0.120, "I": 0.139}
"""Covalent, in nm, from Cordero and others, Dalton Trans. 2832 (2008)."""
METALS = {"Li": 0.128, "Na": 0.166, "Mg": 0.141, "Al": 0.121, "K": 0.203, "Ca": 0.176, "Mn": 0.139, "Fe": 0.132}
METALS |= {"Co": 0.126, "Ni": 0.124, "Cu": 0.132, "Zn": 0.122, "Mo": 0.154, "Ru": 0.146, "Pd": 0.139, "Ag": 0.145}
METALS |= {"Cd": 0.144, "Pt": 0.136, "Au": 0.136, "Hg": 0.132, "Pb": 0.146}
"""Their radii, from the same source."""
_CHARMM_IONS = {"SOD": "Na", "CLA": "Cl", "POT": "K", "CAL": "Ca", "CES": "Cs", "LIT": "Li", "RUB": "Rb", "BAR": "Ba"}
_LONGEST_MISFIT = 0.03  # nm: a triple bond is that much shorter than the radii say
_BENEFIT = 0.011  # nm of misfit that is forgiven a reading which explains the whole name, or which the file gave


def readings(name: str) -> list[str]:
    """The elements that an atom's name may begin with."""
    letters = name.lstrip("0123456789")
    return [symbol for symbol in dict.fromkeys((letters[:1], letters[:2].capitalize())) if symbol in RADII | METALS]


def element_of_ion(atom_name: str, residue_name: str) -> str | None:
    """Of a residue of one atom, if the two names agree on one."""
    atom, residue = (re.sub(r"[^A-Z]", "", name.upper()) for name in (atom_name, residue_name))
    if atom in _CHARMM_IONS:
        return _CHARMM_IONS[atom]
    try:
        return str(Element.getBySymbol(atom).symbol) if residue.startswith((atom, "ION")) else None
    except KeyError:
        return None


def element_by_mass(name: str, mass: float) -> str | None:
    """The reading that is nearest in amu. Neither heavy hydrogens nor united atoms come halfway to the other one."""
    misfits = {symbol: abs(Element.getBySymbol(symbol).mass._value - mass) for symbol in readings(name)}
    best = min(misfits, key=lambda symbol: misfits[symbol], default=None)
    return best if best and mass > 0 and misfits[best] < 10 else None


def element_by_neighbor(name: str, given: str, neighbor: str, distance: float) -> str:
    """The reading that best explains the ``distance`` in nm to the nearest atom, or else the element that was given."""
    radii = RADII | METALS
    misfits = {symbol: abs(radii[symbol] + radii.get(neighbor, RADII["C"]) - distance) for symbol in readings(name)}
    fitting = [symbol for symbol, misfit in misfits.items() if misfit < _LONGEST_MISFIT]
    benefits = {symbol: _BENEFIT * (len(symbol) == 2 or symbol == given) for symbol in fitting}
    return min(fitting, key=lambda symbol: misfits[symbol] - benefits[symbol], default=given)
