"""The facts listed for each sample of ../shared/formats."""

import numpy as np
import pytest

from xtram import InputError
from xtram_workflows import analyze, read
from xtram_workflows.files import read_series, read_text
from xtram_workflows.readers import ReaderNotes
from xtram_workflows.readers.gromacs import _log as _gromacs_log
from xtram_workflows.readers.gromacs._files import read_edr
from xtram_workflows.readers.lammps._log import read_thermo


@pytest.fixture
def formats(shared):
    return shared / "formats"


def facts(moves):
    return (
        len(moves),
        int((moves != np.arange(moves.shape[1])).sum()) // 2,
        _gromacs_log.walkers_in_slots(moves)[-1].tolist(),
    )


def test_gromacs_temperature_log(formats):
    log = _gromacs_log.read_exchange_log(formats / "gromacs/tremd-5.0.4.log", ReaderNotes())
    assert (len(log.ladder), log.ladder[0], log.ladder[-1], log.slot, log.temperature) == (16, 140, 170, 13, 166)
    assert facts(log.moves) == (200, 1235, [5, 8, 0, 15, 11, 3, 7, 4, 6, 2, 1, 12, 14, 9, 13, 10])
    with pytest.raises(InputError, match="one of 16 replicas"):
        read(formats / "gromacs/tremd-5.0.4.log")


def test_gromacs_hamiltonian_log(formats):
    path = formats / "gromacs/hrex-2019.4.log"
    events = _gromacs_log._Events(path)
    events.size = 10
    events.read(read_text(path))
    assert facts(np.array(events.moves)) == (250, 448, [9, 0, 2, 5, 3, 1, 6, 4, 8, 7])
    with pytest.raises(InputError, match="Hamiltonian"):
        read(path)


def test_edr(formats):
    rows = read_edr(formats / "gromacs/water-npt.edr")
    assert rows[:, :2].ravel() == pytest.approx([0, 7.835114, 4, 7.453197])


def test_series(formats):
    names = "gromacs/pullx.xvg", "gromacs/umbrella-dihed.xvg", "gromacs/umbrella-energies.xvg", "plumed/COLVAR"
    pull, dihedral, energies, colvar = (read_series(formats / name, ReaderNotes()) for name in names)
    assert (len(pull.times), pull.times[-1], pull["1"][-1], pull["1 ref"][-1]) == (3, 4.0, 0.374694, 0.428422)
    assert (len(dihedral.times), (dihedral.values > 180).sum(), dihedral.unit) == (501, 166, "deg")
    assert (len(energies.times), energies.names[1], energies["Potential"][0]) == (501, "Potential", -277697.09375)
    assert (len(colvar.times), colvar.names, colvar["phi"][-1]) == (1000, ["phi", "psi", "metad.bias"], -2.869395)
    assert colvar.periods == {"phi": (-np.pi, np.pi), "psi": (-np.pi, np.pi)}


def test_lammps_thermo(formats):
    tables = read_thermo(formats / "lammps/water-thermo.log", ReaderNotes())
    assert [len(table.rows) for table in tables] == [2, 2, 201]
    assert (tables[2]["Step"][-1], tables[2]["PotEng"][-1]) == (200400, -1010.0231)


def test_openmmtools(formats):
    six, legacy = (
        read(formats / "openmmtools" / name) for name in ("tremd-6-replicas.nc", "alanine_dipeptide_legacy.nc")
    )
    assert np.shape(six.ensembles) == (6, 150) and [path[-1] for path in six.ensembles] == [3, 5, 0, 1, 2, 4]
    assert six.temperatures == pytest.approx([300, 332.270, 368.011, 407.597, 451.440, 500], abs=1e-3)
    assert np.shape(legacy.reduced_energies) == (1, 2, 20) and legacy.temperatures[[0, -1]] == pytest.approx([300, 600])
    assert len(analyze(six).to_dict()["free_energies"]) == 6
    assert analyze(legacy).verdict.status == "unreliable"


def test_pytram(formats, tmp_path):
    analysis = analyze(formats / "pytram")
    assert [np.bincount(one).tolist() for one in analysis.assignments] == [[201, 89, 1710], [676, 668, 656]]
    exact = np.array([2, 1, 20]) / 23
    assert ((analysis.intervals[:, 0] < exact) & (exact < analysis.intervals[:, 1])).all()
    for name in ("traj-0.dat", "traj-1.dat"):
        np.savetxt(tmp_path / name, np.loadtxt(formats / "pytram" / name)[:, :2], "%d")
    (tmp_path / "b_K_i.dat").symlink_to(formats / "pytram/b_K_i.dat")
    assert analyze(tmp_path).populations == pytest.approx(analysis.populations)


def holds(analysis, value):
    return analysis.intervals[0][0] < value < analysis.intervals[0][1]


def test_pull_windows(formats):
    analysis = analyze(formats / "gromacs/pull", skip="1 ps", define="a: 0 < pull1 < 120")
    assert holds(analysis, 0.153) and analysis.targets["mbar"].grouped(analysis.groups).value[0] == pytest.approx(
        0.153, abs=0.003
    )


def test_lambda_states(formats):
    benzene, host = (analyze(formats / "gromacs/lambda" / name) for name in ("benzene-coulomb", "cb7-replica-exchange"))
    assert benzene.to_dict()["free_energies"] == pytest.approx([0, 1.6078, 2.5439, 2.9749, 3.0347], abs=1e-4)
    assert host.to_dict()["free_energies"][31] == pytest.approx(75.68, abs=0.005)


def test_metadynamics_and_opes(formats):
    metadynamics = analyze(formats / "plumed/metad", define="a: phi > 0")
    assert 0.021 < metadynamics.populations[0] < 0.0245 and holds(metadynamics, 0.026)
    opes = analyze(formats / "plumed/opes", temperature="1 kT", define="a: p.y < 0.8")
    assert holds(opes, 0.00555) and holds(opes, 0.0034)


def test_plumed_windows_without_a_bias_column(formats, tmp_path):
    folder = formats / "plumed/umbrella"
    centers = np.loadtxt(folder / "window_centers.txt")
    (tmp_path / "metadata").write_text(
        "".join(f"{folder}/COLVAR_window_{k}.dat {at} 24.305\n" for k, at in enumerate(centers))
    )
    analysis = analyze(tmp_path / "metadata", temperature="300 K", energy_unit="eV", define="a: zmin.1 < 2.8")
    near, far = analysis.targets["mbar"].grouped(analysis.groups).value
    assert np.log(far / near) == pytest.approx(15.36, abs=0.005) and holds(analysis, 1 / (1 + np.exp(15.36)))
