"""The forces of an OpenMM ``System``, read into terms that can be traced for vector registers.

Nothing is approximated: whatever cannot be read exactly raises `NotCovered`.
"""

from xtram_workflows.sampling.engines.batched.forces._geometry import Point, load_point, store_point
from xtram_workflows.sampling.engines.batched.forces._reading import ScaledTerm, scaled_terms, terms_of
from xtram_workflows.sampling.engines.batched.forces._term import Evaluation, NotCovered, Term, Workspace, singles

__all__ = [
    "Evaluation",
    "NotCovered",
    "Point",
    "ScaledTerm",
    "Term",
    "Workspace",
    "load_point",
    "scaled_terms",
    "singles",
    "store_point",
    "terms_of",
]
