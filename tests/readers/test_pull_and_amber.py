"""Umbrella windows and λ states from real runs of GROMACS and sander, against those programs' own output."""

import gzip
import lzma
import re
import shutil

import mdtraj
import numpy as np
import pytest

from engines import unpack, write_amber
from helpers import K
from xtram import InputError
from xtram_workflows import analyze, read


def own_bias(recording, window):
    return recording.reduced_energies[window][:, window] * K * recording.temperatures[0]


def test_pull_windows_from_their_logs(tmp_path):
    recording = read(unpack("gromacs-pull", tmp_path))
    for window in range(5):  # mdrun prints the centre that it used
        _, value, center, dihedral, _ = np.loadtxt(tmp_path / f"umbrella{window}_pullx.xvg", comments=("#", "@")).T
        assert own_bias(recording, window) == pytest.approx(1000 * (value - center) ** 2, abs=2e-3)
        assert recording.features["pull2"][window] == pytest.approx(dihedral)
    analysis = analyze(recording)
    passed = analysis.to_dict()["files"]["passed_over"]
    assert "steered" in passed["steered_pullx.xvg"] and "equilibration" in passed["npt0.log"]
    assert "--topology" in passed["umbrella0.xtc"] and not any(
        "signs of a bias" in one for one in analysis.verdict.reasons
    )
    assert "Used umbrella0_pullx.xvg, umbrella1_pullx.xvg and 3 more: coordinates." in repr(analysis)

    places, profile = np.loadtxt(tmp_path / "profile.xvg", comments=("#", "@")).T
    values, counts = np.unique(profile, return_counts=True)  # gmx wham gives all empty bins one value
    weights = np.where(profile == values[counts.argmax()], 0.0, np.exp(-profile))
    near = analyze(recording, define=f"near: pull1 < {places[249:251].mean()} nm")
    assert near.targets["mbar"].grouped(near.groups).value[0] == pytest.approx(
        weights[:250].sum() / weights.sum(), abs=0.01
    )
    with pytest.raises(InputError, match="steered run"):
        read(tmp_path / "steered_pullx.xvg")


def test_pull_windows_with_their_atoms(tmp_path):
    own = {"ends": {"distance": ["resname ACE and name CH3", "resname NME and element C"]}}
    analysis = analyze(
        unpack("gromacs-pull", tmp_path), topology=tmp_path / "start.gro", coordinates=own, observe="ends"
    )
    assert np.shape(analysis.assignments) == (5, 21)
    assert np.array(analysis.coordinate("ends")) == pytest.approx(np.array(analysis.coordinate("pull1")), abs=2e-3)


def test_pull_windows_from_forces_and_from_lists(tmp_path, monkeypatch):
    expected = np.array(read(unpack("gromacs-pull", tmp_path)).reduced_energies)
    for path in tmp_path.glob("*_pullx.xvg"):
        path.unlink()
    assert np.array(read(tmp_path).reduced_energies) == pytest.approx(expected, abs=2e-3)
    for window in range(5):
        path = tmp_path / f"umbrella{window}_pullf.xvg"
        (tmp_path / f"force {4 - window}.xvg.gz").write_bytes(gzip.compress(path.read_bytes()))
        path.unlink()
    (tmp_path / "a.txt").write_text("".join(f"umbrella{k}.tpr\r\n" for k in range(5)), encoding="utf-16")
    (tmp_path / "b.txt").write_text("".join(f"/elsewhere/force {4 - k}.xvg.gz\n" for k in range(5)) + "\n")
    assert np.array(read(tmp_path).reduced_energies) == pytest.approx(expected, abs=2e-3)
    for path in tmp_path.glob("*.log"):
        path.unlink()
    if shutil.which("gmx"):
        assert np.array(read(tmp_path).reduced_energies) == pytest.approx(expected, abs=2e-3)
    monkeypatch.setenv("PATH", "")
    with pytest.raises(InputError, match="gmx is not installed"):
        read([tmp_path / "a.txt", tmp_path / "b.txt"])


def test_a_pulled_trajectory_is_not_taken_for_a_plain_one(tmp_path):
    verdict = analyze(unpack("gromacs-pull", tmp_path) / "umbrella1.xtc").verdict
    assert any("umbrella1.log shows the pull code" in reason for reason in verdict.reasons)


def test_lambda_states_that_exchange(tmp_path):
    analysis = analyze(unpack("gromacs-lambdas", tmp_path))
    numbers, by_bar = analysis.to_dict(), np.loadtxt(tmp_path / "bar.xvg", comments=("#", "@"))[:, 1]
    for k in range(3):  # of two states, MBAR is BAR
        pair = analyze([tmp_path / f"lambda{state}/dhdl.xvg" for state in (k, k + 1)]).to_dict()
        assert np.diff(pair["free_energies"])[k] == pytest.approx(by_bar[k], abs=2e-4) and pair["best"] == "mbar"
    assert "Free energies in kT" in repr(analysis)
    assert float(re.findall(r"(?m)^3 +(\S+)", repr(analysis))[0]) == pytest.approx(
        numbers["free_energies"][3], abs=0.06
    )
    recording = read(tmp_path, topology=tmp_path / "start.gro")  # which checks that the walkers are continuous
    assert all(len(set(path)) > 1 for path in recording.ensembles)
    centers = np.array([recording.trajectory(walker).xyz[:, 8] for walker in range(4)])
    assert np.median(np.linalg.norm(np.diff(centers, axis=1), axis=2), axis=1).max() < 0.1

    for number, path in enumerate(sorted(tmp_path.glob("*/dhdl.xvg"))):  # as archives have them
        text = re.sub(r'(subtitle "T = 300 \(K\)).*', r'\1"', path.read_text())
        (tmp_path / f"state{9 - number}.xvg.xz").write_bytes(lzma.compress(text.encode()))
        shutil.rmtree(path.parent)
    assert analyze(tmp_path).to_dict()["free_energies"] == pytest.approx(numbers["free_energies"], abs=1e-5)


def test_sander_windows(tmp_path):
    recording = read(unpack("sander", tmp_path))
    assert (
        recording.temperatures.tolist() == [310] * 4
        and "same restraint on the coordinate distance2" in recording.warnings[0]
    )
    for window, center in enumerate((150, 170, 190, 210)):
        printed = re.findall(r"NSTEP = +(\d+).*?Torsion = +(\S+)", (tmp_path / f"out.{center}").read_text(), re.DOTALL)
        steps, energies = np.array(printed[1], float)  # of the positions one step earlier
        assert own_bias(recording, window)[int(steps) // 10] / 4.184 == pytest.approx(energies, abs=2e-3)
    numbers = analyze(recording, define="across: 170 < dihedral1 < 190").to_dict()
    assert numbers["frame_interval"] == "0.02 ps" and 0 < numbers["estimates"]["xtram"]["populations"][0] < 1
    for path in tmp_path.glob("out.*"):
        path.unlink()
    with pytest.raises(InputError, match="twice rk2"):
        read(tmp_path / "rst.150")


def test_sanders_trajectories_and_topology_under_any_name(tmp_path):
    binary, text = (read(unpack("sander", tmp_path) / name).trajectory(0) for name in ("binary.crd", "text.crd"))
    assert (
        len(text) == 20 and text.xyz == pytest.approx(binary.xyz, abs=1e-4) and text.topology.residue(1).name == "ALA"
    )
    assert any("Amber's nmropt" in reason for reason in analyze(tmp_path / "text.crd").verdict.reasons)


def amber_parts(folder, recording):
    """The run as two starts of Amber, the second with text trajectories."""
    lines = (write_amber(folder, recording) / "rem.log").read_text().splitlines(True)
    frames = [
        mdtraj.load_netcdf(str(path), top=str(folder / "start.pdb")) for path in sorted(folder.glob("mdcrd.*"))[::-1]
    ]
    for path in [*folder.glob("mdcrd.*"), folder / "rem.log"]:
        path.unlink()
    for part, (first, last) in enumerate(((0, 25), (25, 40))):
        (folder / f"run{part}").mkdir()
        (folder / f"run{part}/rem.log").write_text("".join(lines[:2] + lines[2 + 5 * first : 2 + 5 * last]))
        for walker, own in enumerate(frames):
            text = "title\n"
            for frame in range(2 * first, 2 * last):
                values = [f"{value:8.3f}" for value in 10 * own.xyz[frame].ravel()]
                bath = recording.temperatures[recording.ensembles[walker][frame]]
                text += f"REMD {walker + 1:8d} {frame // 2:8d} {frame:8d} {bath:8.2f}\n"
                text += "".join("".join(values[k : k + 10]) + "\n" for k in range(0, len(values), 10))
            (folder / f"run{part}/crd{walker}").write_text(text)
    return folder


def test_ambers_restarts_are_joined(alanine_run, tmp_path):
    (tmp_path / "whole").mkdir()
    whole, joined = read(write_amber(tmp_path / "whole", read(alanine_run))), tmp_path / "parts"
    joined.mkdir()
    recording = read(amber_parts(joined, read(alanine_run)))
    assert np.array_equal(recording.energies, whole.energies) and np.array_equal(recording.ensembles, whole.ensembles)
    assert recording.trajectory(2).xyz == pytest.approx(whole.trajectory(2).xyz, abs=1e-4)
    assert len(analyze(joined / "run1").assignments[0]) == 14  # whose structure is one folder up
    with pytest.raises(InputError, match=r"energies are in rem\.log"):
        read(sorted(joined.glob("run0/crd*")))


@pytest.mark.parametrize("line, kind", [("# HYBRID REMD:", "hybrid-solvent"), ("# Reservoir REMD:   2", "reservoir")])
def test_ambers_special_logs_are_refused_by_name(alanine_run, tmp_path, line, kind):
    log = write_amber(tmp_path, read(alanine_run)) / "rem.log"
    log.write_text(log.read_text().replace("# Rep#", f"{line}\n# Rep#"))
    with pytest.raises(InputError, match=kind):
        read(tmp_path)
