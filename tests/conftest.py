import os
import tempfile
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

import xtram_workflows
from helpers import alanine, model

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=25, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--slow", action="store_true", help="also run the long statistical checks")
    parser.addoption("--openff", action="store_true", help="run only the tests that need OpenFF")
    parser.addoption("--no-skips", action="store_true", help="fail a test that would skip")


def pytest_configure(config):
    scratch = tempfile.TemporaryDirectory()
    config.add_cleanup(scratch.cleanup)
    os.environ["XDG_CACHE_HOME"] = scratch.name
    os.environ["MPLCONFIGDIR"] = str(Path(tempfile.gettempdir()) / "xtram-test-fonts")
    os.environ["MPLBACKEND"] = "agg"
    # Two tests run at a time, and an idle thread that spins takes the other's core.
    os.environ |= {"OPENBLAS_NUM_THREADS": "1", "OMP_WAIT_POLICY": "passive"}


def pytest_collection_modifyitems(config, items):
    items[:] = [item for item in items if bool(item.get_closest_marker("openff")) == config.getoption("--openff")]
    if not config.getoption("--slow"):
        items[:] = [item for item in items if "slow" not in item.keywords]


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    if report.skipped and item.config.getoption("--no-skips"):
        report.outcome, report.longrepr = "failed", f"would have been skipped: {report.longrepr[2]}"
    return report


@pytest.fixture(scope="session")
def shared():
    folder = Path(__file__).parents[2] / "shared"
    if not folder.is_dir():
        pytest.skip("the reference data in ../shared are not here")
    return folder


@pytest.fixture(scope="session")
def alanine_run(tmp_path_factory):
    """REMD in implicit water: 4 walkers of 80 frames."""
    return xtram_workflows.run(alanine(solvent="implicit", count=4, length="8 ps"), tmp_path_factory.mktemp("alanine"))


@pytest.fixture(scope="session")
def well_run(tmp_path_factory):
    """REMD of the double well: 4 walkers of 3000 frames."""
    return xtram_workflows.run(
        model(length="300000 steps", frame_interval="100 steps"), tmp_path_factory.mktemp("well")
    )
