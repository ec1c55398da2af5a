"""ff14SBonlysc: ff14SB's side chains on ff99SB's backbone (Maier et al., JCTC 11, 3696, 2015).

OpenMM ships both parents. Their backbones differ in one torsion, C–N–Cα–Cβ, which ff14SB changed to suit TIP3P water.
"""

from __future__ import annotations

import io
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from openmm import app

FF14SB_ONLYSC = "ff14SBonlysc"
_DATA = Path(app.__file__).parent / "data"
_BETA_CARBONS = ("CT", "2C", "3C", "C8")


def loadable(name: str) -> str | io.StringIO:
    """What OpenMM's ``ForceField`` is given for a force field's name in a study."""
    is_ours = name.lower().removeprefix("protein.").removesuffix(".xml") == FF14SB_ONLYSC.lower()
    return io.StringIO(_derived()) if is_ours else name


def _derived() -> str:
    field = ElementTree.parse(_DATA / "amber14/protein.ff14SB.xml").getroot()
    older = _torsion(ElementTree.parse(_DATA / "amber99sb.xml").getroot(), "class", ["CT", "CT", "N", "C"])
    terms = {key: value for key, value in older.items() if not key.startswith("class")}
    for beta in _BETA_CARBONS:
        _torsion(field, "type", [f"protein-{one}" for one in (beta, "CX", "N", "C")]).attrib.update(terms)
    return ElementTree.tostring(field, encoding="unicode")


def _torsion(field: Any, attribute: str, atoms: list[str]) -> Any:
    conditions = "".join(f"[@{attribute}{place}='{atom}']" for place, atom in enumerate(atoms, 1))
    (found,) = field.findall(f"PeriodicTorsionForce/Proper{conditions}")
    return found
