"""Conformers, their symmetry, and comparisons, on molecules whose populations are known exactly."""

import json
import shutil
import subprocess
import sys

import mdtraj
import numpy as np
import openmm
import pytest
from rdkit import Chem
from rdkit.Chem import rdMolAlign, rdMolTransforms

import xtram_workflows
from helpers import command, one_message
from small import chain_molecule, exact_anti, molecule_of
from xtram import InputError
from xtram_systems.molecules import dielectric_of
from xtram_workflows import analyze, compare, export

SAMPLING = {"temperatures": "300 K", "flatten": "rotatable", "length": "1 ns", "repeats": 8, "workers": 1}
SAMPLING |= {"friction": "5 /ps", "pilot": "10 ps"}
HANDED = "-2*(sin(a)*(cos(b)+0.2)+sin(b)*(cos(a)+0.2)); a=dihedral(g1,g2,g3,g4); b=dihedral(g2,g3,g4,g5)"
ANTI = "anti: tau1 > 120 deg or tau1 < -120 deg"


def chain_run(folder, smiles, anti, **more):
    sampling = {key: value for key, value in (SAMPLING | more).items() if value}
    return xtram_workflows.run({"seed": 1, "sampling": sampling}, folder, molecule=chain_molecule(smiles, anti))


@pytest.fixture(scope="module")
def butane(tmp_path_factory):
    return chain_run(tmp_path_factory.mktemp("runs") / "butane", "CCCC", 2)


@pytest.fixture(scope="module")
def pentane(tmp_path_factory):
    return chain_run(tmp_path_factory.mktemp("runs") / "pentane", "CCCCC", 1)


def standard_errors_off(values, intervals, exact):
    return np.abs(np.subtract(values, exact)) / (np.ptp(intervals, axis=-1) / 4)


def test_butane_has_an_anti_conformer_and_two_mirror_images(butane):
    analysis, anti = analyze(butane), exact_anti(2)
    conformers = analysis.to_dict()["conformers"]
    assert analysis.verdict.status == "ok" and analysis.states == ["A", "B", "C"]
    assert [one["mirror_image"] for one in conformers.values()] == [None, "C", "B"]
    assert [abs(one["angles"]["tau1"]) for one in conformers.values()] == pytest.approx([180, 62, 62], abs=4)
    exact = [anti, (1 - anti) / 2, (1 - anti) / 2]
    assert standard_errors_off(analysis.populations, analysis.intervals, exact).max() < 4


def test_conformers_that_differ_by_the_end_that_is_counted_first_are_one(pentane):
    analysis, anti = analyze(pentane), exact_anti(1)
    gauche, conformers = (1 - anti) / 2, analysis.to_dict()["conformers"]
    exact = [
        one["copies"] * np.prod([anti if abs(angle) > 120 else gauche for angle in one["angles"].values()])
        for one in conformers.values()
    ]
    assert sorted(one["copies"] for one in conformers.values()) == [1, 1, 1, 2, 2, 2] and sum(exact) == pytest.approx(1)
    assert sum(one["mirror_image"] is not None for one in conformers.values()) == 4  # not tt, and not g+g-
    assert standard_errors_off(analysis.populations, analysis.intervals, exact).max() < 4


def test_mirror_images_that_come_out_unequal_are_a_finding(tmp_path):
    """A force with a hand stands in for a run that lingered in one well. No other check can see that."""
    molecule = chain_molecule("CCCC", 0)
    molecule.system.getForce(2).addTorsion(0, 1, 2, 3, 1, np.pi / 2, 1.0)
    run = xtram_workflows.run({"seed": 1, "sampling": SAMPLING}, tmp_path / "run", molecule=molecule)
    assert [one.code for one in analyze(run).verdict.findings] == ["unequal-wells"]


def test_so_are_mirror_images_whose_single_angles_look_symmetric(tmp_path):
    """This force favours g+g+ over g-g-, and makes up for it in each angle's own distribution."""
    molecule = chain_molecule("CCCCC", 1)
    hand = openmm.CustomCentroidBondForce(5, HANDED)
    for atom in range(5):
        hand.addGroup([atom], [1.0])
    hand.addBond(range(5))
    molecule.system.addForce(hand)
    run = xtram_workflows.run({"seed": 1, "sampling": SAMPLING}, tmp_path / "run", molecule=molecule)
    (finding,) = analyze(run).verdict.findings
    assert finding.code == "unequal-wells" and "conformer" in finding.message


def test_a_turned_ring_is_the_same_conformer_with_an_rmsd_to_match(tmp_path):
    study = {"seed": 1, "system": {"sequence": "ACE-PHE-NME"}, "sampling": SAMPLING | {"length": "60 ps"}}
    study["sampling"] |= {"flatten": "rotatable of resname PHE and not backbone", "repeats": 8}
    run = xtram_workflows.run(study, tmp_path / "run")
    assert xtram_workflows.status(run).built["flattened"] == ["chi2_2"]
    assert {one["copies"] for one in analyze(run).to_dict()["conformers"].values()} == {2}

    with pytest.warns(UserWarning, match="verdict"):  # the backbone has had no time
        export(run, tmp_path / "out", format="sdf")
    analysis = analyze(run, reference=tmp_path / "out/conformers.sdf")
    reference = next(Chem.SDMolSupplier(tmp_path / "out/conformers.sdf"))
    assert Chem.MolToSmiles(reference) == Chem.CanonSmiles("CC(=O)N[C@@H](Cc1ccccc1)C(=O)NC")
    frames, moved, theirs = xtram_workflows.read(run).trajectory(0), Chem.Mol(reference), []
    for positions in frames.atom_slice(frames.topology.select("not element H")).xyz[::10]:
        moved.GetConformer().SetPositions(10 * positions.astype(float))
        theirs.append(rdMolAlign.GetBestRMS(moved, reference) / 10)
    assert analysis.coordinate("rmsd")[0][::10] == pytest.approx(theirs, abs=2e-4)


def test_the_exported_ensemble_has_the_populations(butane, tmp_path):
    done = command("export", butane, "--format", "sdf", "--ensemble-at", "300K", "--out", tmp_path / "out")
    molecules = list(Chem.SDMolSupplier(tmp_path / "out/ensemble.sdf", removeHs=False))
    angles = np.array([rdMolTransforms.GetDihedralDeg(one.GetConformer(), 0, 1, 2, 3) for one in molecules])
    assert done.returncode == 0 and len(molecules) == 1000 and molecules[0].GetNumAtoms() == 14
    assert np.mean(np.abs(angles) > 120) == pytest.approx(exact_anti(2), abs=0.06)
    assert {one.GetProp("state") for one, angle in zip(molecules, angles, strict=True) if abs(angle) > 140} == {"A"}


def test_the_means_for_nmr_are_those_of_the_weighted_frames(pentane):
    analysis = analyze(pentane, observe="noe,j_coupling")
    recording, weights = xtram_workflows.read(pentane), np.concatenate(analysis.targets["xtram"].weights)
    frames = mdtraj.join([recording.trajectory(walker) for walker in range(len(analysis.assignments))])
    methyls, middle = (
        [one.index for one in frames.topology.atoms if one.name[:2] in names] for names in (("H1", "H5"), ("H3",))
    )
    distances = mdtraj.compute_distances(frames, [(one, other) for one in methyls for other in middle]).astype(float)
    value, (low, high) = analysis.observables["noe_H1A_H3A"]
    assert value == pytest.approx((weights @ (distances**-6).mean(axis=1)) ** (-1 / 6), rel=1e-4) and low < value < high
    couplings = [one.value for name, one in analysis.observables.items() if name.startswith("j_")]
    assert couplings == pytest.approx([7.1, 7.1], abs=0.5)  # as measured in any alkane


def test_polar_surface_and_hydrogen_bonds_are_mdtrajs(tmp_path):
    sampling = {"temperatures": "300 K", "length": "30 ps"}
    study = {"seed": 1, "system": {"sequence": "ACE-SER-ALA-NME", "medium": "chloroform"}, "sampling": sampling}
    run = xtram_workflows.run(study, tmp_path / "run")
    analysis, frames = analyze(run, observe="psa,hydrogen_bonds"), xtram_workflows.read(run).trajectory(0)
    counts = [len(mdtraj.baker_hubbard(frame, freq=0)) for frame in frames]
    assert analysis.coordinate("hydrogen_bonds")[0].tolist() == counts and any(counts)
    polar = frames.topology.select("element N O or name H HG")
    areas = mdtraj.shrake_rupley(frames)[:, polar].sum(axis=1)
    assert analysis.coordinate("psa")[0].mean() == pytest.approx(areas.mean(), rel=0.02)
    assert "only a dielectric of 4.81" in repr(analysis)


@pytest.mark.parametrize("water", ["implicit/obc2.xml", "implicit/gbn2.xml"])
def test_a_medium_is_openmms_dielectric_without_a_surface_term(water):
    from openmm import app

    from small import energy_of

    files = ["amber14-all.xml", water]
    ours = molecule_of(sequence="AKA", forcefield=files, medium="DMSO")
    options = {"solventDielectric": 46.7, "sasaMethod": None, "constraints": app.HBonds}
    theirs = app.ForceField(*files).createSystem(ours.topology, **options)
    assert dielectric_of(ours.system) == 46.7
    assert energy_of(ours.system, ours.positions) == pytest.approx(energy_of(theirs, ours.positions), abs=0.02)


def test_a_dielectric_that_was_set_by_hand_is_not_called_water():
    molecule = molecule_of(sequence="AA")
    next(one for one in molecule.system.getForces() if hasattr(one, "setSolventDielectric")).setSolventDielectric(4.8)
    found = xtram_workflows.check({"sampling": {"temperatures": "300 K", "length": "1 ps"}}, molecule=molecule)
    assert (found["medium"], found["dielectric"]) == (None, 4.8)


@pytest.mark.parametrize(
    "system, cause",
    [
        ({"medium": "ether"}, "Choose from water, chloroform"),
        ({"medium": "methanol", "solvent": "vacuum"}, "implicit"),
        ({"medium": "methanol", "solvent": "explicit", "ionic_strength": "0.1 M"}, "for water"),
    ],
)
def test_a_medium_that_cannot_be_is_refused(system, cause):
    with pytest.raises(InputError, match=cause):
        molecule_of(sequence="AA", **system)


def log_odds(population):
    return np.log(population / (1 - population))


def test_analogues_are_compared_on_their_common_torsion(butane, pentane, tmp_path):
    done = command("compare", butane, pentane, "--json", "--out", tmp_path / "report")
    found = json.loads(done.stdout)
    assert found["states"] == ["A", "B", "C"] and found["verdict"]["status"] == "ok"
    assert [one["name"] for one in found["runs"]] == ["butane", "pentane"] and found["runs"][1]["states"] == found[
        "states"
    ]
    first, exact = found["differences"][0], log_odds(exact_anti(2)) - log_odds(exact_anti(1))
    assert standard_errors_off(first["value"], first["interval"], exact) < 4 and first["interval"][0] > 0
    page = (tmp_path / "report/report.html").read_text()
    assert all(name in page for name in ("comparison.png", "run-2-molecule.png", "run-1-profile-tau1.png"))
    assert json.loads((tmp_path / "report/results.json").read_text())["differences"] == found["differences"]

    defined = compare([butane, pentane], define=ANTI).to_frame().loc["pentane", "anti"]
    assert defined.difference == pytest.approx(first["value"], abs=0.03)


def test_what_cannot_be_compared_says_why(butane, well_run, tmp_path):
    assert "from 2 to" in one_message(command("compare", butane))
    for runs, cause in (([butane, butane], "twice"), ([butane, well_run], "--define")):
        with pytest.raises(InputError, match=cause):
            compare(runs)
    copy = shutil.copytree(butane, tmp_path / "butane")
    comparison = compare([butane, copy])
    assert [one.code for one in comparison.verdict.findings] == ["not-independent"] and len(set(comparison.runs)) == 2


def test_a_run_is_analysed_and_exported_without_rdkit(butane, tmp_path):
    code = f"""
import sys
sys.modules["rdkit"] = None
import xtram_workflows
assert xtram_workflows.analyze({str(butane)!r}, observe="noe", out="report").states == ["A", "B", "C"]
xtram_workflows.check({{"system": {{"smiles": "CCCC"}}, "sampling": {{"temperatures": "300 K", "length": "1 ps"}}}})
"""
    done = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True)
    assert "InputError: This needs RDKit" in done.stderr and "micromamba create -f environment.yml" in done.stderr
    assert len(Chem.SDMolSupplier(tmp_path / "report/structures/conformers.sdf")) == 3


def test_without_openff_the_error_gives_the_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "openff.toolkit", None)
    with pytest.raises(InputError, match=r"micromamba create -f environment.yml"):
        molecule_of(smiles="CCCC")
    with pytest.raises(InputError, match=r"lack SAR, AIB\..*environment.yml"):
        molecule_of(sequence="ACE-SAR-ALA-AIB-NME")


@pytest.mark.parametrize(
    "condition, holds",
    [
        ("x < 0 or x > 1 and x < 2", lambda x: (x < 0) | ((x > 1) & (x < 2))),
        ("(x < -1 OR x > 1) and x < 2", lambda x: ((x < -1) | (x > 1)) & (x < 2)),
        ("((x > 0)and(x < 1))or(x<-2)", lambda x: ((x > 0) & (x < 1)) | (x < -2)),
    ],
)
def test_conditions_have_or_and_brackets(well_run, condition, holds):
    analysis = analyze(well_run, define={"mine": condition})
    inside = np.isin(np.concatenate(analysis.assignments), analysis.groups["mine"])
    assert inside.any() and np.array_equal(inside, holds(np.concatenate(analysis.coordinate("x"))))


@pytest.mark.parametrize("condition", ["(x < 0", "x < 0) or (x > 1", "x < 0 or", "()", "(" * 30 + "x < 0" + ")" * 30])
def test_broken_conditions_are_refused(well_run, condition):
    with pytest.raises(InputError, match=r"brackets|comparison|compare"):
        analyze(well_run, define={"mine": condition})
