"""No file is silently misread or left out."""

import gzip
import os
import re
import resource
import shutil

import mdtraj
import netCDF4
import numpy as np
import pytest

import xtram
from engines import table_rows, unpack, write_amber, write_table
from helpers import command, one_message
from toy import arrays
from xtram import InputError
from xtram_workflows import analyze, read
from xtram_workflows.recording import _simulation


def test_demultiplexed_trajectories(tmp_path):
    original = read(unpack("gromacs-nvt", tmp_path))
    walkers, folders = (
        [original.trajectory(k) for k in range(4)],
        [tmp_path / f"T{name}" for name in (400, 310, 305, 300)],
    )

    def save(walker, path):
        with mdtraj.open(str(path), "w") as file:
            file.write(walker.xyz, walker.time, np.arange(0, 1001, 50), walker.unitcell_vectors)

    for k, (walker, folder) in enumerate(zip(walkers, folders, strict=True)):
        (folder / "md.xtc").unlink()
        save(walker, tmp_path / f"{k}_trajout.xtc")
    assert read(tmp_path).trajectory(2).xyz == pytest.approx(walkers[2].xyz, abs=1e-3)
    for k, folder in enumerate(folders):
        (tmp_path / f"{k}_trajout.xtc").rename(folder / "whole")
    with pytest.raises(InputError, match="jump at the swaps"):
        read(tmp_path)


def test_amber_trajectories_without_temp0(alanine_run, tmp_path):
    for path in sorted(write_amber(tmp_path, read(alanine_run)).glob("mdcrd.*")):
        with netCDF4.Dataset(path, "a") as file:
            file.renameVariable("temp0", "other")
        path.rename(tmp_path / f"walker{4 - int(path.suffix[1:])}")
    assert "has no temp0" in read(tmp_path).warnings[0]


def test_plumed_may_watch_an_exchange(tmp_path):
    expected = read(unpack("gromacs-nvt", tmp_path)).energies
    for path in tmp_path.glob("*/md.log"):
        path.write_text(path.read_text().replace("\nRepl ex", "\ndplumed =  0.000e+00  dE_Term =  1.0 (kT)\nRepl ex"))
    assert np.array_equal(read(tmp_path).energies, expected) and "PLUMED ran" in read(tmp_path).warnings[0]
    path.write_text(path.read_text().replace("dplumed =  0.000e+00", "dplumed =  1.000e-02"))
    with pytest.raises(InputError, match="-hrex"):
        read(tmp_path)


def test_frames_lost_to_unequal_strides(tmp_path):
    for path in unpack("gromacs-npt", tmp_path).glob("*/energy.xvg"):
        lines = path.read_text().splitlines(True)
        path.write_text(
            "".join([line for line in lines if line[0] in "#@"] + [line for line in lines if line[0] not in "#@"][::4])
        )
        path.with_name("md.edr").unlink()
    assert any(
        "Only 6 of each walker's 21" in warning and "nstenergy" in warning for warning in read(tmp_path).warnings
    )


@pytest.mark.parametrize(
    "name, text, sign",
    [
        ("HILLS", "#! FIELDS time x sigma_x height\n", "metadynamics"),
        ("bias.in", "d: DISTANCE ATOMS=1,2\nABMD ARG=d TO=1 KAPPA=5\n", "PLUMED's ABMD"),
        ("md.colvars.state", "x\n", "Colvars"),
        ("md.in", "title\n &cntrl igamd = 3 /\n", "Amber's igamd"),
        ("frames.log", "GROMACS mdrun\nInput Parameters:\n   awh   = true\n", "AWH"),
    ],
)
def test_signs_of_a_bias_beside_a_trajectory(alanine_run, tmp_path, name, text, sign):
    read(alanine_run).trajectory(0).save(str(tmp_path / "frames.xtc"))
    shutil.copy(alanine_run / "topology.pdb", tmp_path / "structure")
    (tmp_path / name).write_text(text)
    (tmp_path / "frames.xtc").rename(tmp_path / "frames.out")
    assert any(f"{name} shows {sign}" in reason for reason in analyze(tmp_path / "frames.out").verdict.reasons)


@pytest.mark.parametrize(
    "name, text, message",
    [
        ("a.job0.0.history", "1000 0 300 331.2 -23.8\n2000 1 330 286.9 -27.2\n", "NAMD"),
        ("run.out", "Chemistry at HARvard Macromolecular Mechanics\n CHARMM>    repd nrep 4 exchange\n", "CHARMM"),
        ("COLVAR", "#! FIELDS time d m.bias m.d_cntr\n0 1 1 1\n1 2 1 2\n", "steered"),
        ("COLVAR", "#! FIELDS time d\n0 1\n1 2\n", "--bias none"),
    ],
)
def test_what_is_not_read_is_named(tmp_path, name, text, message):
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=message):
        read(tmp_path, temperature="300 K")


def test_lammps_with_packed_dumps_and_a_log_command(tmp_path):
    expected = read(unpack("lammps-lj", tmp_path))
    positions = expected.trajectory(1).xyz
    for walker in range(4):
        dump, log = tmp_path / f"dump.{walker}.lammpstrj", tmp_path / f"log.lammps.{walker}"
        (tmp_path / f"{dump.name}.gz").write_bytes(gzip.compress(dump.read_bytes()))
        dump.unlink()
        before, after = re.split(r"(?m)^(?=temper 1800 30 \$t)", log.read_text())
        log.write_text(f"{before}log run.$w.log\nlog run.{walker}.log\n")
        (tmp_path / f"run.{walker}.log").write_text(after)
    assert np.array_equal(read(tmp_path).energies, expected.energies)
    assert np.array_equal(read(tmp_path).trajectory(1).xyz, positions)
    for path in tmp_path.glob("*.gz"):
        path.unlink()
    assert "dump.0.lammpstrj, which was not used" in read(tmp_path).warnings[0]


def test_openmmtools_without_a_structure_and_with_older_quantities(tmp_path):
    expected = analyze(unpack("openmmtools", tmp_path)).results["mbar"].free_energies
    (tmp_path / "structure.pdb").unlink()
    with netCDF4.Dataset(tmp_path / "remd.nc", "a") as file:
        for number, temperature in enumerate(np.geomspace(300, 400, 4)):
            variable = file[f"thermodynamic_states/state{number}"]
            text = f"temperature: !Quantity {{unit: kelvin, value: {temperature}}}\n_Reporter__compatible_state: x\n"
            variable[:] = np.frombuffer(text.ljust(len(variable)).encode(), "S1")
    analysis = analyze(tmp_path)
    assert analysis.states == ["all"] and "positions in" in analysis.to_dict()["warnings"][0]
    assert analysis.results["mbar"].free_energies == pytest.approx(expected, abs=0.5)
    assert analysis.to_dict()["temperatures"] == pytest.approx(np.geomspace(300, 400, 4))


@pytest.mark.parametrize("units", ["-,ps,K,kJ/mol,", "#,(ps),(K),(kJ/mol),", ",[ps],[K],[kJ/mol],[-]"])
def test_a_row_of_units_under_the_header(tmp_path, units):
    run = arrays(frames=50)
    expected = read(write_table(tmp_path / "plain.csv", run))
    found = read(write_table(tmp_path / "units.csv", run, f"walker,time,temperature,energy,state\n{units}"))
    assert np.array_equal(found.reduced_energies, expected.reduced_energies)


def test_tables_at_and_past_their_limits(tmp_path):
    header, rows, path = "walker,time,temperature,energy (kJ/mol)", table_rows(arrays(frames=50)), tmp_path / "a.csv"

    def written(more, last, encoding="utf-8"):
        path.write_text(
            "".join([f"{header},{more}\n", *(f"{','.join(row[:4])},{last(row)}\n" for row in rows)]), encoding
        )
        return path

    assert analyze(written("state", lambda row: 999_999 * int(row[4] != "0"))).states == ["0", "999999"]
    assert "Western European" in read(written("state", lambda row: "да" + row[4], "cp1251")).warnings[0]
    assert any(
        "column bias" in one for one in analyze(written("state,bias", lambda row: f"{row[4]},1")).verdict.reasons
    )
    with pytest.raises(InputError, match="5,001 features is over the limit"):
        read(written(",".join(f"f{k}" for k in range(5001)), lambda _: "1," * 5000 + "1"))


def write_windows(folder, centers, constant, sample, digits=6):
    lines = []
    for number, center in enumerate(centers):
        values = sample(center)
        np.savetxt(folder / f"w{number}", np.column_stack([np.arange(len(values)) * 2.6e-7, values]), f"%.{digits}f")
        lines.append(" ".join(map(str, [f"w{number}", *np.ravel(center), *[constant] * np.size(center)])))
    (folder / "metadata").write_text("\n".join(lines) + "\n")
    return folder / "metadata"


def test_windows_against_a_wall_with_times_that_repeat(tmp_path):
    """A flat surface beyond a stiff wall at 0.3."""
    rng, grid = np.random.default_rng(0), np.linspace(0.25, 0.9, 20_000)

    def sample(center):
        density = np.exp(
            -1000 * (grid - center) ** 2 + 1000 * max(0.3 - center, 0) ** 2 - 1e6 * np.minimum(grid - 0.3, 0) ** 2
        )
        return rng.choice(grid, 2000, p=density / density.sum())

    metadata = write_windows(tmp_path, np.arange(0, 0.75, 0.03), 2000, sample)
    analysis = analyze(metadata, temperature="1 kT", energy_unit="reduced", define=["a: x < 0.45", "b: x < 0.6"])
    assert analysis.to_dict()["frames"] == 50_000 and "against a wall" in analysis.to_dict()["warnings"][0]
    assert analysis.populations[0] / analysis.populations[:2].sum() == pytest.approx(0.5, abs=0.06)


def test_far_windows_add_nothing(tmp_path, monkeypatch):
    rng, axis = np.random.default_rng(0), np.arange(0, 3, 0.25)
    metadata = write_windows(
        tmp_path, [(x, y) for x in axis for y in axis[:5]], 100, lambda at: rng.normal(at, 0.158, (200, 2))
    )
    options = {"temperature": "300 K", "energy_unit": "kJ/mol"}
    stored = analyze(metadata, **options)
    monkeypatch.setattr(_simulation, "_MOST_STORED", 0)
    lazy = analyze(metadata, **options)
    for method, target in stored.targets.items():
        assert lazy.targets[method].populations == pytest.approx(target.populations, rel=1e-5)
        assert lazy.targets[method].intervals == pytest.approx(target.intervals, rel=1e-2)
    assert lazy.verdict == stored.verdict and lazy.convergence().populations == pytest.approx(
        stored.convergence().populations, rel=1e-3
    )
    twice = xtram.estimate(xtram.Dataset.combine([lazy.dataset] * 2), errors=False)
    assert twice.free_energies == pytest.approx(stored.results["xtram"].free_energies, abs=0.02)


@pytest.mark.slow
def test_running_out_of_memory_gives_one_message(tmp_path):
    rng, axis = np.random.default_rng(0), np.arange(0, 11, 0.25)
    metadata = write_windows(
        tmp_path, [(x, y) for x in axis for y in axis], 100, lambda at: rng.normal(at, 0.158, (50, 2))
    )
    done = command(
        *("analyze", metadata, "--temperature", "300K", "--energy-unit", "kJ/mol", "--bins", 300),
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (1_500_000_000,) * 2),
        env=os.environ | {"OMP_NUM_THREADS": "1"},
    )
    assert "not enough memory" in one_message(done, 1)
