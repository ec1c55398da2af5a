"""Traced vector code against NumPy and SciPy, at every width."""

import platform
import subprocess
import sys

import numpy as np
import pytest
from scipy import stats

from xtram.numerics import simd
from xtram.numerics.simd._compiler import optimized, target_machine

every_width = pytest.mark.parametrize("lanes", simd.WIDTHS)


def applied(function, lanes, *arguments):
    """The function's values and its derivatives in each argument."""
    given = [np.array(one, np.float32).reshape(-1, lanes) for one in arguments]
    found = simd.zeros((len(given[0]), 1 + len(given), lanes))

    def trace(code):
        for row in code.range(len(found)):
            values = [code.vectors(one)[row] for one in given]
            result = function(*values)
            for column, value in enumerate([result, *simd.gradient(result, values)]):
                code.vectors(found)[row, column] = value

    simd.Compiler(lanes).compile(trace)()
    return found.transpose(1, 0, 2).reshape(len(given) + 1, -1)


FUNCTIONS = {
    "exp": (simd.exp, np.exp, np.exp, -10, 10),
    "log": (simd.log, np.log, np.reciprocal, 1e-3, 50),
    "tanh": (simd.tanh, np.tanh, lambda x: np.cosh(x) ** -2, -60, 60),
    "sin": (simd.sin, np.sin, np.cos, -7, 7),
    "cos": (simd.cos, np.cos, lambda x: -np.sin(x), -7, 7),
    "acos": (simd.acos, np.arccos, lambda x: -((1 - x * x) ** -0.5), -0.9999, 0.9999),
    "sqrt": (simd.sqrt, np.sqrt, lambda x: 0.5 * x**-0.5, 1e-4, 100),
    "inverse_sqrt": (simd.inverse_sqrt, lambda x: x**-0.5, lambda x: -0.5 * x**-1.5, 1e-4, 100),
    "floor": (simd.floor, np.floor, np.zeros_like, -8, 8),
    "quotient": (
        lambda x: abs(1 - x) / (2 + x),
        lambda x: abs(1 - x) / (2 + x),
        lambda x: 3 * np.sign(x - 1) / (2 + x) ** 2,
        0,
        3.1,
    ),
}


@every_width
@pytest.mark.parametrize("name", FUNCTIONS)
def test_functions_and_their_derivatives(name, lanes):
    ours, exact, slope, low, high = FUNCTIONS[name]
    x = np.linspace(low, high, 4096, dtype=np.float32).astype(float)
    np.testing.assert_allclose(applied(ours, lanes, x), [exact(x), slope(x)], rtol=2e-6, atol=1e-6)


@every_width
def test_atan2_in_all_quadrants(lanes):
    y, x = np.random.default_rng(0).normal(size=(2, 4096)).astype(np.float32).astype(float)
    exact = [np.arctan2(y, x), x / (x * x + y * y), -y / (x * x + y * y)]
    np.testing.assert_allclose(applied(simd.atan2, lanes, y, x), exact, rtol=1e-6, atol=3e-7)


@pytest.mark.parametrize("function", [simd.exp, simd.tanh, simd.cos, simd.acos, simd.sqrt, simd.inverse_sqrt])
def test_nan_stays_in_its_lane(function):
    assert np.isnan(applied(function, 4, [0.5, np.nan, 0.5, 0.5])[0]).tolist() == [False, True, False, False]


def test_a_look_up_stays_within_its_table():
    table = np.arange(10, 16, dtype=np.float32).reshape(3, 2)
    rows, found = np.array([[1, 2, 0, -5, 1e30, np.nan, np.inf, 3]], np.float32), simd.zeros((1, 8))

    def trace(code):
        code.vectors(found)[0] = code.table(table).row_of_each_lane(code.vectors(rows)[0], code.number(2))[1]

    simd.Compiler(8).compile(trace)()
    assert found.tolist() == [[13, 15, 11, 11, 15, 11, 15, 15]]


@every_width
def test_normal_deviates_are_normal_and_independent(lanes):
    states = simd.random_states(np.random.SeedSequence(5), lanes).copy()
    drawn = simd.zeros((100_000, 2, lanes))

    def trace(code):
        for row in code.interleaved_range(len(drawn), 3):
            code.vectors(drawn)[row, 0], code.vectors(drawn)[row, 1] = simd.RandomStreams(code, states).two_normals()

    simd.Compiler(lanes).compile(trace)()
    assert stats.kstest(drawn.ravel().astype(float), "norm").pvalue > 1e-3
    assert abs(drawn.astype(float).var() - 1) < 4 * np.sqrt(2 / drawn.size)
    series = drawn.reshape(len(drawn), -1)
    series = np.hstack([series[1:], series[:-1], series[1:] ** 2])
    assert np.abs(np.corrcoef(series.T) - np.eye(series.shape[1])).max() < 5 / np.sqrt(len(series))


COMPILING = """
import pathlib, sys
from xtram.numerics import simd
values = simd.zeros((1, 8))
def trace(code):
    code.vectors(values)[0] = simd.exp(code.vectors(values)[0])
simd.Compiler(8, pathlib.Path(sys.argv[1])).compile(trace)()
print(round(float(values.sum()), 3))
"""


def test_the_cache_is_used_mended_and_dispensable(tmp_path):
    def compiled_with(folder):
        return subprocess.run([sys.executable, "-c", COMPILING, folder], capture_output=True, text=True).stdout

    assert compiled_with(tmp_path) == "8.0\n"
    (entry,) = tmp_path.iterdir()
    content, written = entry.read_bytes(), entry.stat().st_mtime_ns
    assert compiled_with(tmp_path) == "8.0\n" and entry.stat().st_mtime_ns == written
    entry.write_bytes(content[:100] + bytes(len(content) - 100))
    assert compiled_with(tmp_path) == "8.0\n" and entry.read_bytes() == content
    assert compiled_with(entry / "not-a-folder") == "8.0\n"


@pytest.mark.skipif(platform.machine() != "x86_64", reason="asks for x86 instructions")
@pytest.mark.parametrize(
    ("processor", "lanes", "register"),
    [("skylake-avx512", 16, "%zmm"), ("znver4", 16, "%zmm"), ("haswell", 8, "%ymm"), ("generic", 4, "%xmm")],
)
def test_each_width_fills_its_processors_registers_and_calls_no_library(processor, lanes, register):
    code, values = simd.Code(lanes), simd.zeros((1, lanes))
    x = code.vectors(values)[0]
    code.vectors(values)[0] = simd.floor(simd.exp(x)) + simd.atan2(simd.log(x), simd.cos(simd.inverse_sqrt(x)))
    machine = target_machine(processor, "")
    assembly = machine.emit_assembly(optimized(code.listing.text("kernel"), machine))
    products = [line for line in assembly.splitlines() if "mulps" in line]
    assert products and all(register in line for line in products) and "call" not in assembly
