"""What a run folder gives back."""

import shutil
from pathlib import Path

import mdtraj
import numpy as np
import pytest

import xtram_workflows
from helpers import K, alanine, extract, frames_of
from xtram import InputError


def test_an_opened_run(alanine_run):
    recording, frames = xtram_workflows.read(alanine_run), frames_of(alanine_run)
    assert np.shape(recording.reduced_energies) == (4, 80, 4)
    assert recording.reduced_energies[1] == pytest.approx(frames["potential"][:, 1] / (K * np.geomspace(300, 600, 4)))
    on_disk = mdtraj.load(alanine_run / "walker-001.trr", top=alanine_run / "topology.pdb")
    assert np.array_equal(recording.trajectory(1).xyz, on_disk.xyz) and on_disk.time[-1] == pytest.approx(8)


def test_coordinates_for_a_selection_at_their_own_interval(tmp_path):
    study = alanine(
        protocol="random-swapping",
        length="12 ps",
        swap_interval="2 ps",
        coordinate_interval="0.3 ps",
        save="not element H",
    )
    recording = xtram_workflows.read(xtram_workflows.run(study, tmp_path))
    assert len(recording.ensembles[0]) == 120 and recording.trajectory(0).xyz.shape == (40, 10, 3)
    analysis = xtram_workflows.analyze(recording, lag="0.6 ps")
    assert len(analysis.assignments[0]) == 40 and analysis.to_dict()["lag_frames"] == 2
    with pytest.raises(InputError, match=r"not a multiple of the time between frames \(0.3 ps\)"):
        xtram_workflows.analyze(recording, lag="0.1 ps")


@pytest.mark.parametrize(("by", "kind"), [("temperature", "xtc"), ("temperature", "dcd"), ("walker", "xtc")])
def test_export(alanine_run, tmp_path, by, kind):
    recording = xtram_workflows.read(alanine_run)
    xtram_workflows.export(alanine_run, tmp_path, by=by, format=kind)
    owners = np.argsort(recording.ensembles, axis=0)[2] if by == "temperature" else np.full(80, 2)
    assert by == "walker" or len(set(owners)) > 1
    everything = np.array([recording.trajectory(walker).xyz for walker in range(4)])
    exported = mdtraj.load(tmp_path / f"{by}-002.{kind}", top=tmp_path / "topology.pdb")
    assert exported.xyz == pytest.approx(everything[owners, np.arange(80)], abs=6e-4)
    table = np.loadtxt(tmp_path / f"{by}-002.csv", delimiter=",", skiprows=1)
    assert table[:, 1].tolist() == owners.tolist()
    assert table[:, 5] == pytest.approx(np.array(recording.energies)[owners, np.arange(80)])
    with pytest.raises(InputError, match="holds something else"):
        xtram_workflows.export(alanine_run, tmp_path)


def test_runs_of_one_study_combine_and_others_do_not(alanine_run, tmp_path):
    again = xtram_workflows.run(alanine("implicit", 4, length="4 ps") | {"seed": 2}, tmp_path / "again")
    combined = xtram_workflows.analyze([alanine_run, again])
    assert combined.to_dict()["frames"] == 480
    assert np.array_equal(combined.assignments[5], xtram_workflows.analyze(again).assignments[1])
    with pytest.raises(InputError, match="the system"):
        xtram_workflows.read([alanine_run, xtram_workflows.run(alanine("vacuum", 4), tmp_path / "vacuum")])
    with pytest.raises(InputError, match="not independent"):
        xtram_workflows.read([again, shutil.copytree(again, tmp_path / "copy")])
    with pytest.raises(InputError, match="twice"):
        xtram_workflows.read([again, again])


def test_a_run_stored_in_format_1_opens_and_resumes(tmp_path):
    """The archive is the study inside it, run by the first release. It must never be made again."""
    extract(Path(__file__).with_name("format-1.tar.xz"), tmp_path)
    recording = xtram_workflows.read(tmp_path)
    assert np.shape(recording.reduced_energies) == (3, 20, 3) and recording.trajectory(2).n_frames == 10
    psi = np.degrees(mdtraj.compute_psi(recording.trajectory(2))[1][:, 0])
    assert recording.features["dihedral"][2][1::2] == pytest.approx(psi, abs=0.01)
    (tmp_path / "study.toml").write_text(
        (tmp_path / "study.toml").read_text().replace('length = "2 ps"', 'length = "3 ps"')
    )
    longer = xtram_workflows.read(xtram_workflows.run(tmp_path / "study.toml", tmp_path))
    assert len(longer.energies[0]) == 30 and np.array_equal(longer.energies[0][:20], recording.energies[0])


@pytest.mark.parametrize("name", ["umbrellas", "flattened"])
def test_a_run_stored_in_format_2_opens_and_goes_on_in_the_batched_engine(tmp_path, name):
    """The archive is the studies inside it, run by the second release. It must never be made again."""
    folder = extract(Path(__file__).with_name("format-2.tar.xz"), tmp_path) / name
    before, study = frames_of(folder), folder / "study.toml"
    assert len(before) == 4 and xtram_workflows.status(folder).hardware["platform"] == "Reference"
    study.write_text(study.read_text().replace('length = "2 ps"', 'length = "3 ps"'))
    after = frames_of(xtram_workflows.run(study, folder))
    assert after.shape == (6, before.shape[1]) and after[:4].tobytes() == before.tobytes()
    assert xtram_workflows.status(folder).hardware["platform"] == "batched"
    assert np.abs(after["potential"][4:].mean(axis=(0, 1)) - before["potential"].mean(axis=(0, 1))).max() < 25


def test_our_trajectories_are_mdtrajs_and_one_that_was_rewritten_still_reads(alanine_run, tmp_path):
    folder = shutil.copytree(alanine_run, tmp_path / "run")
    path, ours = folder / "walker-001.trr", xtram_workflows.read(folder).trajectory(1)
    with mdtraj.formats.TRRTrajectoryFile(str(path)) as file:
        positions, times, steps, boxes, _ = file.read()
    assert np.array_equal(ours.xyz, positions) and np.array_equal(ours.time, times) and ours.unitcell_lengths is None
    with mdtraj.formats.TRRTrajectoryFile(str(tmp_path / "theirs.trr"), "w") as file:
        file.write(positions, times, steps, boxes)
    content = path.read_bytes()
    assert (tmp_path / "theirs.trr").read_bytes() == content

    # Without its boxes, as another program may save it.
    frames = np.frombuffer(content, np.uint8).reshape(len(positions), -1).copy()
    frames[:, 35] = 0
    path.write_bytes(np.delete(frames, slice(84, 120), axis=1).tobytes())
    assert np.array_equal(xtram_workflows.read(folder).trajectory(1).xyz, positions)
    path.write_bytes(content[: 384 * 7] + bytes(384) + content[384 * 8 :])
    damaged = xtram_workflows.read(folder)
    assert "walker-001.trr" in damaged.warnings[0] and "damaged" in damaged.warnings[0]
    sound = damaged.trajectory(1)  # which lies before or after the damage, as the commits happened to fall
    assert times[7] not in sound.time and np.array_equal(sound.xyz, positions[np.isin(times, sound.time)])
