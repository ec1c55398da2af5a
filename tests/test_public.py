"""What was released is still there, and is documented with examples that run."""

import doctest
import inspect
import json
from functools import cached_property

import pytest

import xtram_systems
from helpers import ROOT
from surface import parameters_of, public, surface

RELEASED = json.loads((ROOT / "tests/released.json").read_text())
PUBLIC = public()


@pytest.mark.parametrize("kind", RELEASED)
def test_nothing_that_was_released_has_gone(kind):
    now = surface()[kind]
    assert [name for name in RELEASED[kind] if name not in now] == []
    # A parameter that was required may have gained a default.
    kept = {name: {*ones, *(one.partition(" = ")[0] for one in ones if kind == "python")} for name, ones in now.items()}
    assert [(name, one) for name, ones in RELEASED[kind].items() for one in ones if one not in kept[name]] == []


def test_a_released_call_needs_no_new_argument():
    for name, described in RELEASED["python"].items():
        known = {one.split()[0] for one in described}
        new = [one for one in parameters_of(PUBLIC[name]) if one.name not in known]
        assert [one.name for one in new if one.default is one.empty and one.kind is not one.VAR_KEYWORD] == [], name


def test_every_public_name_and_parameter_is_described():
    for name, thing in PUBLIC.items():
        if callable(thing) or isinstance(thing, property | cached_property):
            assert inspect.getdoc(thing), name
            text = inspect.getdoc(thing)
            entries = {word.strip("*") for line in text.splitlines() for word in line.split(", ")}
            assert [one.name for one in parameters_of(thing) if one.name not in entries] == [], name


def test_everything_that_can_be_called_has_an_example_that_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runner, made = doctest.DocTestRunner(), {"xtram_systems": xtram_systems}
    first = ["xtram.Dataset.from_temperatures"]  # the others use what these make
    first += [f"xtram_workflows.{name}" for name in ("Study", "Study.run", "Run.analyze", "compare", "MarkovModel")] + [
        "xtram.Settling"
    ]
    for name in first + [name for name in PUBLIC if name not in first and callable(PUBLIC[name])]:
        test = doctest.DocTestParser().get_doctest(inspect.getdoc(PUBLIC[name]), made, name, None, None)
        assert test.examples, name
        runner.run(test, clear_globs=False)
        made = test.globs if name in first else made
    assert runner.failures == 0
