"""An analysis as one NumPy archive: JSON and arrays of numbers, and no pickle."""

from xtram_workflows.analysis.saving._analysis import load_analysis, save_analysis

__all__ = ["load_analysis", "save_analysis"]
