"""TRAM against deeptime's, and the Markov model against chains with exact timescales."""

import numpy as np
import pytest
from deeptime.markov.msm import TRAM, TRAMDataset
from scipy import special

import xtram
from support.chains import DESIGNS, exact_timescales, sampled
from toy import Toy, arrays
from validation.kinetics import coverage
from xtram import InputError


def by_deeptime(run, lag):
    """Its solver, on the samples and counts that the manual describes, made here frame by frame."""
    m, n = run.reduced.shape[2], run.states.max() + 1
    starts, ends, owners = (
        run.states[:, :-lag],
        run.states[:, lag:],
        run.ensembles[:, 1 : run.states.shape[1] - lag + 1],
    )
    counts, visits = np.zeros((m, n, n), np.int32), np.zeros((m, n), np.int32)
    moved = (starts != ends) & (run.ensembles[:, lag:] == owners)
    np.add.at(counts, (owners[moved], starts[moved], ends[moved]), 1)
    np.add.at(visits, (owners, starts), 1)
    counts[:, range(n), range(n)] = visits - np.maximum(counts.sum(axis=1), counts.sum(axis=2))

    class Counted(TRAMDataset):
        transition_counts, state_counts = counts, visits

    order = np.argsort(owners.ravel(), kind="stable")
    states, biases = starts.ravel()[order].astype(np.int32), run.reduced[:, :-lag].reshape(-1, m)[order]
    data = Counted([states], [biases], [owners.ravel()[order].astype(np.int32)], m, n, lagtime=1)
    model = TRAM(maxiter=100_000, maxerr=1e-12, init_strategy=None).fit(data).fetch_model()
    return model.therm_state_energies - model.therm_state_energies[0], special.softmax(
        -model.biased_conf_energies, axis=1
    )


@pytest.mark.parametrize("swap, lag, states", [(0, 1, 3), (1, 1, 3), (3, 2, 3), (2, 1, 70)])
def test_tram_is_deeptimes(swap, lag, states):
    run = Toy(means=tuple(np.linspace(0, 2, states)), rate=0.3).sample(400 if states < 9 else 2500, swap=swap)[0]
    free_energies, populations = by_deeptime(run, lag)
    for data in (run.ladder(), run.general()):
        result = xtram.estimate(data, "tram", lag)
        assert result.converged and result.free_energies == pytest.approx(free_energies, abs=1e-5)
        assert np.array([result.at(ensemble=k).populations for k in range(4)]) == pytest.approx(populations, abs=1e-5)
    assert np.abs(xtram.estimate(data, lag=lag).at(ensemble=0).populations - populations[0]).max() > 1e-4


def test_tram_has_replicates_of_its_own():
    """The jackknife by hand: each twentieth of the run left out, and TRAM solved again."""
    run, odds = arrays(frames=4000), []
    for block in range(20):
        states = np.where(np.arange(4000) // 200 == block, -1, run.states)
        result = xtram.estimate(xtram.Dataset(states, run.ensembles, run.reduced), "tram", errors=False)
        odds.append(special.logit(result.at(ensemble=0).populations))
    widths = np.diff(special.logit(xtram.estimate(run.general(), "tram").at(ensemble=0).intervals)).ravel()
    ratios = widths / (2 * 2.093 * np.sqrt(19) * np.std(odds, axis=0))
    assert ratios.min() > 0.95 and ratios.max() < 1.3  # the floor of the crossings may widen them


@pytest.mark.parametrize("design", DESIGNS)
@pytest.mark.parametrize("method", ["xtram", "tram"])
def test_the_markov_model(design, method):
    result = xtram.estimate(sampled(design, 1, frames=20_000)[0], method)
    model, (values, ends) = result.markov_model(ensemble=0), result.timescales(ensemble=0, count=2)
    assert model.stationary_distribution == pytest.approx(result.at(ensemble=0).populations, rel=1e-8)
    flux = model.stationary_distribution[:, None] * model.transition_matrix
    assert flux == pytest.approx(flux.T, abs=1e-10) and model.timescales(2) == pytest.approx(values)
    assert (np.abs(values - exact_timescales()[:2]) < np.diff(ends).ravel()).all() and ends[0, 1] < 2 * ends[0, 0]
    assert len(set(model.pcca(2).assignments[[0, -1]])) == 2 and model.mfpt([0], [6]) > values[0] / 2
    assert model.reactive_flux([0], [6]).rate > 0


@pytest.mark.slow
@pytest.mark.parametrize("design", DESIGNS)
def test_timescales_cover(design):
    assert 90 <= coverage(design, 100)[0] <= 98


def test_pairs_that_a_swap_interrupts_do_not_slow_the_rates():
    result = xtram.estimate(sampled("exchange", 1, frames=100_000, swap=4)[0], lag=3)
    assert result.timescales(0, 1).value[0] == pytest.approx(exact_timescales()[0], rel=0.15)
    assert result.markov_model(0).lagtime == 3


def test_no_rate_without_a_crossing_or_a_stay():
    run = Toy(means=(0, 0.5), rate=0.05).sample(2000, swap=0)[0]
    run.states[0] = 0
    with pytest.raises(InputError, match=r"ensemble 0 .* saw no crossing to state 1"):
        xtram.estimate(run.ladder()).timescales(0)
    with pytest.raises(InputError, match="No walker stayed"):
        xtram.estimate(arrays().ladder()).timescales(0, lag=1000)


def test_a_timescale_from_a_handful_of_crossings_is_covered():
    rng, leaving, covered = np.random.default_rng(0), np.array([0.002, 0.006]), []
    for _ in range(60):
        sides = np.arange(200) % 2
        states = np.repeat(sides, rng.geometric(leaving[sides]))[5000:8000]
        result = xtram.estimate(xtram.Dataset([states], [0 * states], [np.zeros((len(states), 1))]))
        low, high = result.timescales(0, 1).interval[0]
        covered.append(low < -1 / np.log(1 - leaving.sum()) < high)
    assert np.mean(covered) > 0.85
