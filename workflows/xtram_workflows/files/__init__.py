"""Reading and writing files safely, whatever they mean.

Text is decoded in one place, a library's binary reader runs under ``guarded``, and ``cached`` keeps what is costly.
"""

from xtram_workflows.files._cache import Spill, cached, spilled
from xtram_workflows.files._delimited import Columns, Header, find_header, read_columns
from xtram_workflows.files._guard import guarded
from xtram_workflows.files._labels import rows_of_walkers, state_labels
from xtram_workflows.files._notes import Notes
from xtram_workflows.files._numbers import (
    finite,
    indices,
    latest,
    natural_order,
    parse_numbers,
    read_numbers,
    spacing,
    stacked,
    try_numbers,
    whole_lines,
    whole_rows,
)
from xtram_workflows.files._quantities import (
    Quantity,
    conversion,
    number_and_unit,
    parse_quantity,
    temperature_in,
    unit_of,
    value_of,
)
from xtram_workflows.files._replacing import PARTIAL, replacing
from xtram_workflows.files._series import Series, legends, read_series
from xtram_workflows.files._streams import silenced, standard_output_to_error
from xtram_workflows.files._text import head, printable, read_text, text_blocks
from xtram_workflows.files._trajectory_files import (
    STRUCTURES,
    Stream,
    chunk_length,
    frame_steps,
    load_structure,
    load_topology,
)

__all__ = [
    "PARTIAL",
    "STRUCTURES",
    "Columns",
    "Header",
    "Notes",
    "Quantity",
    "Series",
    "Spill",
    "Stream",
    "cached",
    "chunk_length",
    "conversion",
    "find_header",
    "finite",
    "frame_steps",
    "guarded",
    "head",
    "indices",
    "latest",
    "legends",
    "load_structure",
    "load_topology",
    "natural_order",
    "number_and_unit",
    "parse_numbers",
    "parse_quantity",
    "printable",
    "read_columns",
    "read_numbers",
    "read_series",
    "read_text",
    "replacing",
    "rows_of_walkers",
    "silenced",
    "spacing",
    "spilled",
    "stacked",
    "standard_output_to_error",
    "state_labels",
    "temperature_in",
    "text_blocks",
    "try_numbers",
    "unit_of",
    "value_of",
    "whole_lines",
    "whole_rows",
]
