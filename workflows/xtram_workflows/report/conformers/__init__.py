"""Showing conformers: in words, in pictures and as SDF."""

from xtram_workflows.report.conformers._pictures import draw_profile, molecule_png
from xtram_workflows.report.conformers._sdf import conformers_as_sdf, sdf_record
from xtram_workflows.report.conformers._words import conformer_rows, shape_in_words

__all__ = ["conformer_rows", "conformers_as_sdf", "draw_profile", "molecule_png", "sdf_record", "shape_in_words"]
