"""Simulate, read, analyse and report. Each ``xtram`` command is one call here.

Names are imported on first use, so that the command line starts at once.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from xtram_workflows._demo import demo
    from xtram_workflows._errors import RunError
    from xtram_workflows._launch import run
    from xtram_workflows.analysis._analysis import Analysis
    from xtram_workflows.analysis._analyze import analyze
    from xtram_workflows.readers._read import read
    from xtram_workflows.report import plots
    from xtram_workflows.storage._export import export
    from xtram_workflows.storage._recording import Recording
    from xtram_workflows.storage._status import Status, status
    from xtram_workflows.study._init import init

__all__ = [
    "Analysis",
    "Recording",
    "RunError",
    "Status",
    "analyze",
    "demo",
    "export",
    "init",
    "plots",
    "read",
    "run",
    "status",
]

_HOMES = {
    "Analysis": "analysis._analysis",
    "Recording": "storage._recording",
    "RunError": "_errors",
    "Status": "storage._status",
    "analyze": "analysis._analyze",
    "demo": "_demo",
    "export": "storage._export",
    "init": "study._init",
    "plots": "report.plots",
    "read": "readers._read",
    "run": "_launch",
    "status": "storage._status",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    module = importlib.import_module(f"{__name__}.{_HOMES[name]}")
    return module if name == "plots" else getattr(module, name)


def __dir__() -> list[str]:
    return __all__
