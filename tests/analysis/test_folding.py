"""The folded state without a native structure, on a chain whose folded fraction is known."""

import json

import mdtraj
import numpy as np
import pytest
import scipy

import xtram_workflows
from beads import BeadChain
from helpers import command, one_message
from xtram import InputError
from xtram_workflows import analyze, compare, status
from xtram_workflows.commands.analysis import report_data_of

SAMPLING = {"temperatures": {"min": "250 K", "max": "600 K", "count": 4}, "length": "4 ns", "timestep": "10 fs"}
SAMPLING |= {"frame_interval": "2 ps", "swap_interval": "1 ps", "repeats": 2, "workers": 1, "platform": "batched"}
CHAIN, STABLER = BeadChain(), BeadChain(depth=4.0)


def run_of(chain, folder, analysis=None, seed=1, **more):
    study = {"seed": seed, "sampling": SAMPLING | more, "analysis": analysis or {}}
    return xtram_workflows.run(study, folder, molecule=chain.molecule())


@pytest.fixture(scope="module")
def helix(tmp_path_factory):
    return run_of(CHAIN, tmp_path_factory.mktemp("runs") / "helix")


def found_in(analysis):
    return report_data_of(analysis).estimates.catalog.reference.positions


def melting_of(chain, reference):
    return scipy.optimize.brentq(lambda temperature: chain.folded(temperature, reference) - 0.5, 250, 600, xtol=0.5)


def errors_off(estimate, exact):
    return abs(estimate[0] - exact) / (np.ptp(estimate[1]) / 4)


def test_the_structure_that_is_found_is_the_native_one_with_its_population(helix):
    analysis = analyze(helix, reference="auto", temperature="300 K")
    found = found_in(analysis)
    assert mdtraj.rmsd(*(mdtraj.Trajectory(one[None], None) for one in (found, CHAIN.native)))[0] < 0.06
    assert (
        analysis.states == ["folded", "other"]
        and analysis.verdict.status == "ok"
        and not analysis.to_dict()["warnings"]
    )
    assert errors_off((analysis.populations[0], analysis.intervals[0]), CHAIN.folded(300, found)) < 4
    assert errors_off(analysis.melting_temperature, melting_of(CHAIN, found)) < 4


def test_the_fold_is_that_of_the_cold_whatever_the_target(helix):
    hot = analyze(helix, reference="auto", temperature="600 K", define="tight: rmsd < 1 Å")
    assert hot.states == ["tight", "other"] and np.array_equal(
        found_in(hot), found_in(analyze(helix, reference="AUTO"))
    )


def test_a_report_finds_it_unasked_and_keeps_its_states(helix, tmp_path):
    plain, asked = analyze(helix, out=tmp_path), analyze(helix, reference="auto")
    numbers = plain.to_dict()
    assert all(name.startswith("cluster") for name in plain.states) and "metastable" in numbers
    assert numbers["folded"]["value"] == asked.populations[0] and numbers["folded"]["verdict"] == "ok"
    assert plain.melting_temperature.value == asked.melting_temperature.value
    assert ",folded," in (tmp_path / "tables/melting-curve.csv").read_text()
    assert (tmp_path / "structures/state-1-folded.pdb").is_file()
    for text in (repr(plain), (tmp_path / "report.html").read_text()):
        assert "Melting temperature" in text and "not for nature" in " ".join(text.split())


def test_two_folds_that_are_equally_good_are_a_warning(tmp_path):
    """Without a depth, every combination of wells is as likely as any other."""
    run = run_of(BeadChain(depth=0.0), tmp_path / "run", length="1 ns")
    assert "nearly as populated" in analyze(run, reference="auto").to_dict()["warnings"][0]


def test_compare_gives_the_change_in_stability_and_in_melting_temperature(helix, tmp_path):
    comparison = compare([helix, run_of(STABLER, tmp_path / "stabler", seed=2)], temperature="300 K")
    pairs = list(zip((CHAIN, STABLER), map(found_in, comparison.runs.values()), strict=True))
    odds = scipy.special.logit([chain.folded(300, found) for chain, found in pairs])
    row = comparison.to_frame().loc["stabler", "folded"]
    assert row.high < 0 and errors_off((row.difference, [row.low, row.high]), odds[0] - odds[1]) < 4
    change = comparison.melting_differences["stabler"]
    assert change.interval[0] > 0 and errors_off(change, melting_of(*pairs[1]) - melting_of(*pairs[0])) < 4
    assert comparison.to_dict()["melting_differences"][0]["value"] == change.value
    assert "Melting temperatures in K" in repr(comparison) and not comparison.to_dict()["warnings"]


def test_compare_says_when_the_folds_differ(helix, tmp_path):
    other = run_of(BeadChain(twist=150, beads=10), tmp_path / "strand", length="1 ns")
    assert "another shape in each" in compare([helix, other]).to_dict()["warnings"][0]


def test_status_has_the_crossings_the_interval_and_the_time_needed(tmp_path):
    run = run_of(CHAIN, tmp_path / "run", {"reference": "auto"}, length="1 ns", target_error=0.005)
    known, analysis = status(run).precision, analyze(run)
    assert (known["state"], known["interval"]) == ("folded", analysis.intervals[0].tolist())
    entries = sum(np.count_nonzero(np.diff(one < 0.25) & (one[1:] < 0.25)) for one in analysis.coordinate("rmsd"))
    assert 10 < known["crossings"] <= entries and known["seconds_needed"] > 0
    shown = command("status", run).stdout
    assert "each way" in shown and "folded 0." in shown and "sampling.length must be raised" in shown
    assert json.loads(command("status", run, "--json").stdout)["precision"] == known


def test_the_goal_of_a_run_that_finds_its_fold_is_the_folded_fraction_alone(helix):
    def reach(populations, intervals):
        return np.abs(np.subtract(intervals, np.array(populations)[:, None])).max()

    analysis = analyze(helix, reference="auto", define="loose: rmsd > 0.5 nm")
    numbers, printed = analysis.to_dict(), reach(analysis.populations[:1], analysis.intervals[:1])
    assert numbers["precision"]["half_width"] == pytest.approx(printed)
    assert reach(numbers["metastable"]["populations"], numbers["metastable"]["intervals"]) > 2 * printed


def test_what_cannot_fold_is_refused(alanine_run, well_run):
    assert "8 residues or more" in one_message(command("analyze", alanine_run, "--reference", "auto"))
    with pytest.raises(InputError, match="no trajectory"):
        analyze(well_run, reference="auto")
    with pytest.raises(InputError, match="8 residues or more"):
        xtram_workflows.check({"system": {"sequence": "AAA"}, "sampling": SAMPLING, "analysis": {"reference": "auto"}})
