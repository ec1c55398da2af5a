"""The names that the Protein Data Bank, Amber, CHARMM and GROMACS give to residues."""

from __future__ import annotations

import re


def _by_word(table: dict[str, str]) -> dict[str, str]:
    return {name: meaning for meaning, names in table.items() for name in names.split()}


_THREE_LETTERS = "ALA ARG ASN ASP CYS GLN GLU GLY HIS ILE LEU LYS MET PHE PRO SER THR TRP TYR VAL"
_MIRRORED = "DAL DAR DSG DAS DCY DGN DGL GLY DHI DIL DLE DLY MED DPN DPR DSN DTH DTR DTY DVA"
AMINO_ACIDS = dict(zip("ARNDCQEGHILKMFPSTWYV", _THREE_LETTERS.split(), strict=True))
D_FORMS = {one: mirrored for one, mirrored in zip(AMINO_ACIDS.values(), _MIRRORED.split(), strict=True) if one != "GLY"}
N_METHYL_FORMS = {"GLY": "SAR", "ALA": "MAA", "LEU": "MLE", "VAL": "MVA", "PHE": "MEA", "ILE": "IML"}
NUCLEOTIDES = {"A", "C", "G", "U", "DA", "DC", "DG", "DT"}
CAPS = {"ACE", "NME", "NH2"}

VARIANTS = _by_word(
    {
        "ASH": "ASH ASPP ASPH",
        "GLH": "GLH GLUP GLUH",
        "HID": "HID HSD HISD HISA",
        "HIE": "HIE HSE HISE HISB",
        "HIP": "HIP HSP HISH HISP HSH HIH",
        "LYN": "LYN LSN LYSN",
        "CYM": "CYM",
        "CYX": "CYX CYS2",
    }
)
"""From each name that states a protonation to Amber's name for it."""

OTHER_AMINO_ACIDS = _by_word(
    {
        "N-methylated": " ".join(N_METHYL_FORMS.values()),
        "non-standard": "AIB NLE NVA ORN DAB DAP ABU ABA CHA CHG PHG NAL CIT CIR HYP PCA PGA GLP MSE SEC PYL SEP TPO "
        "PTR TYS ALY MLY MLZ M3L CSO CSD OCS CME KCX AHX ACA BAL TLE TBG",
    }
) | dict.fromkeys(D_FORMS.values(), "D")
"""The kind of each."""

_OF_VARIANTS = {"ASH": "ASP", "GLH": "GLU", "HID": "HIS", "HIE": "HIS", "HIP": "HIS", "LYN": "LYS"}
_PARENTS = {name: _OF_VARIANTS.get(variant, "CYS") for name, variant in VARIANTS.items()} | _by_word(
    {"HIS": "HIS1", "LYS": "LYSH", "CYS": "CYSH", "ARG": "ARGN ARN", "NME": "NMA NAC", "NH2": "NHE"}
)
_PARENTS |= {"ADE": "A", "CYT": "C", "GUA": "G", "URA": "U", "THY": "DT"}
_AT_A_STRANDS_END = re.compile(r"R?([ACGU])[35N]?|(D[ACGT])[35N]?")


def parent_of(name: str) -> str:
    """The standard name, without the marks of protonation or of a place at a chain's end. Others stay as they are."""
    name = name.upper()
    if nucleotide := _AT_A_STRANDS_END.fullmatch(name):
        return nucleotide[1] or nucleotide[2]
    if name not in _PARENTS and name[:1] in ("N", "C") and (name[1:] in _PARENTS or name[1:] in AMINO_ACIDS.values()):
        name = name[1:]  # as in Amber's NALA and CHIE
    return _PARENTS.get(name, name)
