"""From SMILES or SDF to one RDKit molecule with its hydrogens and a conformer. What is left open is refused."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import Any

import numpy as np
from rdkit import Chem, rdBase
from rdkit.Chem import rdDistGeom

from xtram_systems.errors import BuildError
from xtram_systems.molecules import Changes

_MOST_ATOMS = 300  # other than hydrogen. Cyclosporin has 85
_ELEMENTS = ("H", "C", "N", "O", "F", "P", "S", "Cl", "Br", "I")  # those that both Sage and NAGL were fitted to


def from_smiles(text: str, changes: Changes) -> Any:
    """What follows a blank is the molecule's name, as in a SMILES file."""
    with rdBase.BlockLogs(), rdBase.CaptureErrorLog() as log:
        molecule = Chem.MolFromSmiles(text.strip(), sanitize=False) if text.isascii() else None
    if molecule is None or not molecule.GetNumAtoms():
        cause = re.search(r"SMILES Parse Error: (.*?)(?: while parsing| for input|$)", log.messages, re.MULTILINE)
        place = re.search(r"around position \d+", log.messages)
        reason = " ".join(filter(None, (cause and cause[1], place and place[0])))
        raise BuildError(f"{text[:100]!r} is not a SMILES string{': ' + reason if reason else ''}.")
    if molecule.HasProp("_Name"):
        changes.note(f"Took {molecule.GetProp('_Name')[:60]!r}, after the blank, for the molecule's name.", grave=True)
    return _completed(molecule, "The SMILES string")


def from_sdf(name: str, text: str) -> list[Any]:
    """Each record of an SDF or MOL file.

    One in three dimensions keeps its coordinates, which tell its stereochemistry.
    """
    records = [one for one in re.split(r"(?m)^\$\$\$\$.*\n?", text) if one.strip()]
    if not records:
        raise BuildError(f"{name} is empty.")
    origins = [f"Record {number} of {name}" for number in range(1, len(records) + 1)] if records[1:] else [name]
    return [_completed(_record(one, origin), origin) for one, origin in zip(records, origins, strict=True)]


def from_molblock(text: str) -> Any:
    """One that xtram wrote."""
    return Chem.MolFromMolBlock(text, removeHs=False)


def _record(text: str, origin: str) -> Any:
    lines = text.splitlines()
    counts = next((number for number, line in enumerate(lines) if re.search(r"V[23]000\s*$", line)), 3)
    # The three lines of the header may be blank, and editors drop or add such lines.
    block = "\n".join([*["", "", "", *lines[:counts]][-3:], *lines[counts:], ""])
    with rdBase.BlockLogs():
        molecule = Chem.MolFromMolBlock(block, sanitize=False, removeHs=False)
    if molecule is None or not molecule.GetNumAtoms():
        raise BuildError(f"{origin} is not a molecule in the SDF or MOL format.")
    return molecule


def _completed(molecule: Any, origin: str) -> Any:
    if molecule.GetNumHeavyAtoms() > _MOST_ATOMS:
        raise BuildError(f"{origin} has {molecule.GetNumHeavyAtoms():,} heavy atoms, over the limit of {_MOST_ATOMS}.")
    _check_atoms(molecule, origin)
    is_placed = bool(molecule.GetNumConformers() and molecule.GetConformer().Is3D())
    if is_placed:
        Chem.AssignStereochemistryFrom3D(molecule)
    else:
        if molecule.GetNumConformers():
            Chem.SetDoubleBondNeighborDirections(molecule, molecule.GetConformer())
        Chem.AssignStereochemistry(molecule, cleanIt=True, force=True)
        _check_stereochemistry(molecule, origin)
    for atom in molecule.GetAtoms():
        atom.SetAtomMapNum(0)
    whole = Chem.AddHs(molecule, addCoords=is_placed)
    return whole if is_placed else _embedded(whole, origin)


def _check_atoms(molecule: Any, origin: str) -> None:
    """Sanitises the molecule too."""
    if len(fragments := Chem.GetMolFrags(molecule)) > 1:
        others = sorted(fragments, key=len)[:-1]
        raise BuildError(
            f"{origin} has {len(fragments)} molecules. Leave out all but one, such as a salt's counter-ion: "
            f"{_named(molecule.GetAtomWithIdx(index) for one in others for index in one)}."
        )
    if strange := [atom for atom in molecule.GetAtoms() if atom.GetSymbol() not in _ELEMENTS]:
        raise BuildError(f"{origin} has {_named(strange)}. There are parameters only for {', '.join(_ELEMENTS)}.")
    with rdBase.BlockLogs():
        if problems := Chem.DetectChemistryProblems(molecule):
            is_of_ring = hasattr(problems[0], "GetAtomIndices")
            atoms = problems[0].GetAtomIndices() if is_of_ring else [problems[0].GetAtomIdx()]
            cause = "an impossible aromatic ring (is an [nH] missing?)" if is_of_ring else "an impossible valence"
            raise BuildError(f"{origin} has {cause} at {_named(map(molecule.GetAtomWithIdx, atoms))}.")
        Chem.SanitizeMol(molecule)
    if radicals := [atom for atom in molecule.GetAtoms() if atom.GetNumRadicalElectrons()]:
        raise BuildError(
            f"{origin} is a radical, with unpaired electrons on {_named(radicals)}. An atom in square brackets has "
            "only the hydrogens and the charge that are written there."
        )


def _check_stereochemistry(molecule: Any, origin: str) -> None:
    centres, bonds = [], []
    for element in Chem.FindPotentialStereo(molecule):
        if element.specified == Chem.StereoSpecified.Specified:
            continue
        if element.type == Chem.StereoType.Bond_Double:
            bond = molecule.GetBondWithIdx(element.centeredOn)
            bonds += [bond.GetBeginAtom(), bond.GetEndAtom()] * _can_be_cis_or_trans(bond)
        elif _is_a_lasting_centre(atom := molecule.GetAtomWithIdx(element.centeredOn)):
            centres.append(atom)
    open_parts = [f"the stereocentre at {_named(centres)} (@ or @@)"] * bool(centres)
    open_parts += [f"the double bond between {_named(bonds)} (/ or \\)"] * bool(bonds)
    if open_parts:
        raise BuildError(
            f"{origin} leaves undefined {' and '.join(open_parts)}. Each stereoisomer is a molecule of its own, so "
            "choose one."
        )


def _can_be_cis_or_trans(bond: Any) -> bool:
    """An imine's lone hydrogen changes sides too quickly to count."""
    ends = bond.GetBeginAtom(), bond.GetEndAtom()
    return all(sum(one.GetAtomicNum() > 1 for one in end.GetNeighbors()) > 1 for end in ends)


def _is_a_lasting_centre(atom: Any) -> bool:
    """Amines invert, and the two bare oxygens of a phosphate are alike by resonance."""
    bare = [one for one in atom.GetNeighbors() if one.GetSymbol() == "O" and one.GetTotalDegree() == 1]
    return len(bare) < 2 and (atom.GetSymbol(), atom.GetTotalDegree()) != ("N", 3)


def _embedded(molecule: Any, origin: str) -> Any:
    """By ETKDG (Wang, Witek, Landrum and Riniker, 2020). Large rings may need random coordinates to start from."""
    options = rdDistGeom.ETKDGv3()
    options.randomSeed, options.maxIterations = 1, 200
    for options.useRandomCoords in (False, True):
        with rdBase.BlockLogs():
            if rdDistGeom.EmbedMolecule(molecule, options) >= 0:
                return molecule
    raise BuildError(f"{origin} has no shape in three dimensions that RDKit can find. Are its stereocentres possible?")


def _named(atoms: Iterable[Any]) -> str:
    """By the order in which they were written."""
    names = [f"{atom.GetSymbol()}{atom.GetIdx() + 1}" for atom in atoms]
    more = f" and {len(names) - 12} more" if len(names) > 12 else ""
    return f"atom{'s' * (len(names) > 1)} {', '.join(names[:12])}{more} (counted from 1)"


def poses_of(molecule: Any, name: str, text: str) -> list[Any]:
    """The positions (atoms, 3) in nm that each record of an SDF file gives to the ``molecule``'s atoms."""
    poses = []
    for record in from_sdf(name, text):
        if not is_the_same(record, molecule):
            raise BuildError(
                f"{name} has another molecule, or another stereoisomer or protonation: {smiles_of(record)}."
            )
        order = record.GetSubstructMatch(molecule, useChirality=True) or record.GetSubstructMatch(molecule)
        poses.append(np.array(record.GetConformer().GetPositions())[list(order)] / 10)
    return poses


def is_the_same(one: Any, other: Any) -> bool:
    return smiles_of(one) == smiles_of(other)


def smiles_of(molecule: Any) -> str:
    """Canonical, with the stereochemistry that its conformer has."""
    copy = Chem.Mol(molecule)
    Chem.AssignStereochemistryFrom3D(copy)
    for atom in copy.GetAtoms():
        if not _is_a_lasting_centre(atom):
            atom.SetChiralTag(Chem.ChiralType.CHI_UNSPECIFIED)
    for bond in copy.GetBonds():
        if not _can_be_cis_or_trans(bond):
            bond.SetStereo(Chem.BondStereo.STEREONONE)
        if 1 in (bond.GetBeginAtom().GetAtomicNum(), bond.GetEndAtom().GetAtomicNum()):
            bond.SetBondDir(Chem.BondDir.NONE)  # or RDKit keeps an imine's hydrogen, and its side
    return str(Chem.MolToSmiles(Chem.RemoveHs(copy)))
