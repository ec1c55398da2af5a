"""Markov models with names and times, against a chain whose kinetics are known exactly."""

import json

import numpy as np
import pytest
from deeptime.markov.msm import MaximumLikelihoodMSM

import xtram
from helpers import command
from support.chains import ENERGIES, exact_timescales, matrix_of, sampled
from xtram.data import frames_of
from xtram.results import markov_estimator
from xtram_workflows import analyze, plots

MATRIX, FRAME_TIME = matrix_of(ENERGIES), 2.0
LEFT, RIGHT = np.arange(7) < 2, np.arange(7) > 4
DEFINE = {"left": "x < 1.5", "right": "x > 4.5"}


def exact_passage(start, end):
    times, weights = np.zeros(7), np.exp(-ENERGIES) * start
    times[~end] = np.linalg.solve(np.eye((~end).sum()) - MATRIX[np.ix_(~end, ~end)], np.ones((~end).sum()))
    return weights @ times / weights.sum()


@pytest.fixture(scope="module")
def sites():
    frames = frames_of(sampled("fixed", 1, frames=60_000)[0])
    return frames.split(frames.states)[0]


@pytest.fixture(scope="module")
def table(sites, tmp_path_factory):
    path = tmp_path_factory.mktemp("chain") / "chain.csv"
    rows = np.column_stack(
        [FRAME_TIME * np.arange(len(sites)), np.full(len(sites), 300), 0 * sites, 0 * sites, sites, sites]
    )
    np.savetxt(path, rows, "%g", ",", header="time (ps),temperature (K),energy (kJ/mol),walker,state,x", comments="")
    return path


def test_state_sequences_alone_give_deeptimes_markov_model(sites):
    theirs = MaximumLikelihoodMSM(reversible=True, maxerr=1e-12, lagtime=3).fit_fetch(sites.astype(int))
    result = xtram.estimate(xtram.Dataset([sites]), lag=3)
    assert result.at(ensemble=0).populations == pytest.approx(theirs.stationary_distribution, abs=1e-6)
    assert result.timescales().value[0] == pytest.approx(theirs.timescales(1)[0], rel=1e-4)
    with pytest.raises(xtram.InputError, match="both ensembles and reduced_energies"):
        xtram.Dataset([sites], [0 * sites])


def test_the_model_has_names_and_real_times(table):
    analysis = analyze(table, define=DEFINE)
    model = analysis.markov_model()
    assert model.time_unit == "ps" and model.states[0] == "0 in left" and len(model.states) == 7
    steps = round(model.lag / FRAME_TIME)
    assert model.transition_matrix == pytest.approx(np.linalg.matrix_power(MATRIX, steps), abs=0.03)
    (value, *_), ((low, high), *_) = model.timescales
    assert abs(value - FRAME_TIME * exact_timescales()[0]) < high - low
    row = model.passage_times().loc["left", "right"]
    assert abs(row.time - FRAME_TIME * exact_passage(LEFT, RIGHT)) < row.high - row.low < 0.4 * row.time
    assert plots.timescales(analysis).get_xlabel() == "lag (ps)" and len(plots.chapman_kolmogorov(model).lines) == 6


def test_the_intervals_of_passage_times_cover():
    exact, covered = exact_passage(LEFT, RIGHT), 0
    for data in sampled("exchange", 60, frames=8000, seed=3):
        low, high = markov_estimator(xtram.estimate(data), 0, 1).passage_times([(LEFT, RIGHT)]).interval[0]
        covered += low <= exact <= high
    assert covered >= 52  # 57 are expected, give or take 1.7


@pytest.mark.parametrize("is_markovian", [True, False])
def test_the_chapman_kolmogorov_test_tells_a_poor_model(is_markovian, table, sites):
    analysis = analyze(table, labels=[sites if is_markovian else sites > 2], define={"left": "x < 2.5"})
    with pytest.warns(UserWarning, match="levelled off"):
        test = analysis.markov_model(lag="2 ps")._kinetics.chapman_kolmogorov()
    values, ends = test.estimated
    assert (np.abs(test.predicted - values) < np.ptp(ends, axis=-1)).all() == is_markovian


def test_the_report_has_passage_times_and_the_test(table, tmp_path):
    states = [word for name, text in DEFINE.items() for word in ("--define", f"{name}: {text}")]
    assert "left to right" in command("analyze", table, "--kinetics", *states, "--out", tmp_path).stdout
    first = json.loads((tmp_path / "results.json").read_text())["kinetics"]["passage_times_frames"][0]
    assert (first["from"], first["to"]) == ("left", "right") and (tmp_path / "figures/chapman-kolmogorov.png").is_file()


def test_no_model_where_the_target_was_not_simulated(well_run):
    with pytest.raises(xtram.InputError, match="not simulated"):
        analyze(well_run, temperature=1.5).markov_model()


def test_the_tica_coordinates_are_those_of_the_clusters(alanine_run):
    assert analyze(alanine_run).tica is None
    analysis = analyze(alanine_run, states="tica", tica_dimensions=2, clusters=4)
    points, clusters = np.concatenate(analysis.tica), np.concatenate(analysis.assignments)
    centers = np.array([points[clusters == one].mean(axis=0) for one in range(4)])
    assert (np.square(points[:, None] - centers).sum(axis=2).argmin(axis=1) == clusters).mean() > 0.97
