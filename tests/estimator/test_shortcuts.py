"""What makes large data quick changes neither the estimate, nor its intervals, nor the verdict."""

import numpy as np
import pytest
from scipy import special

import xtram
from toy import Toy
from xtram.solvers import _replicates


@pytest.fixture(scope="module")
def run():
    """Large enough for single precision, threads, polynomials in U, and energies that stay in their walkers' arrays."""
    toy = Toy(temperatures=tuple(np.geomspace(1, 3, 24)), means=tuple(np.linspace(0, 9, 14)), rate=0.05)
    return toy.sample(7500)[0]


def odds_of(result):
    target = result.at(ensemble=0)
    return special.logit(target.populations), np.diff(special.logit(target.intervals)).ravel()


def test_polynomials_in_the_energy_give_what_the_frames_give(run):
    by_cell, by_frame = xtram.estimate(run.ladder()), xtram.estimate(run.general())
    assert by_cell._fit.weights.rows is not None and by_frame._fit.weights.rows is None
    (values, widths), (other_values, other_widths) = odds_of(by_cell), odds_of(by_frame)
    assert values == pytest.approx(other_values, abs=1e-5) and widths == pytest.approx(other_widths, rel=0.03)
    assert by_cell.free_energies == pytest.approx(by_frame.free_energies, abs=1e-5)


def test_rough_replicates_give_the_widths_of_converged_ones(run, monkeypatch):
    rough = odds_of(xtram.estimate(run.ladder()))[1]
    monkeypatch.setattr(_replicates, "_LAST_STEP", 1e-6)
    monkeypatch.setattr(_replicates, "_LINEAR_TOLERANCE", 1e-6)
    assert rough == pytest.approx(odds_of(xtram.estimate(run.ladder()))[1], rel=0.05)


def test_threads_change_nothing(run, monkeypatch):
    """The states are lumped and the energies mislabelled, so that the verdict has several reasons to order."""
    found = []
    for threads in "12":
        monkeypatch.setenv("OMP_NUM_THREADS", threads)
        result = xtram.estimate(xtram.Dataset(run.states % 3, run.ensembles, 2 * run.reduced))
        found.append((result.verdict, result.at(ensemble=0).intervals.tolist()))
    assert found[0] == found[1] and found[0][0].reasons
