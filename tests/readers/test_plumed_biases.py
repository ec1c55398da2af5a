"""Real PLUMED runs in which the plain sum of the hills is not the bias, or the runs are not one ensemble."""

import shutil

import numpy as np
import pytest
from scipy import special

from engines import unpack
from helpers import K
from xtram import InputError
from xtram_workflows import analyze, read

X = np.linspace(-2.5, 2.5, 5000)
POTENTIAL = 6 * (X**2 - 1) ** 2 + X  # kT
EXACT = special.softmax(-POTENTIAL)[X > 0].sum()
OPTIONS = {"temperature": "300 K", "define": "right: x > 0"}
METAD = "m: METAD ARG=x SIGMA=0.12 HEIGHT=1.2 PACE=200 BIASFACTOR=8 TEMP=300"


@pytest.fixture
def runs(tmp_path):
    return unpack("plumed-biases", tmp_path)


def write(path, **columns):
    path.parent.mkdir(parents=True, exist_ok=True)
    header = "! FIELDS " + " ".join(name.replace("_bias", ".bias") for name in columns)
    np.savetxt(path, np.column_stack(list(columns.values())), header=header, comments="#")


def without_the_bias(folder):
    times, x, y = np.loadtxt(folder / "COLVAR").T[:3]
    write(folder / "COLVAR", time=times, x=x, y=y)


def remove(folder, *names):
    for path in [path for name in names for path in folder.rglob(name)]:
        path.unlink()


def biases(folder):
    return read(folder, temperature="300 K").reduced_energies[0][:, 0]


def doubts(analysis):
    """Those about the files, and not about the amount of sampling."""
    return [
        one for one in analysis.verdict.reasons if any(word in one for word in ("hills", "bias", "grid", "weights"))
    ]


def is_right(analysis, exact=EXACT):
    return abs(analysis.populations[0] - exact) < np.ptp(analysis.intervals[0]) < 2 * exact and not doubts(analysis)


@pytest.mark.parametrize("told_by", ["plumed.dat", "run.log"])
@pytest.mark.parametrize("case", ["interval", "from-grid", "over-grid", "from-hills", "frozen", "external"])
def test_the_bias_is_worked_out_as_plumed_printed_it(runs, case, told_by):
    folder = runs / case
    remove(folder, *{"plumed.dat", "run.log"} - {told_by})
    printed, analysis = biases(folder), analyze(folder, **OPTIONS)
    assert is_right(analysis) and ("xtram" in analysis.to_dict()["estimates"]) == (case in ("frozen", "external"))
    without_the_bias(folder)
    assert np.quantile(np.abs(biases(folder) - printed - np.median(biases(folder) - printed)), 0.95) < 0.1
    assert is_right(analyze(folder, **OPTIONS))


@pytest.mark.parametrize("case", ["interval", "from-grid", "from-hills", "frozen"])
def test_the_printed_bias_needs_no_input(runs, case):
    expected = biases(runs / case)
    remove(runs, "plumed.dat", "run.log", "GRID")
    assert np.ptp(biases(runs / case) - expected) < 0.05 and is_right(analyze(runs / case, **OPTIONS))


def test_the_heights_of_the_hills_tell_that_something_is_missing(runs):
    without_the_bias(runs / "from-grid")
    remove(runs, "GRID")
    assert any("grid that is not there" in one for one in doubts(analyze(runs / "from-grid", **OPTIONS)))
    remove(runs, "run.log")
    (runs / "from-grid/plumed.dat").write_text(f"{METAD}\nPRINT ARG=x,y FILE=COLVAR\n")
    assert any("their own heights" in one for one in doubts(analyze(runs / "from-grid", **OPTIONS)))
    without_the_bias(runs / "first")
    shutil.copy(runs / "interval/HILLS", runs / "first")
    assert any("another run's" in one for one in doubts(analyze(runs / "first", **OPTIONS)))


def test_copied_hills_count_once(runs, tmp_path):
    rows, lines = np.loadtxt(runs / "interval/COLVAR"), (runs / "interval/HILLS").read_text().splitlines(True)
    for name, part, hills in (("a", rows[:1001], lines[:505]), ("b", rows[1001:], lines)):
        write(tmp_path / "parts" / name / "COLVAR", time=part[:, 0], x=part[:, 1], y=part[:, 2])
        (tmp_path / "parts" / name / "HILLS").write_text("".join(hills))
        shutil.copy(runs / "interval/plumed.dat", tmp_path / "parts" / name)
    without_the_bias(runs / "interval")
    assert biases(tmp_path / "parts") == pytest.approx(biases(runs / "interval"), abs=1e-3)


@pytest.mark.parametrize("has_inputs", [True, False])
@pytest.mark.parametrize("stride", [1, 5])
def test_a_later_pass_over_the_trajectory_is_no_second_walker(runs, has_inputs, stride):
    folder, expected = runs / "first", biases(runs / "first")
    times, x, y, _ = np.loadtxt(folder / "COLVAR")[::stride].T
    grid = np.loadtxt(folder / "GRID")
    write(folder / "AGAIN", time=times / stride, x=x.round(2), y=y, m_bias=np.interp(x, grid[:, 0], grid[:, 1]))
    (folder / "again.dat").write_text(f"{METAD.replace('1.2', '0')} RESTART=YES\nPRINT ARG=* FILE=AGAIN\n")
    remove(folder, *[] if has_inputs else ["*.dat", "run.log"])
    numbers = analyze(folder, **OPTIONS).to_dict()
    assert numbers["walkers"] == 1 and numbers["files"]["passed_over"]["AGAIN"] == "it repeats the frames of COLVAR"
    assert biases(folder) == pytest.approx(expected)


@pytest.mark.parametrize("told_by", ["plumed.dat", "run.log", "the printed bias"])
def test_windows_of_walls(runs, told_by):
    folder = runs / "walls"
    remove(folder, *{"plumed.dat", "run.log"} - {told_by})
    recording = read(folder, temperature="300 K")
    for k, reduced in enumerate(recording.reduced_energies):
        printed = np.loadtxt(folder / f"w{k}/COLVAR")[:, 3:].sum(axis=1)
        assert reduced[:, k] * K * 300 == pytest.approx(printed, abs=0.15)
    assert len(recording.temperatures) == 11 and is_right(analyze(folder, **OPTIONS))


@pytest.mark.parametrize("told_by", ["plumed.dat", "the printed bias", "metadata"])
def test_windows_with_metadynamics_on_a_coupled_coordinate(runs, told_by):
    folder = runs / "sliced"
    remove(folder, *{"plumed.dat", "run.log"} - {told_by})
    options = OPTIONS
    if told_by == "metadata":
        lines = [f"w{k}/COLVAR {center:.2f} 120\n" for k, center in enumerate(np.linspace(-1.3, 1.3, 11))]
        (folder := folder / "metadata.txt").write_text("".join(lines))
        options = OPTIONS | {"energy_unit": "kJ/mol", "column": "x"}
    assert is_right(analyze(folder, **options))
    assert is_right(analyze(folder, **options | {"define": "up: y > 0"}), 0.5)


def test_fixed_biases_that_differ_are_windows(tmp_path):
    rng = np.random.default_rng(0)
    for k, center in enumerate(np.linspace(-1.4, 1.4, 9)):
        bias = 30 * np.log(np.cosh(3 * (X - center)))
        at = rng.choice(len(X), 3000, p=special.softmax(-POTENTIAL - bias / (K * 300)))
        write(tmp_path / f"COLVAR.{k}", time=np.arange(3000), x=X[at], b_bias=bias[at])
    analysis = analyze(tmp_path, bias="b", **OPTIONS)
    assert is_right(analysis) and analysis.to_dict()["source"] == "PLUMED umbrella sampling"


@pytest.mark.parametrize(
    "before, after, named",
    [
        ("UPDATE_IF ARG=x MORE_THAN=-1", "UPDATE_IF ARG=x END", "UPDATE_IF"),
        ("", "COMMITTOR ARG=x BASIN_LL1=1 BASIN_UL1=2", "COMMITTOR"),
        ("", "INCLUDE FILE=more.dat", "INCLUDE"),
        ("LOAD FILE=Pusher.cpp\np: PUSHER ARG=y", "", "PUSHER"),
        ("l: EXTRACV NAME=lambda", "", "EXTRACV"),
        ("e: ENSEMBLE ARG=y", "", "ENSEMBLE"),
        ("", "METAINFERENCE ARG=y PARAMETERS=1", "METAINFERENCE"),
        ("", "METAD ARG=y FLYING_GAUSSIAN", "FLYING_GAUSSIAN"),
        ("n: PYTORCH_MODEL FILE=m.pt ARG=x,y\nDUMPFORCES ARG=n.node-0 FILE=f\nFLUSH STRIDE=1", "", None),
        ("UPDATE_IF ARG=x MORE_THAN=0\nDUMPATOMS ATOMS=1 FILE=a.xyz\nUPDATE_IF ARG=x END", "", None),
        ("", "COMMITTOR ARG=x BASIN_LL1=1 BASIN_UL1=2 NOSTOP", None),
    ],
)
def test_what_may_change_the_weights_is_named(runs, before, after, named):
    path = runs / "interval/plumed.dat"
    path.write_text(path.read_text().replace("PRINT", f"{before}\nPRINT") + after)
    found = doubts(analyze(path.parent, **OPTIONS))
    assert any(named in one for one in found) if named else not found


def test_one_name_for_two_coordinates(runs):
    path = runs / "walls/w3/plumed.dat"
    path.write_text(path.read_text().replace("ATOMS=1,2", "ATOMS=1,3"))
    assert any("define x differently" in one for one in analyze(runs / "walls", **OPTIONS).verdict.reasons)


@pytest.mark.parametrize("files", ["input", "table", "table alone"])
def test_multithermal_opes(tmp_path, files):
    temperatures, energy = np.array([300, 400, 550, 750, 1000]), K * 300 * POTENTIAL
    logs = -np.outer(1 / (K * temperatures), energy)
    mixture = special.softmax(logs, axis=1).mean(axis=0)
    at = np.random.default_rng(0).choice(len(X), 20_000, p=mixture)
    bias = -K * 300 * np.log(mixture[at] / special.softmax(logs[0])[at])
    printed = {} if files == "table alone" else {"opes_bias": bias}
    write(tmp_path / "COLVAR", time=np.arange(len(at)), x=X[at], ene=energy[at], **printed)
    if files == "input":
        (tmp_path / "plumed.dat").write_text(
            "ene: ENERGY\necv: ECV_MULTITHERMAL ARG=ene TEMP=300 TEMP_MAX=1000\n"
            "opes: OPES_EXPANDED ARG=ecv.* PACE=500\nPRINT ARG=* FILE=COLVAR\n"
        )
    else:
        free = -K * 300 * (special.logsumexp(logs, axis=1) - special.logsumexp(logs[0]))
        columns = {f"DeltaF_{one}": np.full(20, value) for one, value in zip(temperatures, free, strict=True)}
        write(tmp_path / "DELTAFS", time=1000 * np.arange(20), rct=np.zeros(20), **columns)
    for target in (300, 600):
        exact = special.softmax(-POTENTIAL * 300 / target)[X > 0].sum()
        assert is_right(analyze(tmp_path, **OPTIONS | {"temperature": f"{target} K"}), exact)


def test_another_temperature_needs_the_energy(runs):
    with pytest.raises(InputError, match="only about 300 K"):
        analyze(runs / "first", temperature="400 K")
