"""Array types and helpers, threads, and physical constants. Nothing here knows about simulations."""

from xtram.numerics._arrays import (
    LOWEST_EXPONENT,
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
    thinned,
)
from xtram.numerics._threads import at_once, in_parts, single_blas_thread, usable_cores
from xtram.numerics._units import BAR_NM3, BOLTZMANN, TEMPERATURE_UNITS, energy_unit_named

__all__ = [
    "BAR_NM3",
    "BOLTZMANN",
    "LOWEST_EXPONENT",
    "TEMPERATURE_UNITS",
    "Bools",
    "Floats",
    "Ints",
    "at_once",
    "compact",
    "energy_unit_named",
    "frozen",
    "in_parts",
    "members",
    "row_sums",
    "run_starts",
    "single_blas_thread",
    "stable_order",
    "sum_of_others",
    "sums",
    "thinned",
    "usable_cores",
]
