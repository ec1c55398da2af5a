"""Runs are one ensemble only on evidence, and every setting of the engine is accounted for."""

import json
import re
import shutil

import numpy as np
import pytest

from engines import unpack
from helpers import K
from xtram import InputError
from xtram_workflows import analyze, read


def numbers_in(path):
    return np.loadtxt(path, comments=("#", "@"))


def test_neighbouring_lambdas_give_what_gmx_bar_gives(tmp_path):
    for leg in ("bound", "free"):
        folder = unpack("gromacs-legs", tmp_path) / leg
        expected = np.cumsum([0, *numbers_in(folder / "bar.xvg")[:, 1]])
        found = analyze(folder).to_dict()["free_energies"]
        assert np.subtract(found, found[0]) == pytest.approx(expected, abs=2e-3)
    (folder / "md1.xvg").unlink()
    with pytest.raises(InputError, match="Is a file missing"):
        read(folder)


@pytest.mark.parametrize("has_logs", [True, False])
def test_two_legs_are_no_repeats(tmp_path, has_logs):
    for log in () if has_logs else list(unpack("gromacs-legs", tmp_path).rglob("*.log")):
        log.unlink()
    with pytest.raises(InputError, match="two legs"):
        read(unpack("gromacs-legs", tmp_path) if has_logs else tmp_path)


def test_a_copy_of_a_lambda_state_counts_once(tmp_path):
    folder = unpack("gromacs-legs", tmp_path) / "bound"
    expected = analyze(folder).to_dict()
    (folder / "md2-short.xvg").write_text("".join((folder / "md2.xvg").read_text().splitlines(True)[:-50]))
    found = analyze(folder).to_dict()
    assert found["frames"] == expected["frames"] and "repeats frames" in found["files"]["passed_over"]["md2-short.xvg"]


def test_simulated_tempering_is_no_lambda_states(tmp_path):
    recording = read(unpack("gromacs-tempering", tmp_path))
    assert recording.temperatures == pytest.approx([300, np.sqrt(300 * 400), 400], rel=1e-3)
    assert recording.energies[0] == pytest.approx(numbers_in(tmp_path / "potential.xvg")[:, 1], abs=0.05)
    assert len(set(recording.ensembles[0])) > 1


def test_flat_bottomed_windows_have_sanders_energies(tmp_path):
    recording = read(unpack("sander-flat-bottoms", tmp_path))
    for k, reduced in enumerate(recording.reduced_energies):
        energies = np.array(json.loads((tmp_path / f"energies{k}.json").read_text()))
        steps = np.loadtxt(tmp_path / f"dump.{k}")[1:, 0].astype(int)
        assert reduced[1:, k] * K * 310 / 4.184 == pytest.approx(energies[steps[1:] + 1], abs=0.01)
        assert energies.max() > 0.5 and not energies.all()


@pytest.mark.parametrize("evidence", [".log", ".edr", None])
def test_replicas_without_their_exchanges_are_not_pooled(tmp_path, evidence):
    unpack("gromacs-nvt", tmp_path)
    for path in list(tmp_path.glob("*/*")):
        if path.name == "md.log" and evidence == ".log":
            path.write_text(re.sub(r"(?im)^.*repl.*\n", "", path.read_text()))
        elif path.name not in ("md.xtc", "em.gro", f"md{evidence}"):
            path.unlink()
    try:
        reasons = analyze(sorted(tmp_path.glob("*/md.xtc")), clusters=2).verdict.reasons
    except InputError as error:
        reasons = [str(error)]
    assert any("temperature" in one for one in reasons)


@pytest.mark.parametrize(
    "old, new, named",
    [
        (r"userint1 += 0", "userint1 = 3", "userint1"),
        (r"(   nstlog +=)", r"   boosting = true\n\1", "boosting"),
        (r"awh += false", "awh = true", "AWH"),
        (r"cos-acceleration += 0", "cos-acceleration = 0.1", "acceleration"),
    ],
)
def test_gromacs_settings_that_may_act_are_named(tmp_path, old, new, named):
    folder = unpack("gromacs-pull", tmp_path)
    assert not any(named in one for one in analyze(folder).verdict.reasons)
    for log in folder.glob("umbrella*.log"):
        text, count = re.subn(old, new, log.read_text())
        assert count == 1 and log.write_text(text)
    try:
        reasons = analyze(folder).verdict.reasons
    except InputError as error:
        reasons = [str(error)]
    assert any(named in one for one in reasons)


def test_windows_of_two_systems(tmp_path):
    log = unpack("gromacs-pull", tmp_path) / "umbrella2.log"
    log.write_text(re.sub(r"epsilon-r += 1", "epsilon-r = 80", log.read_text()))
    assert any("differ in the setting epsilon-r" in one for one in analyze(tmp_path).verdict.reasons)


@pytest.mark.parametrize(
    "fix, named",
    [
        ("push all addforce 1 0 0", "addforce"),
        ("odd all novel 1", "novel"),
        ("t all temp/rescale 1 1 1 1 1", "rescale"),
    ],
)
def test_lammps_fixes_that_may_act_are_named(tmp_path, fix, named):
    for log in unpack("lammps-lj", tmp_path).glob("log.lammps.*"):
        log.write_text(log.read_text().replace("\nthermo 20", f"\nfix {fix}\nthermo 20"))
    assert any(named in one for one in analyze(tmp_path, clusters=2).verdict.reasons)


def test_a_copied_trajectory_is_no_second_run(tmp_path):
    folder = unpack("gromacs-nvt", tmp_path) / "T400"
    shutil.copy(folder / "md.xtc", folder / "copy.xtc")
    recording = read([folder / "md.xtc", folder / "copy.xtc"])
    assert len(recording.ensembles) == 1 and "repeats frames" in recording.warnings[0]
