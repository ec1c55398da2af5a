"""The verdict. Each check is a file with one function from a ``CheckContext`` to findings."""

from xtram.checks._context import Evidence
from xtram.checks._diagnostics import Diagnostics
from xtram.checks._verdict import CROSS_MORE, Finding, Verdict, verdict_of

__all__ = ["CROSS_MORE", "Diagnostics", "Evidence", "Finding", "Verdict", "verdict_of"]
