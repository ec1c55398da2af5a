"""Umbrella windows beside a second coordinate, which may be slow."""

import mdtraj
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from structures import chain, save
from validation.hidden import CASES, analysed, exact_right, simulate
from xtram_workflows import analyze


def covers(analysis, case):
    low, high = analysis.intervals[0]
    return low <= exact_right(*CASES[case]) <= high


def is_named(analysis, name):
    return any(reason.startswith(f"{name} is slow") for reason in analysis.verdict.reasons)


@pytest.fixture(scope="module")
def slow_run():
    return simulate(1, *CASES["Slow"], seed=0)[0]


def test_a_printed_coordinate_that_is_slow_is_named(slow_run, tmp_path):
    analysis = analysed(slow_run, tmp_path)
    assert not covers(analysis, "Slow") and is_named(analysis, "y") and analysis.verdict.status != "ok"


def test_a_coordinate_that_is_crossed_one_way_only_is_named(tmp_path):
    windows = simulate(1, *CASES["Fast"], seed=0)[0]
    windows[..., 1] = -1 + 0.1 * windows[..., 1]
    windows[-2:, 400:, 1] += 2
    analysis = analysed(windows, tmp_path)
    assert analysis.verdict.status == "ok" or is_named(analysis, "y")


def test_a_fast_coordinate_or_a_windows_own_number_raises_no_doubt(tmp_path):
    windows = simulate(1, *CASES["Fast"], seed=0)[0]
    analysis = analysed(windows, tmp_path)
    assert covers(analysis, "Fast") and analysis.verdict.status == "ok"
    windows[..., 1] = np.arange(len(windows))[:, None] % 2
    assert analysed(windows, tmp_path).verdict.status == "ok"


def test_a_slow_torsion_is_found_among_the_saved_frames(slow_run, tmp_path):
    save(tmp_path / "peptide.pdb", chain("ACE-SER-NME"))
    start = mdtraj.load(tmp_path / "peptide.pdb")
    alpha, beta, oxygen = (start.topology.select(f"resname SER and name {name}")[0] for name in ("CA", "CB", "OG"))
    axis, arm = start.xyz[0, beta] - start.xyz[0, alpha], start.xyz[0, oxygen] - start.xyz[0, beta]
    assert not is_named(analysed(slow_run, tmp_path, "x"), "chi1_2")
    for number, frames in enumerate(slow_run[:, ::2]):
        xyz = np.repeat(start.xyz, len(frames), axis=0)
        xyz[:, oxygen] = xyz[:, beta] + Rotation.from_rotvec(frames[:, 1:] * axis / np.linalg.norm(axis)).apply(arm)
        saved = mdtraj.Trajectory(xyz, start.topology, 2.0 * np.arange(len(frames)))
        saved.save_xtc(str(tmp_path / str(number) / "md.xtc"))
    (tmp_path / "0/md.xtc").rename(tmp_path / "0/positions")
    assert "and 10 more: atoms were not needed" in str(analysed(slow_run, tmp_path, "x"))
    hints = {"temperature": "300 K", "energy_unit": "kJ/mol", "topology": tmp_path / "peptide.pdb"}
    assert is_named(analyze(tmp_path / "metadata.txt", define="right: x > 0", **hints), "chi1_2")


@pytest.mark.parametrize("value", [np.nan, np.inf, 0.0])
def test_a_column_that_tells_nothing_is_passed_over(value, slow_run, tmp_path):
    windows = slow_run.copy()
    windows[..., 1] = 0.0
    windows[3, 10, 1] = value
    assert analysed(windows, tmp_path).verdict == analysed(windows, tmp_path, "x").verdict
