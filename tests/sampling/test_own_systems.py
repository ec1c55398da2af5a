"""Every way to bring a system, with files that are built here."""

import json

import numpy as np
import openmm
import pytest
from openmm import app

import xtram_workflows
from helpers import XTRAM, alanine, command, frames_of, wait_until, write_study
from xtram import InputError
from xtram_systems import alanine_dipeptide
from xtram_systems.molecules.sequences._chain import capped_alanines


def bare_peptide(path, box=False):
    """ACE-ALA-GLY-ALA-NME without hydrogens."""
    topology, positions = capped_alanines(3, -80, 140)
    modeller = app.Modeller(topology, [openmm.Vec3(*row) for row in positions] * openmm.unit.nanometer)
    modeller.delete([a for a in topology.atoms() if a.element.symbol == "H" or (a.residue.index, a.name) == (2, "CB")])
    list(modeller.topology.residues())[2].name = "GLY"
    if box:
        modeller.topology.setUnitCellDimensions(openmm.Vec3(3, 3, 3))
    with path.open("w") as file:
        (app.PDBxFile if path.suffix == ".cif" else app.PDBFile).writeFile(modeller.topology, modeller.positions, file)
    return path.name


def test_a_peptide_from_a_pdb_file_is_run_killed_resumed_and_analysed(tmp_path):
    import subprocess

    system = {
        "pdb": bare_peptide(tmp_path / "mine.pdb"),
        "forcefield": ["amber14-all.xml", "implicit/obc2.xml"],
        "add_hydrogens": True,
    }
    sampling = alanine(
        length="24 ps", equilibration="0.2 ps", timestep="4 fs", workers=2, platform=None, checkpoint_interval="0.1 s"
    )
    study, out = (
        write_study(tmp_path / "study.toml", sampling | {"system": system | {"hydrogen_mass": "3 amu"}}),
        tmp_path / "run",
    )
    with subprocess.Popen([XTRAM, "run", study, "--out", out], stderr=subprocess.DEVNULL) as process:
        wait_until(lambda: (out / "checkpoint.npz").exists() and xtram_workflows.status(out).steps > 0)
        process.kill()
    assert xtram_workflows.status(out).state == "stopped"
    assert command("run", study, "--out", out).returncode == 0
    report = json.loads(command("analyze", out, "--clusters", 4, "--json").stdout)
    assert report["frames"] == 720 and len(report["states"]) == 4
    assert sum(report["estimates"]["xtram"]["populations"]) == pytest.approx(1)
    assert [one.name for one in xtram_workflows.read(out).trajectory(0).topology.residues] == [
        "ACE",
        "ALA",
        "GLY",
        "ALA",
        "NME",
    ]
    assert openmm.XmlSerializer.deserialize((out / "system.xml").read_text()).getParticleMass(3)._value in (
        3,
        pytest.approx(6, abs=0.1),
    )
    (tmp_path / "mine.pdb").write_text((tmp_path / "mine.pdb").read_text().replace("GLY", "ALA"))
    assert "system.pdb was" in command("run", study, "--out", out).stderr


@pytest.mark.slow
def test_mmcif_with_water_and_ions_added_under_pressure(tmp_path):
    system = {
        "pdb": str(tmp_path / bare_peptide(tmp_path / "mine.cif")),
        "forcefield": ["amber14-all.xml", "amber14/tip3p.xml"],
    }
    system |= {
        "add_hydrogens": True,
        "add_solvent": True,
        "padding": "0.6 nm",
        "ionic_strength": "0.5 M",
        "cutoff": "0.7 nm",
    }
    study = alanine(count=2, length="0.2 ps", pressure="1 bar", platform="CPU", threads=1, save="protein") | {
        "system": system
    }
    out = xtram_workflows.run(study, tmp_path / "run")
    assert xtram_workflows.read(out).trajectory(0).n_atoms == 39
    assert (out / "system.xml").read_text().count("<Particle mass") > 400 and np.ptp(frames_of(out)["volume"]) > 0


@pytest.mark.parametrize(
    ("options", "box", "words"),
    [
        ({}, False, "add_hydrogens"),
        ({"add_hydrogens": True}, True, "crystal"),
        ({"add_hydrogens": True, "solvent": "implicit"}, False, "no implicit-water"),
    ],
)
def test_what_a_structure_lacks_is_named(tmp_path, options, box, words):
    system = {
        "pdb": str(tmp_path / bare_peptide(tmp_path / "mine.pdb", box)),
        "forcefield": "amber14-all.xml",
    } | options
    with pytest.raises(InputError, match=words):
        xtram_workflows.run(alanine() | {"system": system}, tmp_path / "run")


@pytest.mark.parametrize("platform", ["batched", "Reference"])
@pytest.mark.parametrize("kind", ["xml", "amber", "gromacs"])
def test_other_programs_files_give_the_same_energies(tmp_path, kind, platform):
    import parmed

    molecule = alanine_dipeptide("vacuum", bias=None)
    flexible = app.ForceField("amber96.xml").createSystem(molecule.topology)
    structure = parmed.openmm.load_topology(molecule.topology, flexible, 10 * molecule.positions)
    files = {
        "xml": {"xml": "a.xml", "pdb": "a.pdb"},
        "amber": {"prmtop": "a.prmtop", "inpcrd": "a.inpcrd"},
        "gromacs": {"top": "a.top", "gro": "a.gro"},
    }[kind]
    for key, name in files.items():
        if key == "xml":
            (tmp_path / name).write_text(openmm.XmlSerializer.serialize(molecule.system))
        else:
            structure.save(str(tmp_path / name), **({"format": "rst7"} if key == "inpcrd" else {}))
    system = files | ({} if kind == "xml" else {"solvent": "vacuum"})
    recording = xtram_workflows.read(
        xtram_workflows.run(
            write_study(tmp_path / "s.toml", alanine(platform=platform) | {"system": system}), tmp_path / "run"
        )
    )
    context = openmm.Context(
        molecule.system, openmm.VerletIntegrator(0.001), openmm.Platform.getPlatformByName("Reference")
    )
    context.setPositions(recording.trajectory(2).xyz[-1])
    assert recording.energies[2][-1] == pytest.approx(
        context.getState(getEnergy=True).getPotentialEnergy()._value, abs=0.05
    )


@pytest.mark.parametrize("protocol", ["remd", "random-swapping"])
@pytest.mark.slow
def test_alanine_dipeptide_in_explicit_water(tmp_path, protocol):
    import mdtraj

    study = alanine(
        "explicit", 2, protocol=protocol, length="0.6 ps", platform=None, workers=2, density_equilibration="0.3 ps"
    )
    out = xtram_workflows.run(study, tmp_path)
    frames, trajectory = frames_of(out), mdtraj.load(out / "walker-001.trr", top=out / "topology.pdb")
    assert xtram_workflows.status(out).hardware["platform"] != "Reference"
    assert (trajectory.n_frames, trajectory.n_atoms) == (6, 22) and (frames["potential"] < -10_000).all()
    assert np.ptp(frames["volume"]) == 0 and trajectory.unitcell_volumes == pytest.approx(frames["volume"][:, 1])
    assert frames["volume"][0, 0] < alanine_dipeptide("explicit").topology.getUnitCellDimensions()._value[0] ** 3
    assert xtram_workflows.analyze(out).verdict.status == "unreliable"
