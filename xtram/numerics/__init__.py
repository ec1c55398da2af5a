"""Array types and helpers, threads, and physical constants. Nothing here knows about simulations."""

from xtram.numerics._arrays import (
    LOWEST_EXPONENT,
    MANY_FRAMES,
    Bools,
    Floats,
    Ints,
    compact,
    frozen,
    members,
    row_sums,
    run_starts,
    stable_order,
    sum_of_others,
    sums,
    taken,
    tally,
    thinned,
)
from xtram.numerics._fused import Lookup, Totals, fused
from xtram.numerics._kept import cache_folder
from xtram.numerics._threads import at_once, in_parts, single_blas_thread, usable_cores
from xtram.numerics._units import BAR_NM3, BOLTZMANN, TEMPERATURE_UNITS, energy_unit_named

__all__ = [
    "BAR_NM3",
    "BOLTZMANN",
    "LOWEST_EXPONENT",
    "MANY_FRAMES",
    "TEMPERATURE_UNITS",
    "Bools",
    "Floats",
    "Ints",
    "Lookup",
    "Totals",
    "at_once",
    "cache_folder",
    "compact",
    "energy_unit_named",
    "frozen",
    "fused",
    "in_parts",
    "members",
    "row_sums",
    "run_starts",
    "single_blas_thread",
    "stable_order",
    "sum_of_others",
    "sums",
    "taken",
    "tally",
    "thinned",
    "usable_cores",
]
