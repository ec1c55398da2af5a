"""What is built is what the sequence or the structure says."""

import re

import pytest

from structures import EXPLICIT, IMPLICIT, chain, joined, loose, save, study_of
from xtram import InputError
from xtram_workflows import check


def built(**system):
    return check(study_of(system, minimize=False))


def from_file(path, **more):
    return built(pdb=str(path), **{"forcefield": IMPLICIT, "add_hydrogens": True} | more)


def heavy_lines(tmp_path, structure):
    save(tmp_path / "in.pdb", structure)
    return (tmp_path / "in.pdb").read_text().splitlines(True)


@pytest.mark.parametrize(
    "sequence, names, charge",
    [
        ("Ac-AAQ-NH2", "ACE ALA ALA GLN NH2", 0),
        ("H-Ala-Gly-OH", "ALA GLY", 0),
        ("H-A-G", "HIS ALA GLY", 0),
        ("ace-his-nme", "ACE HIS NME", 0),
        ("ACE–GLY–NME", "ACE GLY NME", 0),
        ("ACE-HIP-ASH-LYN-CYM-NME", "ACE HIP ASH LYN CYM NME", 0),
        ("ACE-HSP-GLUP-NME", "ACE HIP GLH NME", 1),
        ("Gly Ser", "GLY SER", 0),
        ("MET", "MET GLU THR", -1),
    ],
)
def test_a_sequence_is_spelt_out(sequence, names, charge):
    facts = built(sequence=sequence)
    assert facts["sequence"] == names.split() and round(facts["charge"]) == charge


@pytest.mark.parametrize(
    "sequence, named",
    [
        ("Boc-AAA-OMe", "Boc"),
        ("ACE-HYP-NME", "HYP"),
        ("ACE-NLE-NME", "NLE"),
        ("ACE-SEP-NME", "SEP"),
        ("pGlu-His-Pro-NH2", "pGlu|PGLU"),
        ("Ala-pSer-Gly", "pSer|PSER"),
        ("AA-ACE-AA", "ACE"),
        ("ACE-CYX-NME", "disulfide"),
        ("AXA", "letter X"),
    ],
)
def test_a_sequence_never_builds_another_molecule(sequence, named):
    with pytest.raises(InputError, match=named):
        built(sequence=sequence)


@pytest.mark.parametrize(
    "usual, name, built_as, charge",
    [
        ("ASP ", "ASH ", "ASH", 0),
        ("ASP ", "ASPP", "ASH", 0),
        ("GLU ", "GLUP", "GLH", 0),
        ("HIS ", "HSP ", "HIP", 0),
        ("HIS ", "HISH", "HIP", 0),
        ("HIS ", "HSE ", "HIE", -1),
        ("LYS ", "LSN ", "LYN", -2),
        ("CYS ", "CYM ", "CYM", -2),
    ],
)
def test_a_variant_keeps_its_protons(tmp_path, usual, name, built_as, charge):
    text = "".join(heavy_lines(tmp_path, chain("GDEHKCG")))
    (tmp_path / "in.pdb").write_text(text.replace(f" {usual}", f" {name}"))
    facts = from_file(tmp_path / "in.pdb")
    assert built_as in facts["sequence"] and len(facts["sequence"]) == 7 and round(facts["charge"]) == charge


def test_alternative_locations_are_one_atom(tmp_path):
    """One side chain is in two places, and the next residue is serine in one and alanine in the other."""
    lines, doubled = heavy_lines(tmp_path, chain("GVSG")), []
    for line in lines:
        if line.startswith("ATOM") and (line[17:20] == "SER" or line[12:16].strip() in ("CG1", "CG2")):
            moved = f"{line[:30]}{float(line[30:38]) + 0.2:8.3f}{line[38:]}".replace("SER", "ALA")
            doubled.append(f"{line[:16]}A{line[17:54]}  0.60{line[60:]}")
            doubled += [f"{moved[:16]}B{moved[17:54]}  0.40{moved[60:]}"] * (line[12:16].strip() != "OG")
        else:
            doubled.append(line)
    expected = from_file(tmp_path / "in.pdb")
    (tmp_path / "in.pdb").write_text("".join(doubled))
    found = from_file(tmp_path / "in.pdb")
    assert (found["atoms"], found["sequence"]) == (expected["atoms"], ["GLY", "VAL", "SER", "GLY"])


def test_cysteines_on_a_metal(tmp_path):
    peptide = chain("GCG")
    sulfur, carbon = (peptide.positions[[a.name for a in peptide.topology.atoms()].index(n)] for n in ("SG", "CB"))
    save(tmp_path / "in.pdb", joined(peptide, loose("ZN", {"ZN": "Zn"}, 9, sulfur + 1.27 * (sulfur - carbon), "B")))
    options = {"forcefield": EXPLICIT, "solvent": "vacuum"}
    assert any("thiolate" in one for one in from_file(tmp_path / "in.pdb", **options)["warnings"])
    (tmp_path / "in.pdb").write_text((tmp_path / "in.pdb").read_text().replace("CYS", "CYM"))
    facts = from_file(tmp_path / "in.pdb", **options)
    assert not any("thiolate" in one for one in facts["warnings"]) and round(facts["charge"]) == 1


def test_two_chains_under_one_name_without_ter(tmp_path):
    lines = heavy_lines(tmp_path, joined(chain("GAG"), chain("GVG", "A", 4, (0, 1.5, 0))))
    (tmp_path / "in.pdb").write_text("".join(line for line in lines if not line.startswith("TER")))
    try:
        assert from_file(tmp_path / "in.pdb")["chain_lengths"] == [3, 3]
    except InputError as error:
        assert re.search("break|gap|apart", str(error))


@pytest.mark.parametrize("size, message", [({"padding": "12 nm"}, "padding"), ({"ionic_strength": "150 M"}, "150")])
def test_slips_in_the_box_are_refused(size, message):
    with pytest.raises(InputError, match=message):
        built(sequence="AA", solvent="explicit", add_solvent=True, **size)


def test_slips_in_the_walkers_are_refused():
    with pytest.raises(InputError, match="walkers, over the limit"):
        check(study_of({"sequence": "AA"}, protocol="random-swapping", walkers=1000, repeats=100))
