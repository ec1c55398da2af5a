"""Whole runs on the batched engine: what it samples, how lanes are filled, and how a run goes on elsewhere."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import xtram_workflows
from helpers import (
    XTRAM,
    K,
    alanine,
    by_ensemble,
    command,
    frames_of,
    one_message,
    slope_in_standard_errors,
    slow,
    standard_errors_off,
    write_study,
)
from xtram import InputError
from xtram.numerics import simd
from xtram_workflows.sampling._pool import deal
from xtram_workflows.sampling.engines.batched._batch import Batch
from xtram_workflows.study import load_study, schedule_of

FREEDOM = 3 * 22 - 12 - 3  # less the constraints and the centre of mass
FAST = {"timestep": "4 fs", "swap_interval": "1 ps", "frame_interval": "1 ps", "platform": "batched"}


def dipeptide(**sampling):
    """Without the bias, so that its torsions mix within picoseconds."""
    study = alanine("implicit", **FAST | sampling)
    study["system"] |= {"hydrogen_mass": "3 amu", "bias": False}
    return study


@pytest.fixture
def lanes(monkeypatch):
    def use(count):
        monkeypatch.setenv("XTRAM_LANES", str(count))

    use(8)
    return use


def observables(folder):
    """(walkers, frames, 7): both energies, and the backbone's torsions."""
    import mdtraj

    frames, recording = frames_of(folder), xtram_workflows.read(folder)
    rows = []
    for walker in range(frames.shape[1]):
        path = recording.trajectory(walker)
        phi, psi = mdtraj.compute_phi(path)[1][:, 0], mdtraj.compute_psi(path)[1][:, 0]
        own = frames[:, walker]
        energies = own["potential"][:, 0], own["kinetic"], own["potential"][:, 0] ** 2
        rows.append(np.stack([*energies, np.cos(phi), np.cos(2 * phi), np.cos(psi), np.sin(psi)], axis=1))
    return np.array(rows)


@pytest.mark.parametrize(("temperature", "length"), [("700 K", 0.2), slow("700 K", 3), slow("400 K", 3)])
def test_it_samples_what_openmm_samples(tmp_path, temperature, length):
    common = {"protocol": "none", "swap_interval": None, "temperatures": temperature, "equilibration": "20 ps"}
    ours = dipeptide(**common, repeats=16, length=f"{2 * length} ns")
    theirs = dipeptide(**common, repeats=4, length=f"{length} ns", platform="Reference")
    means, errors = [], []
    for name, study in (("ours", ours), ("theirs", theirs)):
        values = observables(xtram_workflows.run(study, tmp_path / name))
        blocks = values.reshape(32, -1, values.shape[2]).mean(axis=1)
        means.append(blocks.mean(axis=0))
        errors.append(blocks.std(axis=0, ddof=1) / np.sqrt(len(blocks)))
    assert (np.abs(means[0] - means[1]) < 4 * np.hypot(*errors)).all()
    assert np.hypot(*errors)[1] < 0.01 * means[1][1]  # so that 4 % in the temperature would show


@pytest.mark.parametrize("width", simd.WIDTHS)
def test_temperatures_the_histograms_slope_and_independent_lanes(tmp_path, lanes, width):
    lanes(width)
    study = dipeptide(
        protocol="none",
        swap_interval=None,
        temperatures=["500 K", "600 K"],
        repeats=8,
        timestep="2 fs",
        friction="5 /ps",
        length="200 ps",
        frame_interval="0.2 ps",
    )
    frames = frames_of(xtram_workflows.run(study, tmp_path))
    assert xtram_workflows.status(tmp_path).hardware["lanes"] == width
    # Each repeat is a block.
    kinetic, potential = (values.T.reshape(8, 2, -1) for values in (frames["kinetic"], frames["potential"][..., 0]))
    exact = FREEDOM / 2 * K * np.array([500, 600])
    assert standard_errors_off(kinetic.swapaxes(1, 2).reshape(-1, 2), exact).max() < 4
    assert slope_in_standard_errors(potential[:, 0].ravel(), potential[:, 1].ravel(), (1 / 500 - 1 / 600) / K) < 4
    correlations = np.corrcoef(frames["kinetic"].T)[np.triu_indices(16, 1)]
    assert np.abs(correlations).max() < 5 / np.sqrt(len(frames)) and abs(correlations.mean()) < 0.015


def test_velocities_follow_every_swap(tmp_path, lanes):
    """Too little friction to mend a missing rescale."""
    study = dipeptide(count=4, repeats=4, length="400 ps", friction="0.5 /ps", swap_interval="0.2 ps", timestep="2 fs")
    frames = frames_of(xtram_workflows.run(study, tmp_path)).reshape(-1, 4)
    exact = FREEDOM / 2 * K * np.geomspace(300, 600, 4)
    assert standard_errors_off(by_ensemble(frames, frames["kinetic"]), exact).max() < 4


@pytest.mark.parametrize(
    ("walkers", "together", "workers", "lanes", "sizes"),
    [
        (16, 4, 2, 8, [8, 8]),
        (4, 4, 2, 8, [4]),
        (15, 5, 2, 8, [8, 7]),
        (15, 5, 3, 8, [5, 5, 5]),
        (10, 10, 2, 8, [5, 5]),
        (12, 3, 2, 16, [12]),
        (40, 4, 2, 8, [20, 20]),
        (5, 5, 4, 1, [2, 1, 1, 1]),
    ],
)
def test_walkers_are_dealt_in_whole_repeats_where_that_costs_nothing(walkers, together, workers, lanes, sizes):
    shares = deal(walkers, together, workers, lanes)
    assert list(map(len, shares)) == sizes and np.concatenate(shares).tolist() == list(range(walkers))


@pytest.mark.parametrize(
    ("width", "sampling", "repeats", "empty"),
    [
        (8, {"count": 4, "repeats": "auto", "workers": 2}, 4, 0),
        (16, {"count": 3, "repeats": "Auto"}, 5, 1),
        (4, {"count": 6, "repeats": "auto"}, 1, 2),
        (16, {"count": 3}, 1, 13),
        (8, {"count": 4, "repeats": "auto", "platform": "Reference"}, 1, 0),
    ],
)
def test_check_says_what_the_run_does(tmp_path, lanes, width, sampling, repeats, empty):
    lanes(width)
    study = dipeptide(**sampling)
    found = xtram_workflows.check(study)
    assert (found["repeats"], found["empty_lanes"]) == (repeats, empty)
    status = xtram_workflows.status(xtram_workflows.run(study, tmp_path))
    assert (found["walkers"], found["frames"]) == (status.walkers, status.frames)
    assert json.dumps(found["hardware"]) == json.dumps(status.hardware)


def test_check_from_the_command_line(tmp_path, lanes):
    done = command("check", write_study(tmp_path / "s.toml", dipeptide(platform=None)))
    assert (
        "batched, 1 worker(s) of 8 lanes" in done.stdout and 'leave 5 of 8 lanes empty. repeats = "auto"' in done.stdout
    )
    assert "stops" not in done.stdout
    done = command("check", write_study(tmp_path / "s.toml", dipeptide(target_error=0.05)))
    assert 'once the verdict is "ok" within ±0.05' in done.stdout
    explicit = alanine("explicit", platform="batched")
    assert "the NonbondedForce is periodic" in one_message(command("check", write_study(tmp_path / "s.toml", explicit)))
    lanes(5)
    with pytest.raises(InputError, match="XTRAM_LANES must be one of 4, 8, 16"):
        xtram_workflows.check(dipeptide())


def test_a_run_goes_on_at_another_width_and_on_the_other_engine(tmp_path, lanes):
    """With the repeats and the frames that it began with, and from the very positions and velocities."""
    before = np.zeros(0)
    for number, (width, platform) in enumerate([(8, "batched"), (16, "auto"), (8, "Reference"), (4, "batched")], 1):
        lanes(width)
        sampling = {"repeats": "auto", "platform": platform, "frame_interval": "4 fs", "swap_interval": "20 fs"}
        frames = frames_of(xtram_workflows.run(dipeptide(count=4, length=f"{number} ps", **sampling), tmp_path))
        assert frames.shape == (250 * number, 8) and frames.tobytes().startswith(before.tobytes())
        assert xtram_workflows.status(tmp_path).hardware["platform"] == platform.replace("auto", "batched")
        before = frames
    moves = np.diff(xtram_workflows.read(tmp_path).trajectory(5).xyz, axis=0).reshape(999, -1)
    assert np.abs(moves).max() < 0.03
    assert all(np.corrcoef(moves[joint - 2], moves[joint - 1])[0, 1] > 0.5 for joint in (250, 500, 750))


def test_a_set_up_keeps_its_repeats_on_another_width(tmp_path, lanes):
    study = dipeptide(count=4, repeats="auto", equilibration="20 ps")
    xtram_workflows.run(dipeptide(count=4, repeats="auto", equilibration="20 ps", wall_time="0.001 s"), tmp_path)
    assert xtram_workflows.status(tmp_path).walkers == 0
    lanes(16)
    assert xtram_workflows.status(xtram_workflows.run(study, tmp_path)).walkers == 8


@pytest.mark.parametrize("count", [4, 5])
def test_workers_ranks_and_commits_change_nothing(tmp_path, lanes, count):
    """With four ensembles each worker swaps by itself, and with five a repeat lies on both."""
    sampling = {"count": count, "repeats": "auto", "workers": 2, "length": "20 ps"}
    study = write_study(tmp_path / "study.toml", dipeptide(**sampling))
    mpi = [Path(sys.executable).with_name("mpiexec"), "-n", "2", XTRAM, "run", study, "--out", tmp_path / "mpi"]
    assert subprocess.run(mpi, capture_output=True, timeout=120).returncode == 0
    xtram_workflows.run(dipeptide(**sampling, checkpoint_interval="0 s"), tmp_path / "local")
    for name in ("frames.bin", "walker-014.trr"):
        assert (tmp_path / "mpi" / name).read_bytes() == (tmp_path / "local" / name).read_bytes()
    ensembles = frames_of(tmp_path / "local")["ensemble"].reshape(20, -1, count)
    assert (np.sort(ensembles) == np.arange(count)).all()
    assert len({repeat.tobytes() for repeat in ensembles.swapaxes(0, 1)}) == ensembles.shape[1]


def test_one_lane_that_blows_up_sends_the_run_back(tmp_path, monkeypatch):
    step, kicks = Batch.step, [3000]

    def kicked(batch, count):
        if kicks and batch.motion.clock[0] >= kicks[0]:
            batch.motion.velocities[4, :, 1] = kicks.pop()
        step(batch, count)

    monkeypatch.setattr(Batch, "step", kicked)
    frames = frames_of(xtram_workflows.run(dipeptide(length="20 ps", checkpoint_interval="0 s"), tmp_path))
    assert [retry["step"] for retry in xtram_workflows.status(tmp_path).retries] == [3000]
    assert len(frames) == 20 and frames["kinetic"].max() < 400


def test_a_step_that_is_too_long_ends_with_advice(tmp_path):
    with pytest.raises(xtram_workflows.RunError, match=r"blew up.*shorter time step"):
        xtram_workflows.run(dipeptide(timestep="20 fs", length="100 ps"), tmp_path)


def test_compiled_code_goes_to_the_users_cache_and_serves_another_molecule(tmp_path):
    def kernels_after(sequence):
        study = dipeptide() | {"system": {"sequence": sequence}}
        environment = os.environ | {"XDG_CACHE_HOME": str(tmp_path)}
        assert command("check", write_study(tmp_path / "s.toml", study), env=environment).returncode == 0
        return {path: path.stat().st_mtime_ns for path in (tmp_path / "xtram/kernels").iterdir()}

    assert kernels_after("ACE-ALA-NME") == kernels_after("ACE-ALA-ALA-NME") != {}


@pytest.mark.parametrize(
    ("sampling", "picoseconds"),
    [
        ({"length": "1 ns"}, 0.5),
        ({"length": "100 ns"}, 2),
        ({"length": "10 us"}, 200),
        ({"length": "300 ns", "swap_interval": "3 ps"}, 6),
        ({"length": "1 us", "coordinate_interval": "10 ps"}, 10),
        ({"length": "100001 ps"}, 1),
        ({"length": "1 us", "protocol": "random-swapping", "swap_interval": "10 ps"}, 2),
        ({"length": "1 us", "protocol": "random-swapping"}, 20),
    ],
)
def test_the_automatic_frame_interval(sampling, picoseconds):
    study = load_study(dipeptide(**{"frame_interval": "auto", "swap_interval": None} | sampling))
    schedule = schedule_of(study.sampling, False)
    assert schedule.frame == picoseconds * 250
    assert schedule.swap == 250 or len(sampling) > 1  # sparse frames do not slow the exchanges


def test_the_automatic_frame_interval_stays_when_a_run_grows(tmp_path):
    def study(length):
        sampling = {"temperatures": ["1 kT", "2 kT"], "length": f"{length} steps", "frame_interval": "auto"}
        return {"seed": 1, "system": {"name": "double-well"}, "sampling": sampling}

    assert xtram_workflows.check(study(1_000_000))["frames"] == 100_000
    xtram_workflows.run(study(1000), tmp_path)
    assert xtram_workflows.status(xtram_workflows.run(study(1_000_000), tmp_path)).frames == 200_000
