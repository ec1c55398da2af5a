"""The term over all pairs of atoms: Coulomb, Lennard-Jones and generalized Born, with no cutoff.

A "slope" here is dE/dr divided by r, which times the vector between two atoms is the gradient.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from xtram.numerics import simd
from xtram.numerics.simd import Vector, VectorArray
from xtram_workflows.sampling.engines.batched.forces._descreening import (
    ON_FIRST,
    ON_SECOND,
    SQUARE,
    pair_index,
    trace_integrals,
)
from xtram_workflows.sampling.engines.batched.forces._expression import vector_functions
from xtram_workflows.sampling.engines.batched.forces._geometry import Point
from xtram_workflows.sampling.engines.batched.forces._pair_table import POWERS, PairTable
from xtram_workflows.sampling.engines.batched.forces._solvent import Solvent
from xtram_workflows.sampling.engines.batched.forces._term import Evaluation, scale_varies, singles

_LOG2_E = math.log2(math.e)
_NEGLIGIBLE_POWER = -50.0  # of two. Products of anything smaller could be denormal numbers, which are slow
_SCREENING_SLOPE = SQUARE  # which takes the place of r² once that has been used
_RADIUS, _INVERSE_RADIUS, _BY_INTEGRAL, _BY_LOG_RADIUS = range(4)
"""What is kept of an atom: B, 1 / B, d ln B / dI, and dE / d ln B."""


@dataclass(frozen=True)
class NonbondedTerm:
    atom_count: int
    table: PairTable
    solvent: Solvent | None

    @property
    def varies(self) -> bool:
        scale = self.solvent.scale if self.solvent else None
        return bool(np.ptp(self.table.factors, axis=0).any()) or scale_varies(scale)

    def trace(self, evaluation: Evaluation) -> None:
        if self.solvent is None:
            self._trace_pairs(evaluation, None)
            return
        code, count = evaluation.code, self.atom_count
        integrals, atoms = evaluation.scratch(count), evaluation.scratch(count, 4)
        pairs = evaluation.scratch(len(self.table.coefficients), 3)
        factor = code.constant(1).like(evaluation.factor(self.solvent.scale))
        trace_integrals(evaluation, self.solvent, integrals, pairs)
        _trace_born_radii(evaluation, self.solvent, factor, integrals, atoms)
        _trace_screening(evaluation, self.solvent, factor, atoms, pairs)
        by_integral = integrals  # dE / dI takes their place
        for atom in code.range(count):
            by_integral[atom] = atoms[atom, _BY_INTEGRAL] * atoms[atom, _BY_LOG_RADIUS]
        self._trace_pairs(evaluation, (by_integral, pairs))

    def _trace_pairs(self, evaluation: Evaluation, solvent: tuple[VectorArray, VectorArray] | None) -> None:
        """Coulomb and Lennard-Jones. The solvent's slopes join theirs, so that each pair moves its atoms only once."""
        code, table = evaluation.code, self.table
        energies, slopes = (code.table(singles(table.coefficients * factor)) for factor in (1, np.array(POWERS)))
        is_scaled = bool((table.factors != 1).any())
        if is_scaled:
            classes, factors = code.integers(table.classes.astype(np.int64)), evaluation.scratch(table.factors.shape[1])
            for number, factor in enumerate(evaluation.by_hamiltonian(table.factors)):
                factors[number] = factor
        for first in code.range(self.atom_count):
            position, energy, gradient = evaluation.position(first), code.variable(), [code.variable() for _ in "xyz"]
            by_own_integral = solvent[0][first] if solvent else 0.0
            for second in code.interleaved_range(first, passes=3):
                pair = pair_index(first, second)
                gap = evaluation.position(second) - position
                inverse, inverse_square = simd.inverse_root_and_inverse(gap.dot(gap))
                sixth = inverse_square * inverse_square * inverse_square
                value, slope = (
                    coulomb * inverse + sixth * (attraction + repulsion * sixth)
                    for coulomb, attraction, repulsion in (energies.row(pair), slopes.row(pair))
                )
                if is_scaled:
                    factor = factors[classes[pair]]
                    value, slope = value * factor, slope * factor
                slope = slope * inverse_square
                if solvent:
                    by_integral, pairs = solvent
                    through_radii = pairs[pair, _SCREENING_SLOPE] + by_own_integral * pairs[pair, ON_FIRST]
                    slope += through_radii + by_integral[second] * pairs[pair, ON_SECOND]
                energy.add(value)
                evaluation.add_gradient(second, gap * slope)
                for total, part in zip(gradient, gap * slope, strict=True):
                    total.add(-part)
            evaluation.add_energy(energy.value)
            evaluation.add_gradient(first, Point(*(total.value for total in gradient)))


def _trace_born_radii(
    evaluation: Evaluation, solvent: Solvent, factor: Vector, integrals: VectorArray, atoms: VectorArray
) -> None:
    """And the energies of single atoms."""
    code = evaluation.code
    parameters = code.table(singles(np.stack(list(solvent.atoms.values()), axis=1)))
    for atom in code.interleaved_range(len(solvent.atoms["charge"])):
        integral = integrals[atom]
        names = vector_functions(integral) | dict(zip(solvent.atoms, parameters.row(atom), strict=True))
        radius = integral.like(solvent.born_radius.evaluate(names | {"I": integral}))
        inverse = 1 / radius
        atoms[atom, _RADIUS], atoms[atom, _INVERSE_RADIUS] = radius, inverse
        atoms[atom, _BY_INTEGRAL] = simd.gradient(radius, [integral])[0] * inverse
        radius = radius.with_derivatives()
        energy = factor * sum(expression.evaluate(names | {"B": radius}) for expression in solvent.own_energies)
        atoms[atom, _BY_LOG_RADIUS] = simd.gradient(energy, [radius])[0] * radius
        evaluation.add_energy(energy)


def _trace_screening(
    evaluation: Evaluation, solvent: Solvent, factor: Vector, atoms: VectorArray, pairs: VectorArray
) -> None:
    """Still's (1990) energy of pairs, with f² = r² + B B' exp(-r² / (4 B B'))."""
    code, charges = evaluation.code, evaluation.code.table(singles(solvent.atoms["charge"]))
    inside, outside, kappa = map(code.number, (solvent.inside, solvent.outside, solvent.kappa))
    for first in code.range(len(solvent.atoms["charge"])):
        radius, decay = atoms[first, _RADIUS], atoms[first, _INVERSE_RADIUS] * (-_LOG2_E / 4)
        charge = factor * charges[first] * (1.0 if solvent.kappa else inside - outside)
        energy, by_log_radius = code.variable(), code.variable()
        for second in code.interleaved_range(first, passes=3):
            pair = pair_index(first, second)
            square, radii = pairs[pair, SQUARE], radius * atoms[second, _RADIUS]
            damping = simd.exp2(simd.maximum(square * (decay * atoms[second, _INVERSE_RADIUS]), _NEGLIGIBLE_POWER))
            f_square = square + radii * damping
            inverse, inverse_square = simd.inverse_root_and_inverse(f_square)
            value = pull = charge * charges[second] * inverse
            if solvent.kappa:
                depth = kappa * f_square * inverse
                salted = outside * simd.exp2(simd.maximum(depth * -_LOG2_E, _NEGLIGIBLE_POWER))
                value, pull = value * (inside - salted), pull * (inside - salted - depth * salted)
            pull = pull * inverse_square  # twice dE / d(f²)
            energy.add(-value)
            if not evaluation.of_energy:
                damped = pull * damping
                pairs[pair, _SCREENING_SLOPE] = pull - 0.25 * damped
                share = damped * (0.5 * radii + 0.125 * square)
                by_log_radius.add(share)
                atoms.add((second, _BY_LOG_RADIUS), share)
        evaluation.add_energy(energy.value)
        atoms[first, _BY_LOG_RADIUS] += by_log_radius.value
