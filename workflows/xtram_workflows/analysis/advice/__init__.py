"""Remedies that fit the run: a flag or a line for the study file, between backticks, and what it is likely to cost.

The estimator knows only arrays, so its own remedies speak of its arguments.
"""

from xtram_workflows.analysis.advice._changes import Situation
from xtram_workflows.analysis.advice._remedies import advised

__all__ = ["Situation", "advised"]
