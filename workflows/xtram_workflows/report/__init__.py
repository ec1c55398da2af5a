"""Showing what ``analysis`` and ``storage`` found: in a terminal, and as JSON, CSV, figures and HTML."""

from xtram_workflows.report._answers import draw_heat_capacity, draw_melting_curve, draw_surface
from xtram_workflows.report._comparison import comparison_as_dict, comparison_as_text, write_comparison
from xtram_workflows.report._ensemble import write_ensemble
from xtram_workflows.report._figures import (
    draw_chapman_kolmogorov,
    draw_convergence,
    draw_lag_scan,
    draw_overlap,
    draw_paths,
    draw_settling,
    draw_timescales,
)
from xtram_workflows.report._folder import check_report_folder
from xtram_workflows.report._html import summary_html, write_report
from xtram_workflows.report._json import as_dict
from xtram_workflows.report._progress import ProgressBar, showing_the_build
from xtram_workflows.report._runs import precision_in_words, print_check, print_flattening, print_status
from xtram_workflows.report._terminal import as_text, print_analysis
from xtram_workflows.report.conformers import conformers_as_sdf

__all__ = [
    "ProgressBar",
    "as_dict",
    "as_text",
    "check_report_folder",
    "comparison_as_dict",
    "comparison_as_text",
    "conformers_as_sdf",
    "draw_chapman_kolmogorov",
    "draw_convergence",
    "draw_heat_capacity",
    "draw_lag_scan",
    "draw_melting_curve",
    "draw_overlap",
    "draw_paths",
    "draw_settling",
    "draw_surface",
    "draw_timescales",
    "precision_in_words",
    "print_analysis",
    "print_check",
    "print_flattening",
    "print_status",
    "showing_the_build",
    "summary_html",
    "write_comparison",
    "write_ensemble",
    "write_report",
]
