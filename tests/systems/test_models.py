import numpy as np
import pytest

from helpers import standard_errors_off
from xtram_systems import DoubleWell, FoldingModel
from xtram_systems.models import langevin, starting_positions


def test_exact_populations():
    left = [DoubleWell().populations(kt)[0] for kt in (1, 10 ** (1 / 3), 10 ** (2 / 3), 10, 15)]
    assert left == pytest.approx([0.00818629, 0.107944, 0.296906, 0.422262, 0.458435], rel=5e-6)
    assert [FoldingModel().populations(kt)[1] for kt in (1.1, 1.7)] == pytest.approx([0.0177948, 0.650717], rel=5e-6)


@pytest.mark.parametrize(("model", "kt"), [(DoubleWell(3), 8.0), (FoldingModel(), 1.2), (FoldingModel(), 4.0)])
def test_dynamics_sample_the_energy_that_the_free_energy_implies(model, kt):
    rng = np.random.default_rng(0)
    positions = np.array([starting_positions(model, kt, rng) for _ in range(200)])
    state = positions, rng.normal(size=positions.shape) * kt**0.5, np.full(200, kt)
    potential, kinetic, coordinate = langevin.propagate(model, *state, 600, 500, 0.01, 1.0, rng)[:, 300:].mean(axis=1)
    slope = (model.free_energy(1 / (1 / kt + 1e-5)) - model.free_energy(1 / (1 / kt - 1e-5))) / 2e-5
    assert standard_errors_off(potential, slope) < 4
    assert standard_errors_off(kinetic, positions.shape[1] * kt / 2) < 4
    assert np.isfinite(coordinate).all()


def test_compiled_forces_are_the_gradients_of_the_potentials():
    for model, compiled, points in (
        (DoubleWell(), langevin._double_well, (-3, 3)),
        (FoldingModel(), langevin._folding, (0.1, 7)),
    ):
        x = np.linspace(*points, 50)
        energies, forces = np.array([compiled(one) for one in x]).T
        assert energies == pytest.approx(model.potential(x))
        assert forces == pytest.approx((model.potential(x - 1e-6) - model.potential(x + 1e-6)) / 2e-6, abs=1e-5)


@pytest.mark.parametrize("steps", [1, 7, 100])
def test_the_solvents_jump_is_that_many_single_steps(steps):
    dt, decay = 0.01, np.exp(-0.01)
    # Columns: what the start's y and v, and each step's random number, contribute to y and v.
    y, v = np.eye(2, 2 + steps)
    for step in range(steps):
        before = v - 2 * dt * y
        v = decay * before + np.sqrt(1 - decay**2) * np.eye(2 + steps)[2 + step]
        y = y + dt / 2 * (before + v)
    linear, (drift, noise) = np.array([y, v]), langevin._solvent_map(steps, dt, 1.0)
    assert drift == pytest.approx(linear[:, :2])
    assert noise @ noise.T == pytest.approx(linear[:, 2:] @ linear[:, 2:].T, abs=1e-12)
