"""The study file: its keys, the rules that span several of them, and its intervals as numbers of steps."""

from xtram_workflows.study._load import StudySource, load_study, validate
from xtram_workflows.study._schedule import Schedule, schedule_of
from xtram_workflows.study._schema import (
    MAX_ENSEMBLES,
    AnalysisSettings,
    Bias,
    Sampling,
    Study,
    System,
    TemperatureRange,
    Temperatures,
    Umbrella,
    dump,
)

__all__ = [
    "MAX_ENSEMBLES",
    "AnalysisSettings",
    "Bias",
    "Sampling",
    "Schedule",
    "Study",
    "StudySource",
    "System",
    "TemperatureRange",
    "Temperatures",
    "Umbrella",
    "dump",
    "load_study",
    "schedule_of",
    "validate",
]
