"""The inputs of ../shared/faults/readers. Each kind also has a test that stands without them."""

import pytest

from xtram import InputError
from xtram_workflows import analyze

WINDOWS = {"temperature": "300 K", "energy_unit": "kJ/mol"}


@pytest.fixture
def faults(shared):
    return shared / "faults/readers"


@pytest.mark.parametrize(
    "path, message",
    [
        ("amber-special-logs/hybrid.log", "hybrid-solvent"),
        ("amber-special-logs/reservoir.log", "reservoir"),
        ("amber-trajectories-without-log", "energies are in rem.log"),
        ("namd-history/3-replicas", "NAMD"),
        ("openmmtools-one-line-yaml/no-iterations.nc", "no iterations yet"),
        ("too-many-temperatures/frames.csv", "limit of 2000"),
        ("wide-table/frames.csv.gz", "limit of 5,000"),
    ],
)
def test_refusals(faults, path, message):
    with pytest.raises(InputError, match=message):
        analyze(faults / path)


@pytest.mark.parametrize(
    "path, options, frames, words",
    [
        ("amber-chained-runs", {}, 236, "run.001/rem.crd.004"),
        ("amber-sorted-without-temp0", {}, 236, "has no temp0"),
        ("amber-topology-names", {}, 236, "'ala.top': 'the structure'"),
        ("amber-trajectories-ignored/ascii", {}, 236, "'III', 'IV'"),
        ("amber-trajectories-ignored/netcdf-named-crd", {}, 236, "'III', 'IV'"),
        ("amber-umbrella-folder", {}, 1000, "Amber umbrella sampling"),
        ("biased-run-as-plain/awh", {}, 2001, "md.log shows AWH"),
        ("biased-run-as-plain/plumed-files-beside/md.xtc", {}, 2001, "HILLS shows metadynamics"),
        ("lammps-dumps-ignored/gz", {"clusters": 2}, 300, "positions of one walker"),
        ("lammps-dumps-ignored/xyz", {}, 300, "d.0.xyz, which was not used"),
        ("lammps-log-command", {}, 300, "run.0.log"),
        ("large-state-number", {}, 150, "['0', '999999']"),
        ("legacy-code-pages/gbk.csv", {}, 180, "Western European"),
        ("openmmtools-no-structure", {}, 78, "--topology"),
        ("openmmtools-one-line-yaml/one-line.nc", {}, 78, "[300.0, 330.0]"),
        ("plumed-monitor-as-hrex/run", {}, 84, "PLUMED ran"),
        ("repeated-times", WINDOWS, 6000, "'warnings': []"),
        ("stride-mismatch/run", {}, 24, "nstenergy"),
        ("unit-blamed", WINDOWS | {"bins": 12}, 21000, "A window may be trapped"),
    ],
)
def test_what_is_read_and_said(faults, path, options, frames, words):
    numbers = analyze(faults / path, **options).to_dict()
    assert numbers["frames"] == frames and words in str(numbers)


@pytest.mark.parametrize(
    "path, options, right",
    [
        ("pull-dihedral-period", {"per_radian": True, "skip": "1 ps", "define": "a: 0 < x < 120"}, 0.153),
        ("second-bias-ignored", {"define": "a: d > 0"}, 0.967),
    ],
)
def test_right_values(faults, path, options, right):
    low, high = analyze(faults / path, **WINDOWS, **options).intervals[0]
    assert low < right < high


def test_demultiplexed_files_equal_the_originals(faults):
    found, expected = (analyze(faults / "demuxed-trajectories" / name).to_dict() for name in ("demuxed", "original"))
    assert found["estimates"] == expected["estimates"]
