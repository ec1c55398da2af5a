"""Settling after forced swaps, on real Langevin runs of the double well with 50 solvent particles."""

import re

import numpy as np
import pytest

import xtram
import xtram_workflows
from helpers import model

EXACT = 0.00818629


def runs(folder, swap, steps, repeats, count=6, frame=10, solvent=50):
    ladder = {"min": "1 kT", "max": "15 kT", "count": count}
    intervals = {"length": f"{steps} steps", "swap_interval": f"{swap} steps", "frame_interval": f"{frame} steps"}
    study = model(
        solvent=solvent, protocol="random-swapping", temperatures=ladder, walkers=1, repeats=repeats, **intervals
    )
    recording = xtram_workflows.read(xtram_workflows.run(study, folder))
    walkers = zip(recording.states, recording.ensembles, recording.energies, strict=True)
    return [
        xtram.Dataset.from_temperatures([s], [e], [u], recording.temperatures, "reduced", "random-swapping")
        for s, e, u in walkers
    ]


def log_ratios(results):
    logs = np.log([result.at(ensemble=0).populations[0] / EXACT for result in results])
    return logs.mean(), logs.std(ddof=1) / np.sqrt(len(logs))


@pytest.mark.slow
def test_discarding_until_settled_removes_the_bias(tmp_path):
    data = runs(tmp_path, 1000, 2_000_000, 30)
    settled, published = ([xtram.estimate(one, errors=False, discard=discard) for one in data] for discard in (None, 0))
    assert all(12 <= result.settling.discarded <= 50 and result.settling.stay == 100 for result in settled)
    bias, error = log_ratios(settled)
    assert abs(bias) < 3 * error
    bias, error = log_ratios(published)
    assert bias > 3 * error
    assert settled[0].verdict.status == "ok"
    assert published[0].verdict.status != "ok" and "Leave discard unset" in published[0].verdict.reasons[0]


def test_the_papers_interval_is_far_off_and_the_advised_one_is_not(tmp_path):
    data = runs(tmp_path / "paper", 100, 1_000_000, 6)
    assert np.exp(log_ratios([xtram.estimate(one, errors=False, discard=0) for one in data])[0]) > 4
    verdicts = [xtram.estimate(one).verdict for one in data]
    assert {verdict.status for verdict in verdicts} == {"unreliable"}
    advised = 10 * int(re.search(r"swap interval of (\d+) frames", verdicts[0].reasons[0])[1])
    assert xtram.estimate(runs(tmp_path / "advised", advised, 2_000_000, 1)[0]).verdict.status == "ok"


@pytest.mark.parametrize(("swap", "frame"), [(10, 1), (100, 50), (200, 10)])
def test_stays_too_short_are_seen_however_they_are_sampled(tmp_path, swap, frame):
    verdict = xtram.estimate(runs(tmp_path, swap, 200_000, 1, frame=frame)[0]).verdict
    assert verdict.status == "unreliable" and any("not settled" in reason for reason in verdict.reasons)


def test_temperatures_too_far_apart_once_settled(tmp_path):
    verdict = xtram.estimate(runs(tmp_path, 2000, 1_000_000, 1, count=3)[0]).verdict
    assert verdict.status == "unreliable" and re.search(r"ladder of [67] temperatures", " ".join(verdict.reasons))


def test_general_reduced_energies_settle_alike(tmp_path):
    ladder = runs(tmp_path, 1000, 300_000, 1)[0]
    recording = xtram_workflows.read(tmp_path)
    general = xtram.Dataset(recording.states, recording.ensembles, recording.reduced_energies, "random-swapping")
    assert xtram.estimate(general).settling.curve == pytest.approx(xtram.estimate(ladder).settling.curve)


def test_a_scan_passes_over_fractions_without_a_frame(tmp_path):
    scan = xtram.convergence(runs(tmp_path, 100, 300, 1, count=2, solvent=2)[0], temperature=1.0)
    assert np.isnan(scan.populations[0]).all() and scan.populations[-1].sum() == pytest.approx(1)
