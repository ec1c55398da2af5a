"""The verdict. Each check is a file with one function from a ``CheckContext`` to findings."""

from xtram.checks._context import Evidence
from xtram.checks._diagnostics import Diagnostics
from xtram.checks._verdict import CROSS_MORE, FALSE_ALARM, UNRELIABLE, Finding, Verdict, verdict_of

__all__ = ["CROSS_MORE", "FALSE_ALARM", "UNRELIABLE", "Diagnostics", "Evidence", "Finding", "Verdict", "verdict_of"]
