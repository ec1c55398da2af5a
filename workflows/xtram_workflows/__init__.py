"""Simulate, read, analyse and report. Each ``xtram`` command is one call here.

Names are imported on first use, so that the command line starts at once.
"""

from __future__ import annotations

import importlib
import logging
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from xtram_workflows.commands import plots
    from xtram_workflows.commands.analysis import Analysis
    from xtram_workflows.commands.analyze import analyze
    from xtram_workflows.commands.check import check
    from xtram_workflows.commands.compare import Comparison, compare
    from xtram_workflows.commands.demo import demo
    from xtram_workflows.commands.export import export
    from xtram_workflows.commands.init import init
    from xtram_workflows.commands.markov_model import MarkovModel
    from xtram_workflows.commands.read import read
    from xtram_workflows.commands.run import run
    from xtram_workflows.commands.status import status
    from xtram_workflows.commands.study import Run, Study
    from xtram_workflows.errors import RunError
    from xtram_workflows.recording import Recording
    from xtram_workflows.storage import Status

__all__ = [
    "Analysis",
    "Comparison",
    "MarkovModel",
    "Recording",
    "Run",
    "RunError",
    "Status",
    "Study",
    "analyze",
    "check",
    "compare",
    "demo",
    "export",
    "init",
    "plots",
    "read",
    "run",
    "status",
]

_HOMES = {"Analysis": "commands.analysis", "Recording": "recording", "RunError": "errors", "Status": "storage"}
_HOMES |= {"Comparison": "commands.compare", "Run": "commands.study", "Study": "commands.study"}
_HOMES |= {"MarkovModel": "commands.markov_model"}
"""Every other name is a command, in the module of the same name."""

logging.getLogger(__name__).addHandler(logging.NullHandler())  # the caller decides what is shown


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    module = importlib.import_module(f"{__name__}.{_HOMES.get(name, 'commands.' + name)}")
    return module if name == "plots" else getattr(module, name)


def __dir__() -> list[str]:
    return __all__
