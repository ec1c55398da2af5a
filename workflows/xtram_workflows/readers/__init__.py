"""From files and folders to a ``Simulation``. ``_formats`` lists what is recognised, and each engine has a reader."""

from xtram_workflows.readers._hints import Hints
from xtram_workflows.readers._recognise import read_paths

__all__ = ["Hints", "read_paths"]
