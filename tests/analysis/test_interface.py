"""One question gets one answer, whichever way it is asked."""

import json
import logging
import random
import re

import numpy as np
import pytest
from openmm import unit

import xtram
from engines import unpack
from helpers import alanine, command, model, write_study
from xtram import InputError
from xtram_workflows import Run, Study, analyze, check, read, status
from xtram_workflows.readers import _reader


@pytest.mark.parametrize("options", [{"define": "wide: psi > 170"}, {"states": "tica"}])
def test_the_estimator_and_the_analysis_agree(alanine_run, options):
    analysis = Run(alanine_run).analyze(lag="1 frame", **options)
    macrostates, table = analysis.macrostates, analysis.to_frame()
    told, plain = (xtram.estimate(analysis.dataset, macrostates=one).at(temperature=300) for one in (macrostates, None))
    for values, intervals in (told.grouped(), plain.grouped(macrostates)):
        assert values == pytest.approx(table.population.to_numpy())
        assert intervals == pytest.approx(table[["low", "high"]].to_numpy())
    theirs, ours = ({(one.code, one.message) for one in each.verdict.findings} for each in (told, analysis))
    assert theirs and theirs <= ours
    assert list(told.to_frame().index) == list(table.index) == list(macrostates)
    assert all(f"\n{name} " in repr(analysis) for name in macrostates)
    assert not re.search(r"cluster \d|part of state", " ".join(analysis.verdict.reasons))


def test_a_macrostate_that_was_seldom_entered_has_a_wide_interval():
    """Its states are visited often, but only within one visit of each of a few walkers."""
    states = np.random.default_rng(0).integers(0, 30, (1, 20_000))
    for start in range(500, 20_000, 1000):
        states[0, start : start + 4] = 30
    data = xtram.Dataset(states, 0 * states, np.zeros((1, 20_000, 1)))
    (_, _), ((low, high), _) = xtram.estimate(data).at(ensemble=0).grouped([[30], range(30)])
    assert np.log(high / low) / 2 == pytest.approx(2.1 * np.sqrt(2 / 20), rel=0.2)


def test_findings_in_json(alanine_run):
    verdict = json.loads(command("analyze", alanine_run, "--json").stdout)["verdict"]
    assert [f"{one['message']} {one['remedy']}" for one in verdict["findings"]] == verdict["reasons"]
    assert verdict["findings"][0]["status"] == verdict["status"]
    assert {name for one in verdict["findings"] for name in one["states"]} <= {"I", "II", "III", "IV"}


@pytest.mark.parametrize("given", [350, 350.0, "350", "350 K", "350kelvin", 350 * unit.kelvin, np.float32(350)])
def test_a_temperature_is_accepted_alike(alanine_run, given):
    analysis = Run(alanine_run).analyze(temperature=given)
    assert analysis.to_dict()["temperature"] == 350
    assert analysis.results["xtram"].at(temperature=given).populations == pytest.approx(
        analysis.targets["xtram"].populations
    )
    assert Study(**alanine(temperatures=[300, given])).to_dict()["sampling"]["temperatures"] == ["300 K", "350 K"]


def test_a_temperature_in_the_wrong_unit(well_run):
    result = analyze(well_run, temperature=1.5).results["xtram"]
    assert result.at(temperature="1.5 kT").populations == pytest.approx(result.at(temperature=1.5).populations)
    for ask in (lambda: result.at(temperature="300 K"), lambda: analyze(well_run, temperature=300 * unit.kelvin)):
        with pytest.raises(InputError, match="in kT"):
            ask()


def test_a_study_is_checked_at_once_and_keeps_its_file(tmp_path):
    with pytest.raises(InputError, match="Did you mean length"):
        Study(**model(lenght="1 ns"))
    with pytest.raises(InputError, match=r"system\.ph does not apply to a system from prmtop"):
        Study(**alanine() | {"system": {"prmtop": "a", "inpcrd": "b", "ph": 7}})
    path = write_study(tmp_path / "study.toml", model())
    run = Study.from_file(path).run(tmp_path / "run")
    assert (tmp_path / "run/study.toml").read_text() == path.read_text() and status(run) == run.status()
    with pytest.raises(TypeError, match="temprature"):
        run.analyze(temprature=1)


def test_one_temperature_runs_plain_dynamics(tmp_path):
    study = alanine(temperatures="300 K", swap_interval=None)
    assert check(study)["protocol"] == Study(**study).run(tmp_path).status().protocol == "none"
    with pytest.raises(InputError, match="needs two ensembles"):
        check(alanine(temperatures="300 K", protocol="remd"))


def test_target_error_is_the_number_in_precision(tmp_path):
    first = Study(**model(length="4000000 steps", precision=0.1)).run(tmp_path).status()
    again = Study(**model(length="4000000 steps", target_error=0.1)).run(tmp_path).status()
    assert first.precision["goal"] == 0.1 and again.steps == first.steps < 4_000_000


def test_the_library_logs_and_prints_nothing(tmp_path, caplog, capfd):
    with caplog.at_level(logging.INFO, "xtram_workflows"):
        Study(**model()).run(tmp_path / "run")
        analyze(unpack("sander", tmp_path / "windows"))
    assert "Sampling" in caplog.text and "same restraint" in caplog.text and capfd.readouterr() == ("", "")


@pytest.mark.parametrize("fixture", ["gromacs-lambdas", "gromacs-pull", "sander", "lammps-lj", "openmmtools"])
def test_readers_do_not_depend_on_their_order(tmp_path, fixture):
    expected, readers = repr(read(unpack(fixture, tmp_path))), list(_reader.READERS)
    random.Random(0).shuffle(_reader.READERS)
    try:
        assert repr(read(tmp_path)) == expected
    finally:
        _reader.READERS[:] = readers
