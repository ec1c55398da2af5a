"""The estimates for one simulation at one target, and the numbers behind its figures, as plain data."""

from xtram_workflows.analysis._aim import aim_of
from xtram_workflows.analysis._diagnostics import Diagnostics
from xtram_workflows.analysis._estimates import Estimates, estimates_of

__all__ = ["Diagnostics", "Estimates", "aim_of", "estimates_of"]
