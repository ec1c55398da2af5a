"""The estimates for one simulation at one target, and the numbers behind its figures, as plain data."""

from xtram_workflows.analysis._comparison import ComparedRuns
from xtram_workflows.analysis._estimates import Estimates, NamedPopulations, estimates_of
from xtram_workflows.analysis._kinetics import ChapmanKolmogorov, Kinetics
from xtram_workflows.analysis._observables import Mean
from xtram_workflows.analysis._report_data import ReportData
from xtram_workflows.analysis._representatives import RepresentativeStructure, aligned_batches, places_and_weights
from xtram_workflows.analysis._target import choose_target, coldest_weights, rough_weights
from xtram_workflows.analysis._timing import flag_value

__all__ = [
    "ChapmanKolmogorov",
    "ComparedRuns",
    "Estimates",
    "Kinetics",
    "Mean",
    "NamedPopulations",
    "ReportData",
    "RepresentativeStructure",
    "aligned_batches",
    "choose_target",
    "coldest_weights",
    "estimates_of",
    "flag_value",
    "places_and_weights",
    "rough_weights",
]
