"""The verdict. Each check is a file with one function from a ``CheckContext`` to findings."""

from xtram.checks._context import CheckContext, Evidence
from xtram.checks._coupling import Coupling, HiddenBarrier, hidden_barriers
from xtram.checks._diagnostics import Diagnostics
from xtram.checks._verdict import CROSS_MORE, FALSE_ALARM, UNRELIABLE, Finding, Verdict, verdict_of

__all__ = [
    "CROSS_MORE",
    "FALSE_ALARM",
    "UNRELIABLE",
    "CheckContext",
    "Coupling",
    "Diagnostics",
    "Evidence",
    "Finding",
    "HiddenBarrier",
    "Verdict",
    "hidden_barriers",
    "verdict_of",
]
