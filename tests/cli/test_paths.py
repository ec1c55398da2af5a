"""Any path works, and what fails leaves nothing in the way."""

import os
import resource
import shutil

import mdtraj
import numpy as np
import pytest

import xtram_workflows
from engines import unpack, write_umbrella
from helpers import alanine, command, one_message, write_study
from structures import IMPLICIT, chain, save, study_of
from xtram import InputError
from xtram_workflows import analyze, export, read

ODD = ['josé\'s "run" #1', "数据 [a]*{b}%s", os.fsdecode(b"caf\xe9"), "-x $HOME;`a`\\b"]


@pytest.mark.parametrize("name", ODD)
def test_running_analysing_and_exporting(tmp_path, name):
    (folder := tmp_path / name).mkdir()
    save(folder / f"{name}.pdb", chain("GAG"))
    study = study_of(
        {"pdb": str(folder / f"{name}.pdb"), "forcefield": IMPLICIT, "add_hydrogens": True}, length="40 steps"
    )
    run = xtram_workflows.run(study, folder / name)
    analysis = analyze(run, clusters=2, reference=folder / f"{name}.pdb", observe="rmsd", out=folder / "report")
    assert (folder / "report/report.html").stat().st_size and analysis.to_dict()["observables"]["rmsd"]["value"] < 0.2
    for kind in ("xtc", "dcd") if name == ODD[0] else ("xtc",):
        files = export(run, folder / kind, by="walker", format=kind)
        trajectory, structure = (min(one for one in files if one.suffix == end) for end in (f".{kind}", ".pdb"))
        again = read(trajectory.rename(folder / f"{name}.{kind}"), topology=structure)
        assert again.trajectory(0).xyz == pytest.approx(read(run).trajectory(0).xyz, abs=2e-3)


def test_the_command_line_in_an_ascii_locale(tmp_path):
    (folder := tmp_path / "josé").mkdir()
    environment = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    study = write_study(folder / "étude.toml", alanine(workers=2))
    for words in (("run", study, "--out", folder / "é"), ("analyze", folder / "é", "--out", folder / "r")):
        done = command(*words, env=environment)
        assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("name", ODD[:3])
@pytest.mark.parametrize("fixture", ["gromacs-nvt", "openmmtools", "lammps-lj", "sander"])
def test_other_engines(tmp_path, name, fixture):
    plain, odd = (read(unpack(fixture, tmp_path / one)) for one in ("plain", name))
    assert np.array_equal(np.concatenate(odd.reduced_energies), np.concatenate(plain.reduced_energies))
    assert fixture == "sander" or np.array_equal(odd.trajectory(1).xyz, plain.trajectory(1).xyz)


@pytest.mark.parametrize("name", ["josé", "it's", "run#1", "two words"])
@pytest.mark.parametrize("quote", ["", '"'])
def test_paths_in_a_metadata_file(tmp_path, name, quote):
    (folder := tmp_path / name).mkdir()
    metadata, options = write_umbrella(folder, "colvar", 50), {"temperature": "300 K", "energy_unit": "kJ/mol"}
    expected = read(metadata, **options).reduced_energies
    lines = [line.split(maxsplit=1) for line in metadata.read_text().splitlines() if line.startswith("window")]
    metadata.write_text("".join(f"{quote}{folder / file}{quote} {rest}\n" for file, rest in lines))
    assert np.array_equal(read(metadata, **options).reduced_energies, expected)


def test_a_failed_export_says_why_and_can_be_tried_again(alanine_run, tmp_path):
    def limited():
        resource.setrlimit(resource.RLIMIT_FSIZE, (3000, 3000))

    assert "Cannot write" in one_message(
        command("export", alanine_run, "--out", tmp_path / "out", preexec_fn=limited), 1
    )
    assert not any(tmp_path.rglob("*.*"))
    assert (
        len(
            mdtraj.load(
                min(export(alanine_run, tmp_path / "out")[1:], key=lambda one: one.suffix != ".xtc"),
                top=alanine_run / "topology.pdb",
            )
        )
        == 80
    )


def test_a_run_behind_a_link_and_without_the_right_to_write(alanine_run, tmp_path):
    (tmp_path / "lien é").symlink_to(shutil.copytree(alanine_run, tmp_path / "real"))
    assert len(read(tmp_path / "lien é").trajectory(0)) == 80
    with pytest.raises(InputError, match="named twice"):
        read([tmp_path / "lien é", tmp_path / "real"])
