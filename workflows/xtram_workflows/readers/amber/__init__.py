"""Amber: temperature replica exchange, and umbrella windows from DISANG and DUMPAVE."""

from xtram_workflows.readers.amber._exchange import read_amber
from xtram_workflows.readers.amber._saved import Saved, describe, is_text_trajectory
from xtram_workflows.readers.amber._settings import RESTRAINT_FILE, settings_in_input
from xtram_workflows.readers.amber._umbrella import read_amber_windows

__all__ = [
    "RESTRAINT_FILE",
    "Saved",
    "describe",
    "is_text_trajectory",
    "read_amber",
    "read_amber_windows",
    "settings_in_input",
]
