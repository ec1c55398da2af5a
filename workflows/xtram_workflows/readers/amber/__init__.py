"""Amber: temperature replica exchange, and umbrella windows from DISANG and DUMPAVE."""

import xtram_workflows.readers.amber._exchange
import xtram_workflows.readers.amber._umbrella
from xtram_workflows.readers.amber._saved import Saved, describe, is_text_trajectory
from xtram_workflows.readers.amber._settings import RESTRAINT_FILE

__all__ = ["RESTRAINT_FILE", "Saved", "describe", "is_text_trajectory"]
