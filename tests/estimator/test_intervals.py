"""Bias and coverage over many seeded runs, against exact answers."""

import numpy as np
import pytest
from scipy.stats import norm

import xtram
import xtram_workflows
from helpers import model, standard_errors_off
from toy import Toy, arrays

TOY = Toy()


def test_intervals_of_every_quantity_cover_and_few_healthy_runs_are_flagged():
    between, edges = 1.2, np.array([-16.0, -9.0, -6.0, -3.0, 4.0])
    p = TOY.populations(between)
    in_bins = np.diff(norm.cdf(edges[:, None], np.array(TOY.means) - TOY.spread**2 / between, TOY.spread) @ p)
    covered, flagged = [], 0
    for run in TOY.sample(1500, runs=200):
        result = xtram.estimate(run.ladder())
        target = result.at(temperature=between)
        surface = target.surface(run.energies, bins=edges)
        # A surface is shifted by its own lowest bin, so put the exact one on the same footing.
        weights = np.histogram(run.energies, edges, weights=np.array(target.weights))[0] / np.diff(edges)
        pairs = [
            (result.at(ensemble=0).intervals[2], TOY.populations(1)[2]),
            (target.intervals[0], p[0]),
            (target.grouped({"excited": [1, 2], "ends": [0, 2]}).interval[1], p[0] + p[2]),
            (result.free_energy_intervals[3], TOY.free_energy(3)),
            (target.free_energy.interval, TOY.free_energy(between)),
            (target.expectation(run.energies).interval, TOY.mean_energy(between)),
            (result.heat_capacity([between]).interval[0], TOY.heat_capacity(between)),
            (result.melting_curve([between, 2.5]).interval[1, 1], TOY.populations(2.5)[1]),
            (surface.intervals[3], -np.log(in_bins[3] / 7 / weights.max())),
        ]
        covered.append([low <= exact <= high for (low, high), exact in pairs])
        flagged += result.verdict.status != "ok"
    coverage = np.mean(covered, axis=0)
    assert ((coverage >= 0.90) & (coverage <= 0.99)).all(), coverage
    assert flagged <= 20


@pytest.mark.slow
@pytest.mark.parametrize("method", ["mbar", "counting"])
def test_the_other_estimators_cover(method):
    ends = np.array(
        [xtram.estimate(run.ladder(), method).at(ensemble=0).intervals[1] for run in TOY.sample(1500, 200, seed=1)]
    )
    assert 0.90 <= np.mean((ends[:, 0] <= TOY.populations(1)[1]) & (TOY.populations(1)[1] <= ends[:, 1])) <= 0.99


@pytest.mark.slow
@pytest.mark.parametrize("each", [2, 6])
def test_combined_runs_cover(each):
    runs = [run.ladder() for run in TOY.sample(400, 200 * each, seed=2)]
    combined = (xtram.Dataset.combine(runs[start : start + each]) for start in range(0, len(runs), each))
    ends = np.array([xtram.estimate(data).at(ensemble=0).intervals[1] for data in combined])
    assert 0.90 <= np.mean((ends[:, 0] <= TOY.populations(1)[1]) & (TOY.populations(1)[1] <= ends[:, 1])) <= 0.99


def bias_in_standard_errors(results):
    values = np.array([result.at(ensemble=0).populations[2] for result in results])
    return abs(values.mean() - TOY.populations(1)[2]) / (values.std(ddof=1) / np.sqrt(len(values)))


@pytest.mark.parametrize(("swap", "stride", "lag"), [(1, 1, 1), (5, 1, 3), (5, 1, 15), (1, 3, 1), (1, 10, 1)])
def test_the_counting_rule_is_unbiased_however_swaps_and_frames_interleave(swap, stride, lag):
    runs = TOY.sample(1500, 40, seed=3, swap=swap, stride=stride)
    results = [xtram.estimate(run.ladder(next_ensembles=run.following), lag=lag, errors=False) for run in runs]
    assert bias_in_standard_errors(results) < 3.5


def test_dropping_interrupted_pairs_biases_the_double_well_and_our_rule_does_not(tmp_path):
    """Declared as random swapping, only pairs within one stay count, which is the paper's rule."""
    run = xtram_workflows.run(model(repeats=24, length="400000 steps", frame_interval="20 steps"), tmp_path)
    errors = []
    for protocol, discard in (("equilibrium", None), ("random-swapping", 0)):
        recording = xtram_workflows.read(run)
        parts = recording.states, recording.ensembles, recording.energies
        repeats = ([part[k : k + 4] for part in parts] for k in range(0, 96, 4))
        data = (xtram.Dataset.from_temperatures(*one, recording.temperatures, "reduced", protocol) for one in repeats)
        found = [
            xtram.estimate(one, lag=15, errors=False, discard=discard).at(ensemble=0).populations[0] for one in data
        ]
        errors.append(standard_errors_off(np.array(found), 0.00818629, blocks=24))
    assert errors[0] < 3.5 and errors[1] > 5


@pytest.mark.parametrize("rule", ["optimal", "metropolis"])
def test_unequal_counts(rule):
    found = []
    for run in TOY.sample(3200, 30, seed=4, swap=0):
        parts = ([one[k, : 3200 >> k] for k in range(4)] for one in (run.states, run.ensembles, run.reduced))
        found.append(xtram.estimate(xtram.Dataset(*parts), rule=rule, errors=False).free_energies[3])
    assert abs(np.mean(found) - TOY.free_energy(3)) < 3.5 * np.std(found) / np.sqrt(30)


def test_short_walkers_out_of_equilibrium_fool_mbar_but_not_xtram():
    pieces = []
    for run in TOY.sample(8, 3000, seed=5, swap=0):
        pieces += [
            (run.states[k], run.ensembles[k], run.energies[k])
            for k in range(4)
            if run.states[k, 0] == 2 or len(pieces) % 7 == 0
        ]
    data = xtram.Dataset.from_temperatures(*zip(*pieces, strict=True), TOY.temperatures, "reduced")
    ours, theirs = (xtram.estimate(data, method).at(ensemble=0) for method in ("xtram", "mbar"))
    assert abs(ours.populations[2] - TOY.populations(1)[2]) < np.diff(ours.intervals[2])[0]
    assert theirs.populations[2] > 2 * TOY.populations(1)[2] and theirs.verdict.status == "unreliable"
    assert ours.verdict.status == "ok"


def test_a_state_seen_only_far_from_the_target_gets_no_narrow_interval():
    run = arrays()
    hottest = np.unravel_index(run.energies[:, 1:-1].argmax(), (4, 1498))
    run.states[hottest[0], hottest[1] + 1] = 3
    target = xtram.estimate(run.ladder(), "mbar").at(ensemble=0)
    assert 0 < target.populations[3] < 1e-6
    assert target.intervals[3, 0] == 0 and target.intervals[3, 1] > 1e-4


def test_scans():
    run = arrays(frames=1000)
    scan = xtram.convergence(run.ladder(), [0.001, 0.25, 1], temperature=1.1, groups=[[0], [1, 2]])
    start = xtram.Dataset.from_temperatures(
        run.states[:, :250], run.ensembles[:, :250], run.energies[:, :250], run.temperatures, "reduced"
    )
    assert scan.frames.tolist() == [4, 1000, 4000] and np.isnan(scan.populations[0]).all()
    assert scan.populations[1, 0] == pytest.approx(xtram.estimate(start).at(temperature=1.1).populations[0])
    general = xtram.convergence(run.general(), [0.25], reduced_energies=run.energies / 1.1)
    assert general.populations[0, 0] == pytest.approx(scan.populations[1, 0], abs=1e-6)
    lags = xtram.lag_scan(run.ladder(), [1, 3, 5000], ensemble=0)
    assert lags.intervals[1] == pytest.approx(xtram.estimate(run.ladder(), lag=3).at(ensemble=0).intervals)
    assert np.isnan(lags.populations[2]).all()
    with pytest.raises(xtram.InputError, match="exactly one"):
        xtram.lag_scan(run.ladder())


def test_a_surface_in_two_dimensions_is_the_weighted_histogram():
    run = arrays()
    target = xtram.estimate(run.ladder()).at(temperature=1.5)
    surface = target.surface(run.energies, run.states, bins=(5, [-0.5, 0.5, 2.5]))
    density = np.histogram2d(
        run.energies.ravel(), run.states.ravel(), surface.edges, density=True, weights=np.ravel(target.weights)
    )[0]
    assert surface.free_energies == pytest.approx(-np.log(density / density.max()))
    assert surface.intervals.shape == (5, 2, 2)
