"""CHARMM-GUI's layout of files, for a few waters and a butane whose parameters are written here."""

import json

import numpy as np
import openmm
import pytest
from openmm import app

from helpers import write_study
from structures import study_of
from xtram import InputError
from xtram_workflows import check, read, run

PARAMETERS = """* parameters
*
ATOMS
MASS -1 OT 15.9994
MASS -1 HT 1.008
MASS -1 CX 14.027
BONDS
OT HT 450.0 0.9572
CX CX 222.5 1.53
ANGLES
HT OT HT 55.0 104.52
CX CX CX 58.35 113.6
DIHEDRALS
CX CX CX CX 0.7 3 0.0
NONBONDED
OT 0.0 -0.1521 1.7682
HT 0.0 -0.046 0.2245
CX 0.0 -0.11 2.2 0.0 -0.05 1.9
NBFIX
CX OT -0.2 3.8
END
"""
WATERS = 8


def write_files(folder):
    atoms = [("PROA", 41, "BUT", f"C{k}", "CX", 0.1 * (-1) ** k, 14.027) for k in range(4)]
    points = [[0, 0, 0], [1.28, 0.84, 0], [2.56, 0, 0], [3.84, 0.84, 0.3]]
    for k, corner in enumerate(np.ndindex(2, 2, 2)):
        kinds = ("OH2", "OT", -0.834, 15.9994), ("H1", "HT", 0.417, 1.008), ("H2", "HT", 0.417, 1.008)
        atoms += [("SOLV", k + 1, "TIP3", *kind) for kind in kinds]
        points += (9 * np.array(corner) - 3.5 + [[0, 0, 0], [0.957, 0, 0], [-0.24, 0.927, 0]]).tolist()
    oxygens = range(5, 5 + 3 * WATERS, 3)
    sections = {
        "NBOND": [(1, 2), (2, 3), (3, 4), *((o, o + k) for o in oxygens for k in (1, 2))],
        "NTHETA": [(1, 2, 3), (2, 3, 4), *((o + 1, o, o + 2) for o in oxygens)],
        "NPHI": [(1, 2, 3, 4)],
        **{name: [] for name in ("NIMPHI", "NDON", "NACC", "NNB")},
    }
    text = f"PSF EXT XPLOR\n\n         1 !NTITLE\n* made here\n\n{len(atoms):10d} !NATOM\n"
    text += "".join(f"{k:10d} {' '.join(map(str, atom))} 0\n" for k, atom in enumerate(atoms, start=1))
    for name, rows in sections.items():
        text += f"\n{len(rows):10d} !{name}\n" + "".join(
            "".join(f"{k:10d}" for k in row) + "\n" for row in rows or [()]
        )
    (folder / "openmm").mkdir()
    (folder / "toppar").mkdir()
    (folder / "openmm/in.psf").write_text(
        text + "\n         1         0 !NGRP NST2\n         0         0         0\n\n"
    )
    rows = [
        f"{k:10d} 1 {a[2]} {a[3]} {' '.join(map(str, x))} {a[0]} {a[1]} 0.0"
        for k, (a, x) in enumerate(zip(atoms, points, strict=True), 1)
    ]
    (folder / "openmm/in.crd").write_text("\n".join(["* title", "*", f"{len(atoms)} EXT", *rows]) + "\n")
    rows = [
        f"ATOM  {k:5d} {a[3]:<4} {a[2]:<4} {a[1]:4d}    {''.join(f'{one:8.3f}' for one in x)}  1.00  0.00      {a[0]}"
        for k, (a, x) in enumerate(zip(atoms, points, strict=True), 1)
    ]
    (folder / "openmm/in.pdb").write_text("\n".join(rows) + "\nEND\n")
    (folder / "toppar/mine.prm").write_text(PARAMETERS)
    (folder / "openmm/toppar.str").write_text("../toppar/mine.prm\n")
    (folder / "openmm/sysinfo.dat").write_text(json.dumps({"dimensions": [22, 22, 25, 90, 90, 90]}))
    (folder / "step3_pbcsetup.str").write_text(
        "* box\n SET XTLTYPE = TETRAGONAL\n SET A = 22\n SET B = 22\n SET C = 25\n SET ALPHA = 90.0\n"
    )


@pytest.mark.parametrize(
    "given",
    [
        {"inpcrd": "openmm/in.crd"},
        {"pdb": "openmm/in.pdb", "forcefield": ["toppar/mine.prm"], "box": ["22 A", "22 A", "25 A"]},
        {"pdb": "openmm/in.pdb", "box": "step3_pbcsetup.str"},
    ],
)
def test_the_energies_are_those_of_charmms_files(tmp_path, given):
    write_files(tmp_path)
    system = {"psf": "openmm/in.psf", "solvent": "explicit", "switch_distance": "0.8 nm"} | given
    study = write_study(tmp_path / "s.toml", study_of(system, save="all"))
    recording = read(run(study, tmp_path / "run"))
    frames = recording.trajectory(0)
    assert frames.unitcell_lengths[0] == pytest.approx([2.2, 2.2, 2.5]) and frames.topology.residue(0).resSeq == 41
    assert len(frames.topology.select("water")) == 3 * WATERS

    psf = app.CharmmPsfFile(str(tmp_path / "openmm/in.psf"))
    psf.setBox(2.2, 2.2, 2.5)
    parameters = app.CharmmParameterSet(str(tmp_path / "toppar/mine.prm"))
    energies = []
    for switch in (0.8, 0.0):
        system = psf.createSystem(
            parameters, app.PME, switchDistance=switch * openmm.unit.nanometer, constraints=app.HBonds
        )
        context = openmm.Context(system, openmm.VerletIntegrator(0.001), openmm.Platform.getPlatformByName("Reference"))
        context.setPositions(frames.xyz[-1])
        energies.append(context.getState(getEnergy=True).getPotentialEnergy()._value)
    assert abs(recording.energies[0][-1] - energies[0]) < 2e-3 < abs(energies[1] - energies[0])


@pytest.mark.parametrize(
    ("gone", "words"),
    [("openmm/sysinfo.dat", "no box"), ("toppar/mine.prm", "mine.prm"), ("openmm/toppar.str", "toppar.str")],
)
def test_what_is_missing_is_named(tmp_path, gone, words):
    write_files(tmp_path)
    (tmp_path / gone).unlink()
    with pytest.raises(InputError, match=words):
        check(write_study(tmp_path / "s.toml", study_of({"psf": "openmm/in.psf", "inpcrd": "openmm/in.crd"})))


def test_the_batched_engine_runs_charmms_files_in_implicit_water(tmp_path):
    """With NBFIX, its own 1-4 terms and rigid waters. The run's audit compares it with OpenMM."""
    write_files(tmp_path)
    (tmp_path / "openmm/sysinfo.dat").unlink()
    system = {"psf": "openmm/in.psf", "inpcrd": "openmm/in.crd", "solvent": "implicit"}
    folder = run(write_study(tmp_path / "s.toml", study_of(system, platform="batched")), tmp_path / "run")
    assert "CustomNonbondedForce" in (folder / "system.xml").read_text() and np.ptp(read(folder).energies[0]) > 0
