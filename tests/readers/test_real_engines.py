"""Runs of real engines. Who is who is checked by the coordinates, which know nothing of the exchange record."""

import shutil

import mdtraj
import netCDF4
import numpy as np
import pytest

import xtram_workflows
from engines import OPENMM_LADDER, unpack, write_amber
from helpers import K
from xtram import InputError
from xtram_workflows import analyze, read
from xtram_workflows.coordinates import molecular_features
from xtram_workflows.files import read_series
from xtram_workflows.readers import ReaderNotes
from xtram_workflows.recording import simulation_of


def assert_continuous(recording):
    """Each walker's next frame is nearer to its present one than any other walker's is."""
    trajectories = [recording.trajectory(walker) for walker in range(len(recording.ensembles))]
    positions = np.array([trajectory.xyz for trajectory in trajectories])
    moves = positions[:, None, 1:] - positions[None, :, :-1]
    if (box := trajectories[0].unitcell_lengths) is not None and positions.shape[2] == 22:
        moves -= box[0] * np.round(moves / box[0])
    assert (np.square(moves).sum(axis=(3, 4)).argmin(axis=1) == np.arange(len(positions))[:, None]).all()
    assert sum(len(set(path)) > 1 for path in recording.ensembles) > 1


@pytest.mark.parametrize("name", ["nvt", "npt", "nex", "parts", "appended"])
def test_gromacs(tmp_path, name):
    recording = read(sorted(unpack(f"gromacs-{name}", tmp_path).iterdir()))
    assert_continuous(recording)
    assert np.shape(recording.ensembles) == (4, 21)
    assert len(recording.warnings) == (name == "nex")  # whose logs have no dE_term to check against
    assert recording.temperatures == pytest.approx(
        300 + np.array([0, 12.25, 25, 38]) / (4 if name == "npt" else 1), abs=1e-3
    )
    # Ten attempts lie between two frames, so where a walker continues is often not where it is next seen.
    assert (np.array(recording.next_ensembles)[:, :-1] != np.array(recording.ensembles)[:, 1:]).any()
    assert analyze(tmp_path, lag="0.1 ps").to_dict()["frame_interval"] == "0.1 ps"


def test_gromacs_at_constant_pressure_from_edr_and_from_xvg(tmp_path):
    from_edr = read(unpack("gromacs-npt", tmp_path))
    coldest = read_series(tmp_path / "T400/energy.xvg", ReaderNotes())
    by_slot = np.take_along_axis(np.array(from_edr.energies), np.argsort(from_edr.ensembles, axis=0), axis=0)
    assert by_slot[0] == pytest.approx((coldest["Potential"] + 50 * 0.0602214 * coldest["Volume"])[::5], abs=1e-3)
    for path in tmp_path.glob("*/md.edr"):
        path.unlink()
    assert np.array(read(tmp_path).energies) == pytest.approx(np.array(from_edr.energies), abs=1e-3)


def test_gromacs_without_trajectories_has_every_energy_and_the_swap_at_each(tmp_path):
    with_frames = read(unpack("gromacs-nvt", tmp_path))
    for path in tmp_path.glob("*/*.xtc"):
        path.unlink()
    recording = read(tmp_path)
    assert np.array_equal(np.array(recording.next_ensembles)[:, ::5], with_frames.next_ensembles)
    assert analyze(recording).states == ["all"]


def test_gromacs_with_trr_files_under_other_names(tmp_path):
    expected = read(unpack("gromacs-nvt", tmp_path)).trajectory(1).xyz
    for path in tmp_path.glob("*/md.xtc"):
        with mdtraj.open(str(path)) as old, mdtraj.open(str(path.with_name("renamed.trr")), "w") as new:
            new.write(*old.read())
        path.unlink()
        path.with_suffix(".edr").rename(path.with_name("production.edr"))
    assert np.array_equal(read(tmp_path).trajectory(1).xyz, expected)


def test_molecules_are_made_whole_before_distances(tmp_path):
    recording = read(unpack("gromacs-nvt", tmp_path))
    assert np.ptp(recording.trajectory(0).xyz, axis=1).max() > 1.5  # broken across the box
    assert (
        np.max(
            molecular_features(simulation_of(recording).coordinates.trajectories, "distances", "not element H")[0][:]
        )
        < 0.8
    )


def test_gromacs_mistakes(tmp_path):
    unpack("gromacs-nvt", tmp_path)
    with pytest.raises(InputError, match=r"no log for the temperatures 312.2 K and 338 K"):
        read([tmp_path / "T400", tmp_path / "T305"])
    shutil.copy(tmp_path / "T400/#md.log.1#", tmp_path / "T400/warmup.log")
    with pytest.raises(InputError, match="two different exchange runs"):
        read(tmp_path)
    assert len(read(tmp_path.glob("*/md.log")).ensembles[0]) == 21
    (tmp_path / "T400/warmup.log").unlink()
    (tmp_path / "T400/em.gro").unlink()
    with pytest.raises(InputError, match="--topology"):
        analyze(tmp_path)
    shutil.copy(tmp_path / "T300/md.edr", tmp_path / "T310/md.edr")
    with pytest.raises(InputError, match="dE_term"):
        read(tmp_path)


@pytest.mark.parametrize(
    ("name", "file"),
    [
        ("gromacs-nvt", "T310/md.xtc"),
        ("gromacs-nvt", "T310/md.edr"),
        ("lammps-lj", "dump.2.lammpstrj"),
        ("lammps-lj", "log.lammps.1"),
    ],
)
def test_a_file_cut_off_is_used_up_to_its_last_whole_record(tmp_path, name, file):
    whole = read(unpack(name, tmp_path))
    positions, content = whole.trajectory(2).xyz, (tmp_path / file).read_bytes()
    (tmp_path / file).write_bytes(content[: int(0.7 * len(content)) + 1])
    cut = read(tmp_path)
    count = len(cut.ensembles[0])
    assert 5 < count < len(whole.ensembles[0]) and file in cut.warnings[0]
    assert np.array_equal(cut.trajectory(2).xyz, positions[:count])
    assert np.array_equal(cut.energies, np.array(whole.energies)[:, :count])


@pytest.mark.parametrize("name", ["lj", "npt"])
def test_lammps(tmp_path, name):
    recording = read(unpack(f"lammps-{name}", tmp_path))
    assert_continuous(recording)
    assert recording.temperatures == pytest.approx(np.array([50, 58, 54, 62]) / (100 if name == "lj" else 1))
    # The energy again, from the coordinates: totals, not per atom, and with pV.
    sigma, epsilon = (0.1, 1.0) if name == "lj" else (0.34, 0.238)
    trajectory = recording.trajectory(3)
    r = mdtraj.compute_distances(trajectory, np.transpose(np.triu_indices(32, 1))) / sigma
    work = 0 if name == "lj" else 200 * 1.01325 * 0.0602214 / 4.184 * trajectory.unitcell_volumes
    assert recording.energies[3] == pytest.approx(
        (4 * epsilon * (r**-12.0 - r**-6.0) * (r < 1.5)).sum(axis=1) + work, rel=0.004
    )
    assert len(analyze(tmp_path, selection="index 0 to 5", clusters=2).states) == 2


def test_lammps_slots_are_those_that_its_own_decisions_imply(tmp_path):
    """LAMMPS must accept a swap that lowers the reduced energy. Slots that are read wrongly would break that."""
    unpack("lammps-lj", tmp_path)
    for path in tmp_path.glob("dump*"):
        path.unlink()
    recording, checked = read(tmp_path), 0
    slots, following, energies = (
        np.array(one).T for one in (recording.ensembles, recording.next_ensembles, recording.energies)
    )
    for frame in range(2, len(slots), 3):  # frames come every 20 steps and attempts every 30: these are the even ones
        a, b = np.argsort(slots[frame])[[1, 2]]
        if (1 / recording.temperatures[1] - 1 / recording.temperatures[2]) * (
            energies[frame, a] - energies[frame, b]
        ) > 0:
            checked += 1
            assert (following[frame, a], following[frame, b]) == (2, 1)
    assert checked > 3


def test_amber_at_constant_pressure(alanine_run, tmp_path):
    plain, edges = read(write_amber(tmp_path, read(alanine_run))), np.linspace(30, 31, 80)
    for path in tmp_path.glob("mdcrd*"):
        with netCDF4.Dataset(path, "a") as file:
            file.createVariable("cell_lengths", "f8", ("frame", "spatial"))[:] = np.outer(edges, [1, 1, 1])
            file.createVariable("cell_angles", "f8", ("frame", "spatial"))[:] = np.full((80, 3), 109.4712206)
    with pytest.raises(InputError, match="--pressure"):
        read(tmp_path)
    work = read(tmp_path, pressure="2 bar").energies[0] - plain.energies[0]
    assert work * 4.184 == pytest.approx(2 * 0.0602214076 * 4 / 27**0.5 * (edges[1:-1:2] / 10) ** 3)


def test_openmmtools(tmp_path):
    recording = read(unpack("openmmtools", tmp_path))
    assert_continuous(recording)
    assert np.shape(recording.energies) == (4, 30) and recording.trajectory(0).n_frames == 15
    assert recording.temperatures == pytest.approx(np.geomspace(300, 400, 4))
    assert recording.energies[2][1::2] == pytest.approx(vacuum_energies(recording.trajectory(2).xyz), abs=0.1)
    assert analyze(tmp_path / "remd.nc").to_dict()["frame_interval"] == "0.1 ps"


def vacuum_energies(frames):
    import openmm

    from xtram_systems import alanine_dipeptide

    context = openmm.Context(
        alanine_dipeptide("vacuum", bias=None).system,
        openmm.VerletIntegrator(1),
        openmm.Platform.getPlatformByName("Reference"),
    )
    return [
        context.setPositions(frame) or context.getState(getEnergy=True).getPotentialEnergy()._value for frame in frames
    ]


def test_openmm(tmp_path):
    unpack("openmm", tmp_path)
    by_state, by_replica = (read(tmp_path / name, temperatures=OPENMM_LADDER) for name in ("by-state", "by-replica"))
    assert_continuous(by_state)
    assert by_state.trajectory(1).xyz == pytest.approx(by_replica.trajectory(1).xyz, abs=6e-4)
    assert by_state.energies[1] == pytest.approx(vacuum_energies(by_replica.trajectory(1).xyz), abs=0.1)
    with pytest.raises(InputError, match="--temperatures"):
        read(tmp_path / "by-state")
    with pytest.raises(InputError, match="does not fit"):
        read(tmp_path / "by-state", temperatures="300K,320K,340K,360K")


def test_openmm_with_volumes_and_with_unreported_swaps(tmp_path):
    folder = unpack("openmm", tmp_path) / "by-replica"
    plain, volumes = read(folder, temperatures=OPENMM_LADDER), np.random.default_rng(0).uniform(20, 21, (30, 4))
    np.savetxt(folder / "volume.csv", volumes, delimiter=",")
    with pytest.raises(InputError, match="--pressure"):
        read(folder, temperatures=OPENMM_LADDER)
    pressed = read(folder, temperatures=OPENMM_LADDER, pressure="2 bar")
    assert np.subtract(pressed.energies, plain.energies) == pytest.approx(2 * 0.0602214076 * volumes.T)
    header, *rows = (folder / "log.csv").read_text().splitlines()
    (folder / "log.csv").write_text(
        "\n".join([header, *(f"{2 * k + 2},{row.partition(',')[2]}" for k, row in enumerate(rows))]) + "\n"
    )
    assert "not recorded" in " ".join(analyze(folder, temperatures=OPENMM_LADDER, pressure="2 bar").verdict.reasons)


@pytest.mark.parametrize(
    ("wide", "offset", "blocks_each"), [(False, 0, 1), (True, 0, 1), (False, -123456, 1), (False, 0, 5)]
)
def test_amber(alanine_run, tmp_path, wide, offset, blocks_each):
    ours = read(alanine_run)
    theirs, kept = (
        read(write_amber(tmp_path, ours, wide, offset, blocks_each)),
        slice(2 * blocks_each - 1, -1, 2 * blocks_each),
    )
    assert np.array_equal(theirs.ensembles, np.array(ours.ensembles)[:, kept])
    assert np.array_equal(theirs.next_ensembles, np.array(ours.next_ensembles)[:, kept])
    assert np.array(theirs.energies) - offset == pytest.approx(np.array(ours.energies)[:, kept] / 4.184, abs=0.006)
    assert theirs.trajectory(1).xyz == pytest.approx(ours.trajectory(1).xyz[kept], abs=1e-6)
    assert theirs.reduced_energies[0][0, 0] == pytest.approx(theirs.energies[0][0] * 4.184 / (K * 300))


@pytest.mark.parametrize(
    ("mark", "kind"), [("Neibr#", "Hamiltonian"), ("N_prot", "pH"), ("# Dimension", "multi-dimensional")]
)
def test_amber_logs_of_other_kinds_are_refused_by_name(tmp_path, mark, kind):
    (tmp_path / "rem.log").write_text(f"# Replica Exchange log file\n# Rep#, {mark}\n# exchange 1\n")
    with pytest.raises(InputError, match=kind):
        read(tmp_path)


@pytest.mark.parametrize("suffix", ["xtc", "dcd", "nc", "trr", "pdb", "xyz"])
def test_plain_trajectories(alanine_run, tmp_path, suffix):
    ours = read(alanine_run)
    paths = [tmp_path / f"run{walker}.{suffix}" for walker in range(4)]
    for walker, path in enumerate(paths):
        ours.trajectory(walker).save(str(path))
    analysis = analyze(paths, topology=alanine_run / "topology.pdb", temperature="300 K")
    assert np.mean(np.equal(analysis.assignments, xtram_workflows.analyze(ours).assignments)) > 0.98
    assert analysis.to_dict()["frames"] == 320
