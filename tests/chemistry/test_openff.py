"""Small molecules, ligands and liquids with OpenFF's real parameters. scripts/test-openff runs these."""

import json
import subprocess
import sys

import mdtraj
import numpy as np
import openmm
import pytest
from rdkit import Chem

import xtram_workflows
from helpers import command, frames_of, slow, write_study
from small import IBUPROFEN, energy_of, molecule_of
from structures import save
from xtram import InputError
from xtram_systems.chemistry import OTHER_MEDIA
from xtram_systems.molecules import Changes, Structure, peptide, spelt
from xtram_systems.small_molecules import from_smiles
from xtram_systems.small_molecules._conversion import structure_of
from xtram_workflows import analyze, check

pytestmark = pytest.mark.openff
QUICK = {"temperatures": "300 K", "length": "1 ps"}
CONFORMERS = {"temperatures": "300 K", "flatten": "rotatable", "timestep": "4 fs", "repeats": "auto", "workers": 1}


@pytest.mark.parametrize(
    "smiles", [IBUPROFEN, "C[NH2+]CC1(CC1)c1ccc(cc1)[N+](=O)[O-]", "CNS(=O)(=O)Cc1ccc2[nH]cc(Br)c2c1", "N#CCC(=O)NC"]
)
def test_the_energy_is_that_of_openffs_own_system(smiles):
    from openff.toolkit import ForceField, Molecule

    ours = molecule_of(smiles=smiles, solvent="vacuum")
    molecule = Molecule.from_rdkit(from_smiles(smiles, Changes()), allow_undefined_stereo=True)
    molecule.assign_partial_charges("openff-gnn-am1bcc-1.0.0.pt")
    theirs = ForceField("openff-2.2.1.offxml").create_openmm_system(
        molecule.to_topology(), charge_from_molecules=[molecule]
    )
    assert ours.system.getNumConstraints() == theirs.getNumConstraints()
    for positions in ours.positions + np.random.default_rng(0).normal(0, 0.01, (3, *ours.positions.shape)):
        assert energy_of(ours.system, positions) == pytest.approx(energy_of(theirs, positions), abs=1e-4)


def test_check_says_what_was_built(tmp_path):
    study = {"seed": 1, "system": {"smiles": "C[NH2+]CCC(=O)[O-]", "medium": "methanol"}, "sampling": QUICK}
    printed = command("check", write_study(tmp_path / "study.toml", study)).stdout
    for words in (
        "+1 on N2, -1 on O7",
        "openff-2.2.1",
        "am1bcc",
        "implicit methanol: only a dielectric of 32.7",
        "tau1",
    ):
        assert words in printed


def test_a_run_resumes_and_is_analysed_without_openff(tmp_path):
    (tmp_path / "ligand.sdf").write_bytes(
        Chem.MolToMolBlock(from_smiles("CCCC", Changes())).replace("\n", "\r\n").encode("utf-8-sig")
    )
    system = {"sdf": "ligand.sdf", "hydrogen_mass": "3 amu", "forcefield": "openff-2.1.0"}
    study = {"seed": 1, "system": system, "sampling": CONFORMERS | {"length": "100 ps"}}
    xtram_workflows.run(write_study(tmp_path / "study.toml", study), tmp_path / "run")
    write_study(tmp_path / "study.toml", study | {"sampling": CONFORMERS | {"length": "2 ns"}})
    code = """
import json, sys
sys.modules["rdkit"] = sys.modules["openff"] = None
import xtram_workflows
print(json.dumps(xtram_workflows.analyze(xtram_workflows.run("study.toml", "run")).to_dict()))
"""
    done = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    found = json.loads(done.stdout)
    assert found["states"] == ["A", "B", "C"] and found["frames"] >= 4000
    assert xtram_workflows.status(tmp_path / "run").built["force_field"] == "openff-2.1.0"


def test_rings_get_a_ladder_and_give_the_couplings_of_a_chair(tmp_path):
    """In 4-tert-butylcyclohexanol the proton beside OH has 11.1 and 4.3 Hz if it is axial, and else 2.7 and 3.0 Hz.

    Anet, J. Am. Chem. Soc. 84, 1053 (1962).
    """
    found, smiles = [], "CC(C)(C)[C@H]1CC[C@@H](CC1)O"
    for name, one in (("first", smiles), ("second", smiles.replace("@@", "@"))):
        study = {
            "seed": 1,
            "system": {"smiles": one, "hydrogen_mass": "3 amu"},
            "sampling": CONFORMERS | {"length": "1 ns"},
        }
        analysis = analyze(xtram_workflows.run(study, tmp_path / name), observe="j_coupling", skip="300 ps")
        assert len(analysis.to_dict()["temperatures"]) > 3 and "chair" in repr(analysis)
        found.append(sorted(mean.value for key, mean in analysis.observables.items() if key.endswith("_H8")))
    assert np.array(sorted(found, key=max)) == pytest.approx(np.array([[2.7, 3.0], [4.3, 11.1]]), abs=0.9)


@pytest.fixture
def complex_files(tmp_path):
    """A peptide, and beside it a ligand without hydrogens or bonds, its atoms in another order than in its SDF file."""
    ligand, protein = from_smiles("OC(=O)[C@@H](C)c1ccc(CC(C)C)cc1", Changes()), peptide(spelt("ACE-ALA-PHE-NME"))
    alone = structure_of(Chem.RemoveHs(ligand), "IBP")
    alone = alone.edited(unbonded=alone.topology.bonds())
    modeller = protein.modeller()
    modeller.add(
        alone.topology, Structure(alone.topology, alone.positions + np.array([0, 0, 1.2])).modeller().positions
    )
    save(tmp_path / "complex.pdb", protein.taken_from(modeller))

    def system(smiles, **more):
        Chem.MolToMolFile(from_smiles(smiles, Changes()), tmp_path / "ligand.sdf")
        files = {"pdb": str(tmp_path / "complex.pdb"), "ligands": [str(tmp_path / "ligand.sdf")]}
        return files | {"forcefield": ["amber14-all.xml", "implicit/obc2.xml"], "repair": True} | more

    return system, alone.positions + np.array([0, 0, 1.2])


def test_a_ligand_keeps_its_pose_and_gets_its_chemistry(complex_files, tmp_path):
    system, pose = complex_files
    sampling = {"temperatures": "300 K", "length": "4 ps", "flatten": "rotatable", "pilot": "1 ps"}
    run = xtram_workflows.run({"system": system(IBUPROFEN[:-1] + "[O-]"), "sampling": sampling}, tmp_path / "run")
    built, start = xtram_workflows.status(run).built, mdtraj.load(run / "topology.pdb")
    assert (
        built["charge"] == -1 and built["atoms"] == 42 + 32 and built["flattened"] == ["tau1", "tau2", "tau3", "tau4"]
    )
    atoms = sorted(
        start.topology.select("resname IBP and not element H"), key=lambda k: int(start.topology.atom(k).name[1:])
    )
    assert start.xyz[0, atoms] == pytest.approx(pose, abs=2e-4)
    assert not any(one["mirror_image"] for one in analyze(run).to_dict()["conformers"].values())


@pytest.mark.parametrize(
    "smiles, more, cause",
    [
        (IBUPROFEN.replace("@", "@@"), {}, "stereoisomer"),
        ("CCCc1ccccc1", {}, "9 heavy atoms.*IBP has 15"),
        (IBUPROFEN, {"forcefield": ["charmm36.xml"], "solvent": "vacuum"}, "Amber's force fields"),
    ],
)
def test_a_ligand_that_does_not_fit_is_refused(complex_files, smiles, more, cause):
    with pytest.raises(InputError, match=cause):
        check({"system": complex_files[0](smiles, **more), "sampling": QUICK})


def test_an_unusual_peptide_keeps_its_residues(tmp_path):
    study = {"system": {"sequence": "cyclo(Aib-D-Ala-Sar-MeLys-Gly)"}, "sampling": QUICK | {"length": "20 ps"}}
    run = xtram_workflows.run(study, tmp_path / "run")
    built, analysis = xtram_workflows.status(run).built, analyze(run, observe="j_coupling")
    assert built["sequence"] == ["AIB", "DAL", "SAR", "MeLYS", "GLY"] and built["charge"] == 1
    assert all(np.abs(analysis.coordinate(f"omega{number}")[0]).mean() > 140 for number in range(1, 6))
    assert list(analysis.observables) == ["j_coupling2", "j_coupling5"]


@pytest.mark.parametrize("medium", [OTHER_MEDIA[0], *map(slow, OTHER_MEDIA[1:])], ids=lambda one: one.name)
def test_a_box_reaches_its_liquids_density(tmp_path, medium):
    """Each liquid comes near its measured density. The solute, here ethanol, is tempered unasked."""
    system = {"smiles": "CCO", "medium": medium.name, "solvent": "explicit", "padding": "1 nm", "cutoff": "0.9 nm"}
    sampling = {"temperatures": "298 K", "pressure": "1 bar", "length": "6 ps", "density_equilibration": "20 ps"}
    sampling |= {"solute_tempering": {"temperatures": ["298 K", "400 K"]}, "equilibration": "0 ps", "workers": 1}
    run = xtram_workflows.run({"seed": 1, "system": system, "sampling": sampling}, tmp_path / "run")
    stored = openmm.XmlSerializer.deserialize((run / "system.xml").read_text())
    mass = sum(stored.getParticleMass(index)._value for index in range(stored.getNumParticles()))
    assert 1.66054e-3 * mass / frames_of(run)["volume"].mean() == pytest.approx(medium.density, rel=0.05)
    pairs = next(one for one in stored.getForces() if isinstance(one, openmm.NonbondedForce))
    assert {pairs.getParticleParameterOffset(k)[1] for k in range(pairs.getNumParticleParameterOffsets())} == set(
        range(9)
    )
    assert mdtraj.load(run / "topology.pdb").n_atoms == 9


@pytest.mark.parametrize(
    "system, composition",
    [
        ({"smiles": "CC[NH3+]"}, {"MOL", "HOH", "CL"}),
        ({"smiles": "CO", "medium": "methanol"}, {"MOL", "MEO"}),
        ({"sequence": "ACE-ALA-NME", "medium": "DMSO"}, {"polymer", "DSO"}),
        ({"sequence": "ACE-AIB-NME", "medium": "acetonitrile"}, {"polymer", "MCN"}),
    ],
)
def test_any_solute_goes_into_any_liquid(system, composition):
    found = check({"system": system | {"solvent": "explicit"}, "sampling": QUICK | {"workers": 1, "platform": "CPU"}})
    assert set(found["composition"]) == composition and found["medium"] == system.get("medium", "water")


def test_a_rigid_molecule_is_told_so():
    with pytest.raises(InputError, match="one conformer"):
        check({"system": {"smiles": "Cc1ccccc1"}, "sampling": QUICK | {"flatten": "rotatable"}})
