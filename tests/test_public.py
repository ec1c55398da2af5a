"""What was released is still there, and is documented with examples that run."""

import doctest
import inspect
import json
from functools import cached_property

import pytest

from helpers import ROOT
from surface import parameters_of, public, surface

RELEASED = json.loads((ROOT / "tests/released.json").read_text())
PUBLIC = public()


@pytest.mark.parametrize("kind", RELEASED)
def test_nothing_that_was_released_has_gone(kind):
    now = surface()[kind]
    assert [name for name in RELEASED[kind] if name not in now] == []
    assert [(name, one) for name, ones in RELEASED[kind].items() for one in ones if one not in now[name]] == []


def test_a_released_call_needs_no_new_argument():
    for name, described in RELEASED["python"].items():
        known = {one.split()[0] for one in described}
        new = [one for one in parameters_of(PUBLIC[name]) if one.name not in known]
        assert [one.name for one in new if one.default is one.empty and one.kind is not one.VAR_KEYWORD] == [], name


def test_every_public_name_and_parameter_is_described():
    for name, thing in PUBLIC.items():
        if callable(thing) or isinstance(thing, property | cached_property):
            assert inspect.getdoc(thing), name
            text = inspect.getdoc(PUBLIC["xtram_workflows.plots"] if ".plots." in name else thing)
            entries = {word.strip("*") for line in text.splitlines() for word in line.split(", ")}
            assert [one.name for one in parameters_of(thing) if one.name not in entries] == [], name


def test_the_examples_in_docstrings(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runner, made = doctest.DocTestRunner(), {}
    first = ["xtram.Dataset.from_temperatures", "xtram_workflows.run"]  # the others use what these make
    for name in first + [name for name in PUBLIC if name not in first]:
        test = doctest.DocTestParser().get_doctest(PUBLIC[name].__doc__ or "", made, name, None, None)
        runner.run(test, clear_globs=False)
        made = test.globs if name in first else made
    assert runner.tries > 20 and runner.failures == 0
