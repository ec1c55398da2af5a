"""Swap rules and pilots, on the model systems."""

import numpy as np
import pytest

import xtram_workflows
from helpers import frames_of, model, slow, standard_errors_off
from validation.models import CASES, judge, over_runs
from xtram_systems import DoubleWell, FoldingModel
from xtram_workflows.storage import StoredRun

WIDE = {"min": "1 kT", "max": "15 kT"}


def test_walkers_trade_with_odd_and_even_neighbours_in_turn(tmp_path):
    ladder = ["1 kT", "2 kT", "3 kT"]
    frames = frames_of(
        xtram_workflows.run(
            model(protocol="random-swapping", temperatures=ladder, length="700 steps", frame_interval="50 steps"),
            tmp_path,
        )
    )
    # The third row is a cycle of three, which differs from its inverse.
    stays = [[0, 1, 2], [1, 0, 2], [2, 0, 1], [2, 1, 0], [1, 2, 0], [0, 2, 1], [0, 1, 2]]
    assert frames["ensemble"].tolist() == np.repeat(stays, 2, axis=0).tolist()
    assert (frames["next_ensemble"][:-1] == frames["ensemble"][1:]).all()


def test_a_few_walkers_wander_evenly(tmp_path):
    study = model(protocol="random-swapping", walkers=2, repeats=10, length="100000 steps", frame_interval="100 steps")
    paths = frames_of(xtram_workflows.run(study, tmp_path))["ensemble"]
    assert paths.shape == (1000, 20) and np.abs(np.diff(paths, axis=0)).max() == 1
    assert standard_errors_off((paths[..., None] == np.arange(4)).mean(axis=0), 0.25).max() < 4


@pytest.mark.parametrize("frame", [20, slow(100), 300])
@pytest.mark.parametrize("protocol", ["remd", "simulated-tempering"])
def test_every_ensemble_has_its_exact_populations(tmp_path, protocol, frame):
    study = model(protocol=protocol, repeats=20, length="240000 steps", frame_interval=f"{frame} steps")
    analysis = xtram_workflows.analyze(xtram_workflows.run(study, tmp_path), skip="30000 steps")
    for result in analysis.results.values():
        for ensemble, kt in enumerate(np.geomspace(1, 10, 4)):
            target = result.at(ensemble=ensemble)
            assert abs(target.populations[0] - DoubleWell().populations(kt)[0]) < np.diff(target.intervals[0])[0]


@pytest.mark.parametrize(("weights", "tolerance"), [("exact", 1e-9), ("learn", 0.5), ("mean-energy", 1.5)])
def test_the_weights_of_simulated_tempering(tmp_path, weights, tolerance):
    ladder = np.geomspace(4, 8, 6)
    study = model(solvent=30, protocol="simulated-tempering", weights=weights, temperatures=[f"{t} kT" for t in ladder])
    found = np.array(StoredRun.open(xtram_workflows.run(study, tmp_path)).plan.weights)
    exact = np.array([DoubleWell(30).free_energy(kt) for kt in ladder])
    assert abs(exact[-1] - exact[0]) > 8
    assert found - found[0] == pytest.approx(exact - exact[0], abs=tolerance)


def test_the_folding_model_runs_from_a_study(tmp_path):
    study = model(
        "folding-model",
        temperatures={"min": "1.1 kT", "max": "1.7 kT", "count": 4},
        length="500000 steps",
        repeats=5,
        frame_interval="100 steps",
    )
    analysis = xtram_workflows.analyze(xtram_workflows.run(study, tmp_path))
    assert analysis.states == ["native", "denatured"]
    assert abs(analysis.populations[1] - FoldingModel().populations(1.1)[1]) < np.diff(analysis.intervals[1])[0]


@pytest.mark.parametrize(("protocol", "wanted"), [("remd", 0.2), ("remd", 0.5), ("simulated-tempering", 0.5)])
def test_a_pilot_proposes_a_ladder_for_an_acceptance(tmp_path, protocol, wanted):
    study = model(solvent=50, protocol=protocol, temperatures=WIDE | {"acceptance": wanted}, length="100000 steps")
    status = xtram_workflows.status(xtram_workflows.run(study, tmp_path))
    assert (status.temperatures[0], status.temperatures[-1]) == (1, 15)
    assert (
        np.mean(status.acceptance) == pytest.approx(wanted + 0.03, abs=0.06) and min(status.acceptance) > wanted - 0.15
    )


@pytest.mark.parametrize(
    ("name", "ladder"),
    [("double-well", WIDE | {"overlap": 0.1}), ("folding-model", {"min": "1.1 kT", "max": "1.7 kT", "count": 4})],
)
def test_pilots_set_up_random_swapping_that_works(tmp_path, name, ladder):
    study = model(name, 50, protocol="random-swapping", temperatures=ladder, swap_interval=None, length="1000000 steps")
    analysis = xtram_workflows.analyze(xtram_workflows.run(study, tmp_path))
    exact = (DoubleWell().populations(1) if name == "double-well" else FoldingModel().populations(1.1))[0]
    assert analysis.verdict.status == "ok"
    assert abs(analysis.populations[0] - exact) < np.diff(analysis.intervals[0])[0]
    assert set(analysis.to_dict()["estimates"]) == {"xtram"} and analysis.to_dict()["settling"]["settled"]
    if name == "double-well":
        assert 0.08 < np.diag(analysis.results["xtram"].overlap, 1).min() < 0.2
        assert 500 <= xtram_workflows.status(tmp_path).swap_steps <= 3000


@pytest.mark.slow
@pytest.mark.parametrize("system", ["Double well (50)", "Folding model"])
def test_random_swapping_over_a_hundred_runs(system):

    settled, hurried = (
        np.array(over_runs(*CASES[f"{system}, RS every {n} steps, 3e6 steps"], judge)).T for n in (1000, 100)
    )
    assert abs(np.median(settled[0]) - 1) < 0.1 and settled[1].mean() >= 0.9 and settled[3].mean() >= 0.9
    assert not (hurried[3] * (np.abs(np.log2(hurried[0])) > 1)).any()
