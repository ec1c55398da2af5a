"""The study file: its keys, the rules that span several of them, and its intervals as numbers of steps."""

from xtram_workflows.study._conditions import Bound, Condition, Inequality, parse_condition
from xtram_workflows.study._fields import MAX_ENSEMBLES, MAX_REPEATS
from xtram_workflows.study._load import StudySource, load_questions, load_study, validate
from xtram_workflows.study._schedule import Schedule, schedule_of
from xtram_workflows.study._schema import (
    AnalysisSettings,
    Coordinate,
    Questions,
    Sampling,
    SoluteTemperingSettings,
    StudyTables,
    SystemAlone,
    TemperatureRange,
    Temperatures,
    Umbrella,
    dump,
)

__all__ = [
    "MAX_ENSEMBLES",
    "MAX_REPEATS",
    "AnalysisSettings",
    "Bound",
    "Condition",
    "Coordinate",
    "Inequality",
    "Questions",
    "Sampling",
    "Schedule",
    "SoluteTemperingSettings",
    "StudySource",
    "StudyTables",
    "SystemAlone",
    "TemperatureRange",
    "Temperatures",
    "Umbrella",
    "dump",
    "load_questions",
    "load_study",
    "parse_condition",
    "schedule_of",
    "validate",
]
