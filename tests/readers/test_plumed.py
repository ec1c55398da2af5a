"""PLUMED's files, written here from runs with exact answers."""

import bz2
import shutil

import numpy as np
import pytest
from scipy import special

from engines import ring_profile, unpack, write_umbrella
from helpers import K, slow
from support.metadynamics import THERMAL, exact_right, potential, simulate
from validation.metadynamics import CASES, analysed, outcome
from xtram import InputError
from xtram_workflows import analyze, read

RIGHT = {"define": "right: x > 0"}


@pytest.fixture(scope="module")
def runs():
    return simulate(2, 6000)


def weights_of(path, **options):
    return special.softmax(np.concatenate(read(path, **options).reduced_energies)[:, 0])


def is_right(analysis):
    return abs(analysis.populations[0] - exact_right()) < np.ptp(analysis.intervals[0]) < 2 * exact_right()


def test_metadynamics_by_naming_the_folder(runs, tmp_path):
    (runs.write(0, tmp_path) / "bck.0.COLVAR").write_text("#! FIELDS time x metad.bias\n0 1 1\n1 1 2\n")
    analysis = analyze(tmp_path, **RIGHT, out=tmp_path / "report")
    numbers = analysis.to_dict()
    assert is_right(analysis) and numbers["best"] == "mbar" and list(numbers["estimates"]) == ["mbar"]
    assert numbers["temperature"] == 300 and "kJ/mol" in numbers["warnings"][0] and analysis.verdict.status == "ok"
    assert numbers["files"] == {
        "used": {"COLVAR": "columns x and metad.bias", "HILLS": "the hills, for c(t)"},
        "passed_over": {"bck.0.COLVAR": "PLUMED's backup of an earlier run"},
    }
    assert "backup of an earlier run" in (tmp_path / "report/report.html").read_text()
    assert analyze(tmp_path, **RIGHT).populations[0] == analysis.populations[0]  # with the report in the folder
    with pytest.raises(InputError, match="heights of its hills"):
        analyze(tmp_path, temperature="350 K", energy_unit="kJ/mol")


def test_the_offset_is_the_exact_one(runs, tmp_path):
    x, (times, centers, _, heights, _) = np.linspace(-2, 2, 201), np.loadtxt(runs.write(0, tmp_path) / "HILLS").T
    biases = np.cumsum(0.9 * heights[:, None] * np.exp(-0.5 * ((x - centers[:, None]) / 0.12) ** 2), axis=0) / THERMAL
    exact = -special.logsumexp(special.log_softmax(-potential(x)) - biases, axis=1)
    ours = np.interp(
        times, np.arange(6000), runs.biases[0, :, 0, 0] / THERMAL - read(tmp_path).reduced_energies[0][:, 0]
    )
    assert np.ptp((ours - exact)[240:]) < 0.5 and np.ptp(exact[240:]) > 5


def test_the_bias_from_the_hills_alone(runs, tmp_path):
    printed = weights_of(runs.write(0, tmp_path))
    assert weights_of(runs.write(0, tmp_path, with_bias=False)) == pytest.approx(printed, rel=0.1, abs=1e-7)
    (tmp_path / "COLVAR").unlink()
    assert is_right(analyze(tmp_path, **RIGHT))


def test_rbias_in_other_units_and_under_any_label(runs, tmp_path):
    expected, rows = read(runs.write(0, tmp_path)).reduced_energies[0][:, 0], np.loadtxt(tmp_path / "COLVAR")
    (tmp_path / "HILLS").unlink()
    with pytest.raises(InputError, match="need c"):
        read(tmp_path, temperature="300 K")
    table = np.column_stack([1000 * rows[:, 0], rows[:, 1], rows[:, 2] / 4.184, expected * THERMAL / 4.184])
    np.savetxt(tmp_path / "COLVAR", table, header="! FIELDS time x b.bias b.rbias", comments="#")
    (tmp_path / "in.txt").write_text(
        "UNITS ENERGY=kcal/mol TIME=fs LENGTH=A\nx: DISTANCE ATOMS=1,2\nMETAD ...\n LABEL=b ARG=x # here\n "
        "TEMP=300\n... METAD\n"
        "UPPER_WALLS ARG=x AT=9 KAPPA=1 LABEL=top\nPRINT ARG=* FILE=COLVAR\n"
    )
    assert read(tmp_path).reduced_energies[0][:, 0] == pytest.approx(expected, abs=1e-5)
    numbers = analyze(tmp_path, define="right: x > 0 nm").to_dict()
    assert numbers["frame_interval"] == "1 ps" and "UPPER_WALLS is not printed" in numbers["warnings"][0]


@pytest.mark.parametrize("kind", ["overlapping", "from zero", "other files"])
def test_restarts(runs, tmp_path, kind):
    expected = weights_of(runs.write(0, tmp_path))
    for name in ("COLVAR", "HILLS"):
        lines, rows = (tmp_path / name).read_text().splitlines(), np.loadtxt(tmp_path / name)
        header = "\n".join(line[1:] for line in lines if line.startswith("#"))
        first, second = (
            rows[rows[:, 0] <= 3000 + 3 * (name == "COLVAR") * (kind == "overlapping")],
            rows[rows[:, 0] > 3000],
        )
        second[:, 0] -= 3000 * (kind == "from zero") + (kind == "from zero" and name == "COLVAR")
        np.savetxt(tmp_path / name, first, header=header, comments="#")
        with (
            bz2.open(tmp_path / f"{name}_next", "wb") if kind == "other files" else (tmp_path / name).open("ab") as file
        ):
            np.savetxt(file, second, header=header, comments="#")
    assert weights_of(tmp_path) == pytest.approx(expected, rel=1e-3) and len(read(tmp_path).ensembles) == 1


@pytest.mark.parametrize("settings", [{"frames": 2000, "walkers": 3}, slow({"frames": 8000, "axes": 2, "pace": 2})])
def test_several_walkers_and_parallel_bias(settings):
    analysis = analysed(simulate(1, **settings), 0)
    assert is_right(analysis) and not any("hills" in reason for reason in analysis.verdict.reasons)


def test_independent_runs_keep_their_own_hills(runs, tmp_path):
    for run in range(2):
        (tmp_path / f"run{run}").mkdir()
        runs.write(run, tmp_path / f"run{run}")
    together = read(tmp_path).reduced_energies
    assert together[1] == pytest.approx(read(tmp_path / "run1").reduced_energies[0])
    shutil.copy(tmp_path / "run0/HILLS", tmp_path / "run1")
    (tmp_path / "run1/HILLS").write_text("".join((tmp_path / "run0/HILLS").read_text().splitlines(True)[:60]))
    assert any("do not add up" in reason for reason in analyze(tmp_path / "run1").verdict.reasons)


def test_runs_that_have_not_converged_are_flagged():
    short = simulate(10, 300)
    assert not any(outcome(analysed(short, run))[2] for run in range(10))


@pytest.mark.slow
def test_metadynamics_intervals_cover():
    many = simulate(400, **CASES["Well-tempered, 8000 frames"])
    assert 0.90 <= np.mean([outcome(analysed(many, run))[1] for run in range(400)]) <= 0.98


def test_opes_beside_a_model_potential(tmp_path):
    """The bias flattens U = x²/2 to x²/8, so that x has the variance 4."""
    x = np.random.default_rng(0).normal(0, 2, 20_000)
    table = np.column_stack([np.arange(len(x)), x, x**2 / 2, -3 * x**2 / 8, np.cos(np.arange(len(x)))])
    np.savetxt(tmp_path / "COLVAR", table, header="! FIELDS time x u.bias b.bias b.zed", comments="#")
    options = {"temperature": "1 kT", "define": "tail: x > 1"}
    for bias, is_ok in ((None, False), ("b.bias", True)):
        analysis = analyze(tmp_path, bias=bias, **options)
        assert abs(analysis.populations[0] - special.ndtr(-1)) < np.ptp(analysis.intervals[0]) < 0.03
        assert any("u.bias is part of the model" in reason for reason in analysis.verdict.reasons) != is_ok
    with pytest.raises(InputError, match="no column 'c' for --bias"):
        analyze(tmp_path, bias="c.bias", **options)


def restrained(folder, extra=None):
    """The windows on a ring, with the restraint's bias printed. ``extra`` gives a second bias column."""
    metadata = write_umbrella(folder, "colvar", 600)
    expected = np.array(read(metadata, temperature="300 K", energy_unit="kJ/mol").reduced_energies)
    for window in range(12):
        times, chi, _ = np.loadtxt(folder / f"window{window}.dat").T
        more = {"metad.bias": extra(chi, times)} if extra else {}
        header = f"! FIELDS time chi r.bias {' '.join(more)}\n! SET min_chi -pi\n! SET max_chi pi"
        table = np.column_stack([times, chi, expected[window, :, window] * K * 300, *more.values()])
        np.savetxt(folder / f"window{window}.dat", table, "%.6f", header=header, comments="#")
    return metadata, expected


@pytest.mark.parametrize("told_by", ["bias", "inputs", "replicas", "logs"])
def test_restrained_windows(tmp_path, told_by):
    metadata, expected = restrained(tmp_path)
    metadata.unlink()
    centers = [f"{30 * k - 180}*pi/180" for k in range(12)]
    for k, center in enumerate(centers):
        if told_by == "inputs":
            (tmp_path / f"p{k}.in").write_text(
                f"r: RESTRAINT ARG=chi KAPPA=25 AT={center}\nPRINT ARG=* FILE=window{k}.dat\n"
            )
        if told_by == "replicas":
            (tmp_path / f"window{k}.dat").rename(tmp_path / f"out.{k}.dat")
        if told_by == "logs":
            lines = [
                "PLUMED is starting",
                "Action RESTRAINT",
                "  with label r",
                "  with arguments chi",
                f"  at {np.radians(30 * k - 180):.6f}",
            ]
            lines += [
                "  with harmonic force constant 25.0",
                "Action PRINT",
                f"  on file window{k}.dat",
                "END FILE: p",
                "KbT: 2.494339",
            ]
            (tmp_path / f"plumed{k}.out").write_text("".join(f"PLUMED: {line}\n" for line in lines))
    if told_by == "replicas":
        (tmp_path / "p.dat").write_text(
            f"RESTRAINT ARG=chi KAPPA=25 LABEL=r AT=@replicas:{','.join(centers)}\nPRINT FILE=out.dat ARG=*\n"
        )
    recording = read(tmp_path, temperature=None if told_by == "logs" else "300 K")
    found = np.array(recording.reduced_energies)
    assert np.sort(found, axis=None) == pytest.approx(np.sort(expected, axis=None), abs=0.02)
    assert not any("signs" in reason for reason in analyze(recording).verdict.reasons)


def test_a_second_bias_in_windows(tmp_path):
    options = {"temperature": "300 K", "energy_unit": "kJ/mol", "define": "top: -45 deg < chi < 45 deg"}
    metadata, _ = restrained(tmp_path, lambda chi, _: K * 300 * ring_profile(np.degrees(chi)))
    analysis = analyze(metadata, **options)
    assert abs(analysis.populations[0] - 0.25) < np.ptp(analysis.intervals[0]) < 0.2  # what is left is flat
    assert analyze(metadata, bias="none", **options).populations[0] < 0.15
    with pytest.raises(InputError, match="grows with time"):
        analyze(restrained(tmp_path, lambda chi, times: times / 10)[0], **options)
    with pytest.raises(InputError, match="neither the window's restraint nor one fixed function"):
        analyze(restrained(tmp_path, lambda chi, times: 0 * chi + 9 * np.cos(40 * chi[0]))[0], **options)
    metadata, _ = restrained(tmp_path)
    metadata.write_text(metadata.read_text().replace(" 25.0", " 12.5"))
    with pytest.raises(InputError, match=r"r\.bias is 2 times"):
        analyze(metadata, **options)


@pytest.mark.parametrize("case", ["rbias", "restart", "parallel", "windows"])
def test_real_plumed_reads_alike_from_its_input_and_from_its_log(case, tmp_path):
    folder, x = unpack("plumed", tmp_path) / case, np.linspace(-2.5, 2.5, 5000)
    exact = special.softmax(-6 * (x**2 - 1) ** 2 - x)[x > 0].sum()
    options = RIGHT | {"temperature": "300 K", "bias": "r" if case == "windows" else "m"}
    with_input = analyze(folder, **options)
    assert with_input.intervals[0][0] < exact < with_input.intervals[0][1] < 3 * exact
    assert any("PLUMED's input gave" in why for why in with_input.to_dict()["files"]["passed_over"].values())
    for path in folder.glob("plumed*.dat"):
        path.unlink()
    assert analyze(folder, **options).populations == pytest.approx(with_input.populations, rel=1e-4)
