"""Compiled passes over frames give what NumPy does, and the estimator the same either way."""

import subprocess
import sys

import numpy as np
import pytest

import xtram
from toy import arrays
from xtram.numerics import Lookup, Totals, _arrays, _fused, fused


@fused
def everything(keys, values, flags, table, scale, totals):
    picked = table[keys - 1] * scale
    totals.add(np.where(flags & ~(values < 0) | (keys == 2), keys, 0), values / 3 - picked)
    return (1 - (values * 10).astype(np.int64)).astype(np.int16), (-picked).astype(np.float32), (keys >= 3) != flags


@pytest.mark.parametrize("length", [_fused.LEAST_FUSED + 7, 2_100_001])
@pytest.mark.parametrize(("whole", "real"), [(np.int8, np.float32), (np.uint16, np.float64)])
def test_a_pass_is_its_numpy(length, whole, real, monkeypatch):
    rng = np.random.default_rng(0)
    given = rng.integers(5, size=length).astype(whole), rng.normal(size=2 * length).astype(real)[::2]
    given += rng.random(length) < 0.5, Lookup(rng.normal(size=(5, 1))), 2.5
    compiled, plain = Totals.of(5), Totals.of(5)
    ours = everything(*given, compiled)
    monkeypatch.setattr(_fused, "LEAST_FUSED", 10**9)
    for one, other in zip(ours, everything(*given, plain), strict=True):
        assert one.dtype == other.dtype and np.array_equal(one, other)
    assert compiled.values == pytest.approx(plain.values, rel=1e-9)


@pytest.mark.parametrize("key", [5, -6, 2**40])
def test_an_index_out_of_bounds_is_an_error(key):
    keys = np.zeros(_fused.LEAST_FUSED, int)
    keys[77] = key
    with pytest.raises(IndexError):
        _arrays.sums(keys, np.ones(len(keys)), 5)


@pytest.mark.parametrize("method", ["xtram", "mbar", "counting", "tram"])
def test_the_estimate_is_the_same_either_way(method, monkeypatch):
    run = arrays()

    def everything_of():
        result = xtram.estimate(run.ladder(), method)
        target = result.at(ensemble=1)
        numbers = target.intervals, target.expectation(run.energies).interval, target.surface(run.energies).intervals
        return np.nan_to_num(np.concatenate([*map(np.ravel, numbers), np.concatenate(target.weights)])), result.verdict

    plain = everything_of()
    for module in (_fused, _arrays):
        monkeypatch.setattr(module, "LEAST_FUSED", 1)
    compiled = everything_of()
    assert compiled[0] == pytest.approx(plain[0], rel=1e-6) and compiled[1] == plain[1]


def test_a_small_problem_compiles_nothing():
    code = (
        "import sys, xtram; xtram.estimate(xtram.Dataset([[0, 1, 1] * 9000])).verdict; print('llvmlite' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "False\n"
