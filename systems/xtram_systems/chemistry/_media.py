"""The liquids that a molecule can be put in."""

from __future__ import annotations

from dataclasses import dataclass

from xtram_systems.errors import BuildError


@dataclass(frozen=True)
class Medium:
    """``residue`` is a name that no force field uses, so that no ligand is taken for solvent. ``density`` is in g/ml.

    The constants are measured ones, near room temperature (CRC Handbook of Chemistry and Physics).
    """

    name: str
    smiles: str
    residue: str
    dielectric: float
    density: float


WATER_MEDIUM = Medium("water", "O", "HOH", 78.5, 0.997)
OTHER_MEDIA = (
    Medium("chloroform", "ClC(Cl)Cl", "TCM", 4.81, 1.479),
    Medium("DMSO", "CS(C)=O", "DSO", 46.7, 1.095),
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
