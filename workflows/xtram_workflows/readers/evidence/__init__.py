"""Whether the files bear out what a reader made of them."""

from xtram_workflows.readers.evidence._agreement import LAMBDA_STATES, check_agreement, has_own_temperature
from xtram_workflows.readers.evidence._continuity import is_continuous
from xtram_workflows.readers.evidence._pooling import LEAST_FRAMES, repeats_frames, standard_errors_apart
from xtram_workflows.readers.evidence._records import records_of_used_files
from xtram_workflows.readers.evidence._signs import check_for_other_biases
from xtram_workflows.readers.evidence._vibrations import distinct_runs

__all__ = [
    "LAMBDA_STATES",
    "LEAST_FRAMES",
    "check_agreement",
    "check_for_other_biases",
    "distinct_runs",
    "has_own_temperature",
    "is_continuous",
    "records_of_used_files",
    "repeats_frames",
    "standard_errors_apart",
]
