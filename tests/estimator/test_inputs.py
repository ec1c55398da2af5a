"""What must not change the answer, and what must be refused."""

import copy
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import xtram
from helpers import slow
from toy import Toy, arrays
from xtram.data import _energies

RUN = arrays(frames=600)
METHODS = st.sampled_from(["xtram", "mbar"])


def answer(data, method="xtram", ensemble=0):
    target = xtram.estimate(data, method).at(ensemble=ensemble)
    return np.column_stack([target.populations, target.intervals])


def same(found, expected):
    assert_allclose(found[:, 0], expected[:, 0], atol=1e-6)
    assert_allclose(found[:, 1:], expected[:, 1:], atol=1e-4)


@given(st.lists(st.integers(0, 3000), min_size=3, max_size=3, unique=True), METHODS)
def test_relabelling_states(labels, method):
    found = answer(xtram.Dataset(np.array(labels)[RUN.states], RUN.ensembles, RUN.reduced), method)
    assert len(found) == max(labels) + 1 and not np.delete(found, labels, axis=0).any()
    same(found[labels], answer(RUN.general(), method))


@given(st.permutations(range(4)), st.permutations(range(4)), METHODS)
def test_reordering_ensembles_and_walkers(ensembles, walkers, method):
    new = np.argsort(ensembles)
    parts = RUN.states[walkers], new[RUN.ensembles[walkers]], RUN.energies[walkers]
    data = xtram.Dataset.from_temperatures(*parts, RUN.temperatures[ensembles], "reduced")
    same(answer(data, method, new[0]), answer(RUN.ladder(), method))


@given(st.lists(st.floats(-1e6, 1e6), min_size=4, max_size=4), st.floats(0, 1e4), METHODS)
def test_shifting_energies_by_ensemble_and_by_frame(shifts, scale, method):
    by_frame = scale * np.random.default_rng(0).normal(size=(*RUN.states.shape, 1))
    before = xtram.estimate(RUN.general(), method).free_energies
    shifted = xtram.Dataset(RUN.states, RUN.ensembles, RUN.reduced + shifts + by_frame)
    assert_allclose(xtram.estimate(shifted, method).free_energies, before + shifts - shifts[0], atol=1e-5, rtol=0)
    same(answer(shifted, method), answer(RUN.general(), method))


@pytest.mark.parametrize(
    ("unit", "k"), [("kJ/mol", 0.00831446261815324), ("kcal/mol", 0.0019872042586), ("eV", 8.617333262e-5)]
)
def test_units_and_an_offset_of_minus_two_million(unit, k):
    run = arrays(frames=6000)
    data = xtram.Dataset.from_temperatures(
        run.states, run.ensembles, run.energies * 300 * k - 2e6, 300 * run.temperatures, unit
    )
    assert xtram.estimate(data).converged
    same(answer(data), answer(run.ladder()))


@pytest.mark.parametrize("kind", [np.int8, np.uint8, np.uint64, np.float32, np.float16])
def test_small_types(kind):
    energies = RUN.reduced.astype(np.float32)
    data = xtram.Dataset((RUN.states * 60).astype(kind), RUN.ensembles.astype(kind), energies)
    same(answer(data)[::60], answer(xtram.Dataset(RUN.states, RUN.ensembles, energies.astype(float))))


def test_lists_and_empty_and_one_frame_walkers():
    parts = [[*one.tolist(), one[0, :1], one[0, :0]] for one in (RUN.states, RUN.ensembles, RUN.reduced)]
    same(answer(xtram.Dataset(*parts)), answer(RUN.general()))
    singles = xtram.Dataset(RUN.states.reshape(-1, 1), RUN.ensembles.reshape(-1, 1), RUN.reduced.reshape(-1, 1, 4))
    assert_allclose(answer(singles, "mbar")[:, 0], answer(RUN.general(), "mbar")[:, 0], atol=1e-6)
    with pytest.raises(xtram.InputError, match="nothing to count"):
        xtram.estimate(singles)


def test_large_energies_that_are_not_copied(monkeypatch):
    expected = answer(RUN.general())
    monkeypatch.setattr(_energies, "_COPY_BYTES", 0)
    data = xtram.Dataset(RUN.states, RUN.ensembles, np.asfortranarray(RUN.reduced))
    same(answer(data), expected)
    assert xtram.estimate(xtram.Dataset.combine([data, data])).verdict.status == "ok"


def test_a_negative_state_breaks_the_trajectory():
    run = copy.deepcopy(RUN)
    run.states[:, 300], run.energies[:, 300] = -5, np.nan
    cut = [[*one[:, :300], *one[:, 301:]] for one in (RUN.states, RUN.ensembles, RUN.reduced)]
    holed, apart = (xtram.estimate(data, lag=3) for data in (run.ladder(), xtram.Dataset(*cut)))
    assert_allclose(holed.at(ensemble=0).populations, apart.at(ensemble=0).populations, atol=1e-6)
    assert np.isfinite(holed.at(ensemble=0).expectation(run.energies).interval).all()
    assert holed.verdict == apart.verdict


@pytest.mark.parametrize(
    ("method", "rule"), [("xtram", "optimal"), ("xtram", "metropolis"), ("mbar", "optimal"), ("tram", "optimal")]
)
def test_hard_walls(method, rule):
    """Uniform windows of [0, 2], [1, 4] and [3, 5], whose free energies are minus the log of their widths."""
    rng, walls = np.random.default_rng(0), np.array([[0, 2], [1, 4], [3, 5]])
    x = rng.uniform(walls[:, :1], walls[:, 1:], (3, 4000))
    reduced = np.where((x[..., None] >= walls[:, 0]) & (x[..., None] <= walls[:, 1]), 0.0, np.inf)
    result = xtram.estimate(xtram.Dataset((x > 2.5).astype(int), np.indices(x.shape)[0], reduced), method, rule=rule)
    errors = np.abs(result.free_energies - [0, -np.log(1.5), 0])
    assert (errors[1:] < np.diff(result.free_energy_intervals).ravel()[1:]).all()
    assert result.verdict.status == "ok"


def test_an_unminimised_first_frame_does_no_harm():
    run = copy.deepcopy(RUN)
    run.energies[0, 0] = 1e12
    assert_allclose(answer(run.ladder())[:, 0], answer(RUN.ladder())[:, 0], atol=2e-3)


def test_ensembles_without_frames():
    data = xtram.Dataset.from_temperatures(
        RUN.states, RUN.ensembles + 1, RUN.energies, [1.2, *RUN.temperatures], "reduced"
    )
    result, expected = xtram.estimate(data), xtram.estimate(RUN.ladder()).at(temperature=1.2)
    assert_allclose(result.at(ensemble=0).populations, expected.populations, atol=1e-6)
    assert result.free_energies[1] == pytest.approx(-expected.free_energy.value, abs=1e-6)
    assert result.verdict.status == "ok"


def test_inputs_are_never_modified_and_results_cannot_be():
    run = copy.deepcopy(RUN)
    inputs = run.states, run.ensembles, run.reduced
    for array in inputs:
        array.flags.writeable = False
    result = xtram.estimate(xtram.Dataset(*inputs))
    assert result.verdict.status == "ok"
    assert_array_equal(inputs[2], RUN.reduced)
    with pytest.raises(AttributeError):
        result.verdict = None
    with pytest.raises(ValueError, match="read-only"):
        result.at(ensemble=0).populations[0] = 1


@pytest.mark.parametrize(
    ("which", "value", "words"),
    [
        (0, 10**9, "limit of 999,999"),
        (0, 0.5, "whole number"),
        (0, np.nan, "NaN"),
        (1, 4, "out of range"),
        (1, -1, "out of range"),
        (2, np.nan, "NaN"),
        (2, np.inf, "own ensemble"),
        (2, -np.inf, "-inf"),
    ],
)
def test_a_bad_value_is_named_with_its_walker_and_frame(which, value, words):
    parts = [
        one.astype(float if which == k else one.dtype) for k, one in enumerate((RUN.states, RUN.ensembles, RUN.reduced))
    ]
    parts[which][2, 17] = value
    with pytest.raises(xtram.InputError, match=f"Walker 2, frame 17.*{words}"):
        xtram.Dataset(*parts)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (
            lambda: xtram.Dataset(RUN.states, [*RUN.ensembles[:3], RUN.ensembles[3, 1:]], RUN.reduced),
            "Walker 3 has 600.*599",
        ),
        (lambda: xtram.Dataset(RUN.states, RUN.ensembles[:3], RUN.reduced), "3 walkers"),
        (lambda: xtram.Dataset(RUN.states[0], RUN.ensembles[0], RUN.reduced[0]), "put its array in a list"),
        (lambda: xtram.Dataset([], [], []), "no walker"),
        (lambda: xtram.Dataset([["a"]], [[0]], [[[0.0]]]), "must be numbers"),
        (lambda: xtram.Dataset(-1 - RUN.states, RUN.ensembles, RUN.reduced), "no frame"),
        (lambda: RUN.ladder(protocol="remd"), "protocol is one of"),
        (lambda: xtram.Dataset.from_temperatures([[0]], [[0]], [[np.inf]], [300]), "Walker 0, frame 0"),
        (lambda: xtram.Dataset.from_temperatures([[0]], [[0]], [[0]], [0]), "above zero"),
        (lambda: xtram.Dataset.from_temperatures([[0]], [[0]], [[0]], [300], "hartree"), "hartree"),
        (
            lambda: xtram.Dataset.combine([RUN.ladder(), arrays(20, temperatures=(1, 2, 3, 4)).ladder()]),
            "temperatures of run 1",
        ),
        (lambda: xtram.estimate(RUN.ladder(), "wham"), "method is one of"),
        (lambda: xtram.estimate(RUN.ladder(), lag=0), "lag must be"),
        (lambda: xtram.estimate(RUN.ladder(), lag=1.5), "lag must be"),
        (lambda: xtram.estimate(RUN.ladder(), discard=3), "random-swapping"),
        (lambda: xtram.estimate(RUN.general()).at(temperature=300), "no temperatures"),
        (lambda: xtram.estimate(RUN.ladder()).at(ensemble=4), "no ensemble 4"),
        (lambda: xtram.estimate(RUN.ladder()).at(temperature=-3), "above zero"),
        (lambda: xtram.estimate(RUN.ladder()).at(ensemble=0).expectation(RUN.energies[:, 1:]), "599 of value"),
        (lambda: xtram.estimate(RUN.ladder()).at(ensemble=0).surface(RUN.energies, bins=10**9), "limit"),
    ],
)
def test_refusals(call, words):
    with pytest.raises(xtram.InputError, match=words):
        call()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", [*range(4), *map(slow, range(4, 12))])
def test_tiny_and_absurd_data_give_a_result_or_a_clear_error(seed):
    rng, answers = np.random.default_rng(seed), 0
    for _ in range(25):
        m, lengths, scale = rng.integers(1, 5), rng.integers(0, 40, rng.integers(1, 4)), 10.0 ** rng.integers(-3, 9)
        states = [rng.integers(-1, rng.integers(1, 6), n) for n in lengths]
        ensembles = [np.repeat(rng.integers(m, size=n), rng.integers(1, 6))[:n] for n in lengths]
        try:
            data = xtram.Dataset(
                states,
                ensembles,
                [scale * rng.normal(size=(n, m)) for n in lengths],
                rng.choice(["equilibrium", "random-swapping"]),
            )
            result = xtram.estimate(data, rng.choice(["xtram", "mbar", "counting"]), lag=int(rng.integers(1, 3)))
            target = result.at(ensemble=0)
        except xtram.InputError:
            continue
        assert target.populations.sum() == pytest.approx(1)
        assert "verdict" in repr(target) and "verdict" in result._repr_html_()
        answers += 1
    assert answers > 5


def test_importing_the_estimator_loads_nothing_heavy():
    code = "import sys, xtram; print(*{'openmm', 'mdtraj', 'deeptime', 'matplotlib', 'numba'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.strip() == ""


def test_results_print_as_tables():
    target = xtram.estimate(Toy().sample(600)[0].ladder()).at(temperature=1)
    assert f"{target.populations[2]:.3g}" in repr(target) and "<td>2</td>" in target._repr_html_()
