"""From the text of a PDB or mmCIF file to structures."""

from __future__ import annotations

import io
import re
from pathlib import Path
from typing import Any

import scipy
from openmm import app

from xtram_systems.chemistry import CAPS, VARIANTS, Site, first_model, parent_of, with_one_location
from xtram_systems.errors import BuildError
from xtram_systems.molecules._structure import Positions, Structure, blaming, in_nm

_LEAST_CELL = 0.2  # nm: NMR entries and models give 1 Å to say that there is no cell
_SPACE_GROUP = re.compile(r"^CRYST1.{49}(.{1,11})|^_symmetry\.space_group_name_H-M\s+(.*)", re.MULTILINE)
_MODIFIED = re.compile(r"^MODRES.{6}(.{3}).{9}(.{3})", re.MULTILINE)


def parse_models(path: Path, text: str) -> list[Structure]:
    """Each model in the decoded ``text``, with the chain names that its authors gave and standard residue names."""
    if not re.search(r"^\s*(ATOM|HETATM|_atom_site\.)", text, re.MULTILINE):
        raise BuildError(f"{path} has no atoms. Is it a PDB or mmCIF file?")
    is_mmcif = re.search(r"^_atom_site\.", text, re.MULTILINE) is not None
    text, rivals = with_one_location(text)
    renamed = [site for site in first_model(text) if _has_other_name(site)]
    for name in {site.residue_name for site in renamed}:
        text = _with_parent_name(text, name, is_mmcif)
    with blaming(path, "Is it a PDB or mmCIF file?"):
        if is_mmcif:
            file = app.PDBxFile(io.StringIO(text))
            parents = _mend_mmcif(file, text)
        else:
            file = app.PDBFile(io.StringIO(text))
            parents = {name.strip(): parent.strip() for name, parent in _MODIFIED.findall(text)}
        models = [in_nm(file.getPositions(frame=model)) for model in range(file.getNumFrames())]
    cell = file.topology.getUnitCellDimensions()
    if cell is not None and not min(in_nm(cell)) > _LEAST_CELL:
        file.topology.setPeriodicBoxVectors(None)
    stated = _SPACE_GROUP.search(text)
    group = re.sub(r"[\s'\"?.]", "", stated[1] or stated[2]) if stated else ""
    variants, left_out = (
        _variants(renamed, file.topology, models[0]),
        [f"{one.residue_name} {one.number}" for one in rivals],
    )
    return [Structure(file.topology, positions, group or "P1", parents, variants, left_out) for positions in models]


def _has_other_name(site: Site) -> bool:
    """Of one atom in each residue that is a standard one under another name."""
    parent = parent_of(site.residue_name)
    return parent != site.residue_name and (site.name in ("CA", "C1'") or (parent in CAPS and site.name == "N"))


def _with_parent_name(text: str, name: str, is_mmcif: bool) -> str:
    """OpenMM bonds a residue's atoms by its name, and knows only some of the variants."""
    if is_mmcif:
        return re.sub(rf"(?<!\S){re.escape(name)}(?!\S)", parent_of(name), text)
    field = f"{name:>3}".ljust(4)
    return re.sub(rf"(?m)^((?:ATOM  |HETATM).{{11}}){re.escape(field)}", rf"\g<1>{parent_of(name):>3} ", text)


def _variants(renamed: list[Site], topology: Any, positions: Positions) -> dict[int, str]:
    """By the residue's index. Numbers may repeat, so a record is told by its position."""
    named = [site for site in renamed if VARIANTS.get(site.residue_name[-3:]) or VARIANTS.get(site.residue_name)]
    if not named:
        return {}
    atoms, places = list(topology.atoms()), scipy.spatial.KDTree(positions).query([site.position for site in named])[1]
    return {
        atoms[place].residue.index: VARIANTS.get(site.residue_name) or VARIANTS[site.residue_name[-3:]]
        for site, place in zip(named, places, strict=True)
    }


def _mend_mmcif(file: Any, text: str) -> dict[str, str]:
    """OpenMM may name the chains by their labels, and bonds only the disulfides that are listed. Returns parents."""
    from openmm.app.internal.pdbx.reader.PdbxReader import PdbxReader

    blocks: list[Any] = []
    PdbxReader(io.StringIO(text)).read(blocks)

    def pairs(table: str, key: str, value: str) -> dict[str, str]:
        found = blocks[0].getObj(table)
        if found is None or not (found.hasAttribute(key) and found.hasAttribute(value)):
            return {}
        keys, values = found.getAttributeIndex(key), found.getAttributeIndex(value)
        return {row[keys]: row[values] for row in found.getRowList()}

    authors = pairs("atom_site", "id", "auth_asym_id")
    for chain in file.topology.chains():
        chain.id = authors.get(next(chain.atoms()).id, chain.id)
    if not any(one.name == other.name == "SG" for one, other in file.topology.bonds()):
        file.topology.createDisulfideBonds(file.positions)
    return pairs("pdbx_struct_mod_residue", "label_comp_id", "parent_comp_id")
