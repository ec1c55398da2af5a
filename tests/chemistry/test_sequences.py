"""Rings, disulfides, D residues and added methyl groups are built as they were written."""

import mdtraj
import numpy as np
import openmm
import pytest

import xtram_workflows
from small import energy_of, molecule_of
from xtram import InputError
from xtram_systems import BuildError
from xtram_systems.molecules import Changes, methylated, peptide, sequence_of, spelt, with_hydrogens
from xtram_workflows.files import from_openmm


def complete(sequence):
    spelling = spelt(sequence)
    return methylated(with_hydrogens(peptide(spelling), None, Changes()), spelling)


@pytest.mark.parametrize(
    "sequence, names",
    [
        ("Ace-D-Ala-Nme", "ACE DAL NME"),
        ("Ace-Ala-Nme", "ACE ALA NME"),
        ("ACE-dAla-DPN-L-Val-NME", "ACE DAL DPN VAL NME"),
        ("H-D-Ala-Gly-OH", "DAL GLY"),
        ("AaAgD", "ALA DAL ALA GLY ASP"),
        ("aaqaa", "ALA ALA GLN ALA ALA"),
        ("ACE-aaa-NME", "ACE ALA ALA ALA NME"),
        ("R-G-D-f-V", "ARG GLY ASP DPN VAL"),
        ("cyclo(gpggpg)", "GLY PRO GLY GLY PRO GLY"),
        ("Cyclo-(-Arg-Gly-Asp-D-Phe-Val-)", "ARG GLY ASP DPN VAL"),
        ("c[RGDf(NMe)V]", "ARG GLY ASP DPN MVA"),
        ("ACE-AIB-SAR-MLE-NME", "ACE AIB SAR MLE NME"),
        ("Ac-N-Me-Ser-MeLeu-NMe-D-Phe-Met-NMe", "ACE MeSER MLE MeDPN MET NME"),
        ("c(1)aac(1)", "CYS ALA ALA CYS"),
    ],
)
def test_spellings(sequence, names):
    assert sequence_of(complete(sequence), {}) == [names.split()]


@pytest.mark.parametrize(
    "sequence, cause",
    [
        ("cyclo(GG)", "trans peptide bonds"),
        ("cyclo(ACE-AAAA)", "none of them in a ring"),
        ("cyclo(AAAA", "letter"),
        ("Ace-Aha-Nme", "letter case"),
        ("AAA-aaa", "letter case"),
        ("A(NMe)PA", "proline"),
        ("C(1)AAC(2)", "two cysteines"),
        ("CYX-ALA-CYX-CYX-ALA-CYX", "number"),
        ("A(1)GGA(1)", "only a cysteine"),
    ],
)
def test_what_is_unclear_is_refused(sequence, cause):
    with pytest.raises(BuildError, match=cause):
        spelt(sequence)


@pytest.mark.parametrize(
    "sequence, smiles",
    [
        # Oxytocin and cilengitide as PubChem has them, and Ac-Aib-D-Thr-D-Ile-NHMe, which is 2R,3S and 2R,3R.
        (
            "C(1)YIQNC(1)PLG-NH2",
            "CC[C@H](C)[C@H]1C(=O)N[C@H](C(=O)N[C@H](C(=O)N[C@@H](CSSC[C@@H](C(=O)N[C@H](C(=O)N1)CC2=CC=C(C=C2)O)[NH3+])"
            "C(=O)N3CCC[C@H]3C(=O)N[C@@H](CC(C)C)C(=O)NCC(=O)N)CC(=O)N)CCC(=O)N",
        ),
        (
            "cyclo(RGDf(NMe)V)",
            "CC(C)[C@H]1C(=O)N[C@H](C(=O)NCC(=O)N[C@H](C(=O)N[C@@H](C(=O)N1C)CC2=CC=CC=C2)CC(=O)[O-])CCCNC(N)=[NH2+]",
        ),
        ("ACE-AIB-DTH-DIL-NME", "CC(=O)NC(C)(C)C(=O)N[C@H]([C@H](C)O)C(=O)N[C@H]([C@H](C)CC)C(=O)NC"),
    ],
)
def test_it_is_the_molecule_that_rdkit_reads(sequence, smiles):
    from rdkit import Chem

    from xtram_systems.small_molecules import with_bond_orders

    built = complete(sequence)
    ours = with_bond_orders(built.topology, list(built.topology.atoms()), built.positions)
    assert Chem.MolToSmiles(Chem.RemoveHs(ours)) == Chem.CanonSmiles(smiles)


@pytest.mark.parametrize("sequence", ["cyclo(GPGGPG)", "cyclo(pPaTiV)", "GC(1)C(2)SDPRC(1)AWRC(2)", "cyclo(GAGa)"])
def test_a_ring_keeps_its_geometry_when_it_is_minimised(sequence):
    molecule = molecule_of(sequence=sequence)
    context = openmm.Context(
        molecule.system, openmm.VerletIntegrator(0.001), openmm.Platform.getPlatformByName("Reference")
    )
    context.setPositions(molecule.positions)
    openmm.LocalEnergyMinimizer.minimize(context, 20)
    relaxed = context.getState(getPositions=True).getPositions(asNumpy=True)._value
    frames = mdtraj.Trajectory([molecule.positions, relaxed], from_openmm(molecule.topology))
    bonds = [(one.index, other.index) for one, other in frames.topology.bonds]
    assert mdtraj.compute_distances(frames, bonds).max() < 0.22
    assert len(bonds) - frames.n_atoms + 1 == {"cyclo(GPGGPG)": 3, "cyclo(pPaTiV)": 3, "cyclo(GAGa)": 1}.get(
        sequence, 5
    )
    assert np.abs(np.degrees(mdtraj.compute_omega(frames)[1])).min() > 130
    letters = [one for one in sequence.removeprefix("cyclo") if one.isalpha() and one != "G"]
    n, ca, c, cb = (
        frames.xyz[:, frames.topology.select(f"name {name} and not resname GLY")] for name in ("N", "CA", "C", "CB")
    )
    is_d = (np.cross(n - ca, c - ca) * (cb - ca)).sum(axis=2) < 0
    assert is_d.tolist() == 2 * [[one.islower() for one in letters]]


@pytest.mark.parametrize(
    "files", [["amber14-all.xml"], ["amber19-all.xml"], pytest.param(["charmm36.xml"], marks=pytest.mark.slow)]
)
def test_a_d_peptide_has_the_energy_of_the_mirror_image(files):
    """Shaken, so that φ and ψ lie all over the map."""
    left, right = (
        molecule_of(sequence=one, forcefield=files, solvent="vacuum") for one in ("AIDTA", "DAL-DIL-DAS-DTH-DAL")
    )
    shapes = left.positions + np.random.default_rng(0).normal(0, 0.03, (5, *left.positions.shape))
    energies = [energy_of(left.system, one) for one in shapes]
    assert [energy_of(right.system, -one) for one in shapes] == pytest.approx(energies, abs=1e-3)
    if files != ["amber14-all.xml"]:
        assert [energy_of(left.system, -one) for one in shapes] != pytest.approx(energies, abs=0.1)


def test_a_start_of_another_hand_is_refused(tmp_path):
    from structures import save

    save(tmp_path / "left.pdb", complete("AAA"))
    sampling = {"temperatures": "300 K", "length": "1 ps", "starts": [str(tmp_path / "left.pdb")]}
    with pytest.raises(InputError, match="stereoisomer: Ala2 of chain A is L"):
        xtram_workflows.check({"system": {"sequence": "AaA"}, "sampling": sampling})


def test_a_peptide_bond_that_heat_turned_is_reported(tmp_path):
    sampling = {"temperatures": ["300 K", "2500 K"], "protocol": "none", "timestep": "0.5 fs", "length": "100 ps"}
    run = xtram_workflows.run(
        {"seed": 1, "system": {"sequence": "ACE-ALA-NME"}, "sampling": sampling}, tmp_path / "run"
    )
    warnings = xtram_workflows.analyze(run).to_dict()["warnings"]
    assert any("did not keep the configuration" in one and "omega" in one for one in warnings)


def test_a_centre_that_inverted_makes_the_result_unreliable(tmp_path):
    sampling = {"temperatures": "300 K", "length": "20 ps"}
    run = xtram_workflows.run(
        {"seed": 1, "system": {"sequence": "ACE-ALA-NME"}, "sampling": sampling}, tmp_path / "run"
    )
    assert "stereoisomer" not in [one.code for one in xtram_workflows.analyze(run).verdict.findings]
    built = mdtraj.load(run / "topology.pdb")
    built.xyz *= -1  # as if it had been built D
    built.save_pdb(run / "topology.pdb")
    verdict = xtram_workflows.analyze(run).verdict
    assert (
        verdict.status == "unreliable"
        and "ALA2-CA" in {one.code: one.message for one in verdict.findings}["stereoisomer"]
    )


@pytest.mark.slow
def test_a_molecule_that_several_templates_fit_is_refused():
    with pytest.raises(InputError, match=r"ALAD, AANM.*charmm36_2024"):
        molecule_of(sequence="Ace-Ala-Nme", forcefield=["charmm36.xml"], solvent="vacuum")
