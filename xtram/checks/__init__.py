"""The verdict. Each check is a file with one function from a ``Case`` to findings, and is listed in ``_judge``."""

from xtram.checks._judge import Judge
from xtram.checks._verdict import DOUBTFUL, Finding, Verdict, verdict_of

__all__ = ["DOUBTFUL", "Finding", "Judge", "Verdict", "verdict_of"]
