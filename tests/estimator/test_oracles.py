"""The estimator against independent programs, the paper's own iteration and reference values."""

import json

import numpy as np
import pytest
from deeptime.markov import TransitionCountEstimator
from deeptime.markov.msm import MaximumLikelihoodMSM
from numpy.testing import assert_allclose

import xtram
import xtram_workflows
from helpers import K, slow
from toy import Toy, arrays, paper_iteration
from xtram.solvers import _exchanges, _laplacian, _xtram
from xtram_systems import VonMisesBias


@pytest.mark.parametrize("lag", [1, 3])
@pytest.mark.parametrize("one_way", [False, True])
def test_one_ensemble_is_a_reversible_markov_model(lag, one_way):
    walkers = list(arrays(means=(0, 1, 2, 0.5, 1.5), rate=0.5).states)
    if one_way:
        walkers[0] = np.concatenate([walkers[0], [5] * 9])
    data = xtram.Dataset(walkers, [0 * one for one in walkers], [np.zeros((len(one), 1)) for one in walkers])
    counts = TransitionCountEstimator(lag, "sliding").fit_fetch(walkers).submodel_largest()
    expected = MaximumLikelihoodMSM(maxerr=1e-13).fit_fetch(counts).stationary_distribution
    result = xtram.estimate(data, lag=lag)
    assert_allclose(result.at(ensemble=0).populations[:5], expected, atol=1e-8)
    assert result.dropped_states == [5] * one_way


def test_a_chain_of_thousands_of_states():
    """On a chain, the reversible estimate is the product of the ratios of the observed jump probabilities."""
    rng, n = np.random.default_rng(0), 3000
    sweep = np.concatenate([np.arange(n), np.arange(n - 2, 0, -1)])
    starts = np.tile(np.arange(n - 1), 3)
    walkers = [
        np.repeat(np.append(sweep, 0), rng.integers(1, 9, len(sweep) + 1)),
        *np.c_[starts, starts + 1][rng.random(len(starts)) < 0.01],
    ]
    pairs = np.concatenate([np.c_[one[:-1], one[1:]] for one in walkers])
    up, down = (
        np.bincount(pairs[np.diff(pairs)[:, 0] == way, 0], minlength=n) / np.bincount(pairs[:, 0]) for way in (1, -1)
    )
    exact = np.concatenate([[0], np.cumsum(np.log(up[:-1] / down[1:]))])
    result = xtram.estimate(
        xtram.Dataset(walkers, [0 * one for one in walkers], [np.zeros((len(one), 1)) for one in walkers]), errors=False
    )
    found = np.log(result.at(ensemble=0).populations)
    assert result.converged
    assert_allclose(found - found[0], exact, atol=1e-5)


def mbar(reduced, ensembles):
    import pymbar

    order = np.argsort(ensembles, kind="stable")
    solved = pymbar.MBAR(reduced[order].T, np.bincount(ensembles, minlength=reduced.shape[1]), solver_protocol="robust")
    return solved.f_k - solved.f_k[0], solved.weights()[np.argsort(order)]


def test_one_state_is_mbar_on_the_same_samples():
    run = arrays()
    result = xtram.estimate(xtram.Dataset(0 * run.states, run.ensembles, run.reduced))
    expected, _ = mbar(run.reduced[:, :-1].reshape(-1, 4), run.ensembles[:, 1:].ravel())
    assert_allclose(result.free_energies, expected, atol=1e-6)


def test_mbar_is_pymbar_with_unequal_counts_and_an_empty_ensemble():
    run = Toy().sample(1600, swap=0)[0]
    parts = [(run.states[k, :n], run.ensembles[k, :n], run.reduced[k, :n]) for k, n in ((3, 200), (0, 1600), (2, 700))]
    result = xtram.estimate(xtram.Dataset(*zip(*parts, strict=True)), "mbar")
    states, ensembles, reduced = map(np.concatenate, zip(*parts, strict=True))
    free_energies, weights = mbar(reduced, ensembles)
    assert_allclose(result.free_energies, free_energies, atol=1e-6)
    assert_allclose(result.at(ensemble=1).populations, np.bincount(states, weights[:, 1]), atol=1e-6)
    assert_allclose(np.concatenate(result.at(ensemble=1).weights), weights[:, 1], rtol=1e-5)


@pytest.mark.parametrize(("lag", "rule"), [(1, "optimal"), (4, "optimal"), (1, "metropolis")])
@pytest.mark.parametrize("iterative", [False, True])
def test_newton_is_the_papers_fixed_point(lag, rule, iterative, monkeypatch):
    if iterative:
        monkeypatch.setattr(_laplacian, "_DIRECT_NODES", 0)
    run = arrays(frames=2000)
    free_energies, populations = paper_iteration(run.states, run.ensembles, run.reduced, lag, rule)
    for data in (run.ladder(), run.general()):
        result = xtram.estimate(data, lag=lag, rule=rule)
        assert result.converged
        assert_allclose(result.free_energies, free_energies, atol=1e-6)
        assert_allclose([result.at(ensemble=k).populations for k in range(4)], populations, atol=1e-6)


def test_counting_is_the_histogram():
    run = arrays()
    cold = run.states[run.ensembles == 0]
    result = xtram.estimate(run.ladder(), "counting")
    assert_allclose(result.at(temperature=1).populations, np.bincount(cold) / len(cold))
    with pytest.raises(ValueError, match="not simulated"):
        result.at(temperature=1.1)


def test_tram_agrees_with_xtram_and_with_deeptimes_own_counting():
    from deeptime.markov.msm import TRAM

    run = Toy().sample(1500, swap=0)[0]
    ours, tram = (xtram.estimate(run.ladder(), method) for method in ("xtram", "tram"))
    plain = TRAM(maxiter=20000, maxerr=1e-8).fit_fetch((list(run.states), list(run.reduced)))
    assert tram.converged
    assert_allclose(tram.free_energies, plain.therm_state_energies - plain.therm_state_energies[0], atol=0.01)
    assert_allclose(tram.at(ensemble=0).populations, ours.at(ensemble=0).populations, atol=0.01)
    assert tram.verdict.status == "ok"


def test_tram_takes_walkers_that_swap_at_every_frame():
    target = xtram.estimate(arrays(frames=4000).ladder(), "tram").at(temperature=1)
    assert (np.abs(target.populations - Toy().populations(1)) < np.diff(target.intervals).ravel()).all()


@pytest.fixture(scope="module")
def real(shared):
    recording = xtram_workflows.read(shared / "data/ala2-parallel-tempering.npz", energy_unit="kcal/mol")
    reference = json.loads((shared / "data/reference-values.json").read_text())["ala2-parallel-tempering"]
    return recording, xtram_workflows.analyze(recording, temperature="302 K", lag="1 frame"), reference


def test_real_data_with_xtram(real):
    _, analysis, reference = real
    assert_allclose(analysis.populations, [0.472, 0.425, 0.042, 0.060], atol=0.001)
    assert_allclose(np.diff(analysis.intervals).ravel() / (2 * 2.093), [0.008, 0.010, 0.003, 0.007], atol=0.001)
    assert_allclose(analysis.results["xtram"].free_energies, reference["mbar_free_energies"], atol=0.02)
    assert analysis.verdict.status == "ok"


def test_real_data_with_mbar(real):
    recording, analysis, reference = real
    result = analysis.results["mbar"]
    assert_allclose(result.free_energies, reference["mbar_free_energies"], atol=2e-5)
    for temperature in (300, 302):
        assert_allclose(
            result.at(temperature=temperature).populations, reference[f"mbar_populations_{temperature}K"], atol=2e-6
        )
    assert result.at(temperature=300).expectation(recording.energies).value == pytest.approx(
        reference["mbar_mean_energy_300K"], abs=1e-3
    )
    bias = VonMisesBias().energy(recording.features["phi"], recording.features["psi"])
    biased = result.at(reduced_energies=(4.184 * np.array(recording.energies, dtype=float) + bias) / (K * 300))
    assert_allclose(biased.populations, reference["mbar_populations_300K_with_von_mises"], atol=2e-5)


@pytest.mark.parametrize("bins", [6, slow(36)])
def test_the_tuned_path_gives_the_plain_paths_answer(real, bins, monkeypatch):
    recording = real[0]
    phi, psi = ((np.array(recording.features[name]) + 180) * bins // 360 % bins for name in ("phi", "psi"))
    data = recording.dataset((phi * bins + psi).astype(int))
    tuned = xtram.estimate(data, errors=False)
    general = xtram.Dataset((phi * bins + psi).astype(int), recording.ensembles, recording.reduced_energies)
    rescaled = xtram.estimate(general, errors=False)
    monkeypatch.setattr(_exchanges, "_LARGE", np.inf)
    monkeypatch.setattr(_xtram, "interpolate", lambda *_: None)
    monkeypatch.setattr(_xtram, "_TOLERANCE", 1e-9)
    plain = xtram.estimate(data, errors=False)
    assert tuned.converged and plain.converged
    assert_allclose(rescaled.free_energies, plain.free_energies, atol=1e-6, rtol=0)
    assert_allclose(tuned.free_energies, plain.free_energies, atol=1e-6, rtol=0)
    assert_allclose(tuned.at(temperature=300).populations, plain.at(temperature=300).populations, atol=1e-7)


@pytest.mark.parametrize(("method", "tolerance"), [("xtram", 0.15), ("tram", 0.15), ("mbar", 1e-3)])
def test_valine_umbrella(shared, method, tolerance):
    data = np.load(shared / "data/valine-umbrella.npz")
    reference = json.loads((shared / "data/reference-values.json").read_text())["valine-umbrella"]
    chi = (data["chi"].T + 180) % 360 - 180
    reduced = (
        data["force_constants"] / 2 * np.radians((chi[..., None] - data["centers"] + 180) % 360 - 180) ** 2 / (K * 300)
    )
    result = xtram.estimate(xtram.Dataset(((chi + 180) // 10).astype(int), np.indices(chi.shape)[0], reduced), method)
    profile = result.at(reduced_energies=0 * chi).surface(chi, bins=np.linspace(-180, 180, 37))
    assert_allclose(profile.free_energies, reference["mbar_profile_kT_36_bins"], atol=tolerance)
