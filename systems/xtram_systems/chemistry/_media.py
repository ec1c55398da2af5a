"""The liquids that a molecule can be put in."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from xtram_systems.errors import BuildError


class LiquidAtom(NamedTuple):
    """The charge in e, and the Lennard-Jones radius in Å and depth in kcal/mol, of each atom of an ``element``."""

    element: str
    charge: float
    radius: float
    depth: float


@dataclass(frozen=True)
class Medium:
    """``residue`` is a name that no force field uses, so that no ligand is taken for solvent. ``density`` is in g/ml.

    The constants are measured ones, near room temperature (CRC Handbook of Chemistry and Physics). ``atoms``
    replace OpenFF's nonbonded parameters, where those miss the density by 5 %.
    """

    name: str
    smiles: str
    residue: str
    dielectric: float
    density: float
    atoms: tuple[LiquidAtom, ...] = ()


# Amber's, from Cieplak, Caldwell and Kollman, J. Comput. Chem. 22, 1048 (2001).
_CHLOROFORM = (
    LiquidAtom("C", -0.3847, 1.908, 0.1094),
    LiquidAtom("H", 0.2659, 1.187, 0.0157),
    LiquidAtom("Cl", 0.0396, 2.0, 0.325),
)
# Fox and Kollman, J. Phys. Chem. B 102, 8070 (1998). Their radii of O and H make it 4 % too dense with OpenFF's bonds,
# so these are 2 % larger.
_DMSO = (
    LiquidAtom("S", 0.3155, 2.0, 0.25),
    LiquidAtom("O", -0.5205, 1.694, 0.21),
    LiquidAtom("C", -0.3244, 1.908, 0.1094),
    LiquidAtom("H", 0.1423, 1.415, 0.0157),
)
WATER_MEDIUM = Medium("water", "O", "HOH", 78.5, 0.997)
OTHER_MEDIA = (
    Medium("chloroform", "ClC(Cl)Cl", "TCM", 4.81, 1.479, _CHLOROFORM),
    Medium("DMSO", "CS(C)=O", "DSO", 46.7, 1.095, _DMSO),
    Medium("methanol", "CO", "MEO", 32.7, 0.787),
    Medium("acetonitrile", "CC#N", "MCN", 37.5, 0.776),
)
_OTHER_NAMES = {"h2o": "water", "chcl3": "chloroform", "dimethyl-sulfoxide": "dmso", "meoh": "methanol"}
_OTHER_NAMES |= {"mecn": "acetonitrile"}


def medium_named(name: str) -> Medium:
    known = {medium.name.lower(): medium for medium in (WATER_MEDIUM, *OTHER_MEDIA)}
    try:
        return known[_OTHER_NAMES.get(name.lower(), name.lower())]
    except KeyError:
        names = ", ".join(medium.name for medium in known.values())
        raise BuildError(f"There is no medium {name[:40]!r}. Choose from {names}.") from None
