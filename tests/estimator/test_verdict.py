"""Each check on a planted fault."""

from dataclasses import replace

import numpy as np
import pytest

import xtram
from toy import Toy, arrays
from xtram.solvers import _xtram


def says(verdict, status, words):
    assert verdict.status in status.split(), verdict
    assert any(words in reason for reason in verdict.reasons), verdict


def test_a_healthy_run_is_ok():
    assert xtram.estimate(arrays().ladder(), errors=False).verdict == xtram.Verdict("ok", [])


def test_solver(monkeypatch):
    monkeypatch.setattr(_xtram, "MAX_ITERATIONS", 1)
    result = xtram.estimate(arrays().ladder())
    assert not result.converged
    says(result.verdict, "unreliable", "did not converge")


def test_overlap_and_the_ladder_that_it_advises():
    toy = Toy(temperatures=(1.0, 1.1, 3.0), spread=20)
    verdict = xtram.estimate(toy.sample(1000)[0].ladder()).verdict
    says(verdict, "unreliable", "ensemble 1 (kT = 1.1) and ensemble 2 (kT = 3)")
    count = int(verdict.reasons[0].partition("ladder of ")[2].split()[0])
    advised = replace(toy, temperatures=tuple(np.geomspace(1, 3, count)))
    assert xtram.estimate(advised.sample(1000)[0].ladder()).verdict.status == "ok"


def test_effective_samples_at_the_target():
    result = xtram.estimate(arrays().ladder())
    says(result.at(temperature=0.3).verdict, "unreliable", "effective samples")
    assert result.at(temperature=0.95).verdict.status == "ok"


@pytest.mark.parametrize("span", [slice(-200, None), slice(200)])
def test_a_state_entered_or_left_only_one_way(span):
    run = arrays()
    run.states[0, span] = 3
    result = xtram.estimate(run.ladder())
    assert result.dropped_states == [3]
    assert result.at(ensemble=0).populations[3] == 0
    assert result.at(ensemble=0).intervals[3].tolist() == [0, 1]
    says(result.verdict, "doubtful unreliable", "Dropped state 3")


def test_no_state_but_one():
    run = arrays()
    run.states[:] = 1
    says(xtram.estimate(run.ladder()).verdict, "unreliable", "Every frame lies in state 1")


@pytest.mark.parametrize("method", ["xtram", "mbar"])
def test_too_few_transitions(method):
    says(
        xtram.estimate(arrays(rate=0.004, means=(0, 0.5)).ladder(), method).verdict,
        "doubtful unreliable",
        "Too few transitions",
    )


@pytest.mark.parametrize("cells", [30, 300])
def test_too_few_transitions_between_basins_of_many_cells(cells):
    run = Toy(rate=0.001, means=(0, 0.2)).sample(5000, swap=10)[0]
    run.states = run.states * cells + np.random.default_rng(0).integers(cells, size=run.states.shape)
    says(xtram.estimate(run.ladder()).verdict, "doubtful unreliable", "Too few transitions")


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("folds", [False, True])
def test_one_long_visit_among_glancing_ones_is_one_event(folds, seed):
    """A threshold cuts through the edge of a basin, so that its visitor flickers, and passers-by graze it."""
    rng = np.random.default_rng(seed)
    states = np.zeros((16, 4000), int)
    for walker in states:
        for start in rng.integers(100, 3900, size=2):
            walker[start : start + rng.integers(3, 9)] = 1
    if folds:
        states[3, 3000:] = rng.random(1000) < 0.85
    data = xtram.Dataset.from_temperatures(states, 0 * states, rng.normal(size=states.shape), [1.0], "reduced")
    counts = [one.value for one in xtram.estimate(data).verdict.findings if one.code == "few-transitions"]
    assert len(counts) == folds and all(count <= 3 for count in counts)


def test_drift_between_halves():
    first, second = (Toy(means=means).sample(1000, swap=0, seed=seed)[0] for seed, means in enumerate([(0, 1), (1, 0)]))
    joined = (np.hstack([getattr(first, name), getattr(second, name)]) for name in ("states", "ensembles", "energies"))
    data = xtram.Dataset.from_temperatures(*joined, first.temperatures, "reduced")
    says(xtram.estimate(data).verdict, "unreliable", "first half")


def test_energies_that_are_still_relaxing():
    run = arrays()
    run.energies += np.linspace(3, 0, 1500)
    says(xtram.estimate(run.ladder()).verdict, "doubtful unreliable", "energies drift")


def test_dependence_on_the_lag():
    """State 0 hides an inner part. Short walkers all start in its outer part, so it seems quick to leave."""
    moves = np.array([[0.9, 0.1, 0], [0.3, 0.5, 0.2], [0, 0.2, 0.8]]).cumsum(axis=1)
    rng, paths = np.random.default_rng(0), [np.ones(6000, int)]
    for _ in range(12):
        paths.append((rng.random(6000)[:, None] > moves[paths[-1]]).sum(axis=1))
    states = (np.array(paths).T == 2).astype(int)
    says(
        xtram.estimate(xtram.Dataset(states, 0 * states, np.zeros((*states.shape, 1)))).verdict,
        "doubtful unreliable",
        "depends on the lag",
    )


@pytest.mark.parametrize(("factor", "words"), [(1 / 4.184, "too small"), (4.184, "too large")])
def test_the_wrong_energy_unit(factor, words):
    run = arrays()
    run.energies *= factor
    says(xtram.estimate(run.ladder()).verdict, "unreliable", words)


@pytest.mark.parametrize("temperatures", [(3.0, 2.0, 1.4, 1.0), (1.0, 2.0, 1.4, 3.0), (1.0, 1.4, 2.0, 9.0)])
def test_the_wrong_temperatures(temperatures):
    run = arrays(frames=3000)
    run.temperatures = np.array(temperatures)
    says(xtram.estimate(run.ladder()).verdict, "unreliable", "contradict")


def test_blocks_shorter_than_the_slowest_process():
    rng = np.random.default_rng(0)
    states = (rng.random((1, 20000)) < 0.5 + 0.2 * np.cos(np.linspace(0, 2 * np.pi, 20000))).astype(int)
    says(
        xtram.estimate(xtram.Dataset(states, 0 * states, np.zeros((1, 20000, 1))), "counting").verdict,
        "doubtful",
        "too narrow",
    )


@pytest.mark.parametrize("method", ["mbar", "counting"])
def test_global_equilibrium_estimators_on_random_swapping(method):
    says(
        xtram.estimate(arrays().ladder(protocol="random-swapping"), method).verdict,
        "unreliable",
        "not valid on random-swapping",
    )
