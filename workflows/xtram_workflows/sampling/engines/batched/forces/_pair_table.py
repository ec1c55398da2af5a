"""The Coulomb and Lennard-Jones terms of all pairs of atoms, from whichever forces hold them.

Pairs are listed row by row, (1, 0), (2, 0), (2, 1), ... Each has three coefficients: of 1/r, 1/r⁶ and 1/r¹².
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import openmm

from xtram.numerics import Floats, Ints
from xtram_workflows.sampling.engines.batched.forces._custom import parameter_table
from xtram_workflows.sampling.engines.batched.forces._expression import Expression
from xtram_workflows.sampling.engines.batched.forces._term import NotCovered, Settings, listed, naming

COULOMB = 138.93545764438198  # kJ nm / (mol e²)
POWERS = -1, -6, -12  # of the distance, in Coulomb's and Lennard-Jones's terms
_MOST_CLASSES = 16


@dataclass(frozen=True)
class PairTable:
    """``coefficients`` (pairs, 3) are multiplied by a factor that depends on the pair's class and the Hamiltonian.

    Solute tempering, for one, has three classes, with the factors 1, √λ and λ. ``factors`` is (Hamiltonians, classes).
    """

    coefficients: Floats
    classes: Ints
    factors: Floats


def pair_table(forces: list[Any], atoms: int, settings: Settings) -> PairTable:
    """Of a system's ``NonbondedForce`` and ``CustomNonbondedForce`` together."""
    readers = [_reader(force, settings) for force in forces]

    def in_hamiltonian(number: int) -> Floats:
        total = np.zeros((atoms * (atoms - 1) // 2, len(POWERS)))
        for read, names, values in readers:
            total += read(dict(zip(names, values[number].tolist(), strict=True)))
        return total

    first = in_hamiltonian(0)
    classes, factors = np.zeros(len(first), int), np.ones((1, 1))
    if not any(np.ptp(values, axis=0).any() for _, _, values in readers):
        return PairTable(first, classes, np.ones((len(settings), 1)))
    pairs, largest = np.arange(len(first)), np.abs(first).argmax(axis=1)
    for number in range(1, len(settings)):
        table, reference = in_hamiltonian(number), first[pairs, largest]
        ratios = np.divide(table[pairs, largest], reference, out=np.ones(len(first)), where=reference != 0)
        _, examples, finer = np.unique(classes + 1j * ratios.round(9), return_index=True, return_inverse=True)
        if len(examples) > _MOST_CLASSES or not np.allclose(table, ratios[:, None] * first, rtol=1e-9, atol=0):
            varying = next(
                force for force, (*_, values) in zip(forces, readers, strict=True) if np.ptp(values, 0).any()
            )
            with naming(varying):
                raise NotCovered("has parameters that do more than scale whole pairs")
        classes, factors = finer, np.vstack([factors[:, classes[examples]], ratios[examples]])
    return PairTable(first, classes, factors)


def _reader(force: Any, settings: Settings) -> tuple[Any, list[str], Floats]:
    read = _standard if isinstance(force, openmm.NonbondedForce) else _custom

    def coefficients(parameters: dict[str, float]) -> Floats:
        with naming(force):
            return read(force, parameters)

    return coefficients, *parameter_table(force, settings)


def _place(first: Ints, second: Ints) -> Ints:
    larger = np.maximum(first, second)
    return np.asarray(larger * (larger - 1) // 2 + np.minimum(first, second))


def _standard(force: Any, parameters: dict[str, float]) -> Floats:
    if not force.getIncludeDirectSpace():
        raise NotCovered("leaves out its direct part")
    atoms = np.reshape(listed(force.getParticleParameters, force.getNumParticles()), (-1, 3))
    exceptions = np.reshape(listed(force.getExceptionParameters, force.getNumExceptions()), (-1, 5))
    for name, atom, *steps in listed(force.getParticleParameterOffset, force.getNumParticleParameterOffsets()):
        atoms[atom] += parameters[name] * np.array(steps)
    for name, index, *steps in listed(force.getExceptionParameterOffset, force.getNumExceptionParameterOffsets()):
        exceptions[index, 2:] += parameters[name] * np.array(steps)
    one, other = (atoms[members].T for members in np.tril_indices(len(atoms), -1))
    mixed = np.array([one[0] * other[0], (one[1] + other[1]) / 2, np.sqrt(one[2] * other[2])])
    mixed[:, _place(*exceptions[:, :2].astype(int).T)] = exceptions[:, 2:].T
    charges, sigma, epsilon = mixed
    return np.stack([COULOMB * charges, -4 * epsilon * sigma**6, 4 * epsilon * sigma**12], axis=1)


def _custom(force: Any, parameters: dict[str, float]) -> Floats:
    if force.getNumInteractionGroups() or force.getNumComputedValues():
        raise NotCovered("has interaction groups or computed values")
    count = force.getNumParticles()
    atoms = np.array([force.getParticleParameters(atom) for atom in range(count)]).reshape(count, -1)
    names: dict[str, Any] = {"r": _Powers({1: 1.0}), "sqrt": np.sqrt, **parameters}
    later, earlier = np.tril_indices(count, -1)
    for column in range(atoms.shape[1]):
        name = force.getPerParticleParameterName(column)
        names |= {f"{name}1": atoms[earlier, column], f"{name}2": atoms[later, column]}
    for index in range(force.getNumTabulatedFunctions()):
        names[force.getTabulatedFunctionName(index)] = _look_up(force.getTabulatedFunction(index))
    with np.errstate(all="ignore"):
        energy = _Powers.of(Expression(force.getEnergyFunction()).evaluate(names)).terms
    if any(power not in POWERS and np.any(factor) for power, factor in energy.items()):
        raise NotCovered("is no sum of Coulomb and Lennard-Jones terms")
    table = np.stack([np.broadcast_to(energy.get(power, 0.0), len(later)) for power in POWERS], axis=1)
    table[_place(*np.array(listed(force.getExclusionParticles, force.getNumExclusions()), int).reshape(-1, 2).T)] = 0
    return table


def _look_up(function: Any) -> Any:
    if not isinstance(function, openmm.Discrete2DFunction):
        raise NotCovered(f"has a table of the kind {type(function).__name__}")
    return lambda first, second: discrete_values(function, first, second)


def discrete_values(function: Any, first: Floats, second: Floats) -> Floats:
    """Of a ``Discrete2DFunction``."""
    width, _, values = function.getFunctionParameters()
    return np.asarray(np.take(values, np.rint(first).astype(int) + width * np.rint(second).astype(int)))


class _Powers:
    """A sum of powers of r, with a factor for each pair. An expression that is evaluated on it yields its own terms."""

    __array_ufunc__ = None  # so that NumPy leaves arithmetic to us, and refuses its functions

    def __init__(self, terms: dict[int, Any]) -> None:
        self.terms = terms

    @staticmethod
    def of(value: Any) -> _Powers:
        return value if isinstance(value, _Powers) else _Powers({0: value})

    def __add__(self, other: Any) -> _Powers:
        added = _Powers.of(other).terms
        return _Powers({power: self.terms.get(power, 0.0) + added.get(power, 0.0) for power in self.terms | added})

    def __mul__(self, other: Any) -> _Powers:
        product = _Powers({})
        for power, factor in _Powers.of(other).terms.items():
            product += _Powers({power + own: factor * mine for own, mine in self.terms.items()})
        return product

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> _Powers:
        return self * -1.0

    def __sub__(self, other: Any) -> _Powers:
        return self + -_Powers.of(other)

    def __rsub__(self, other: Any) -> _Powers:
        return -self + _Powers.of(other)

    def __truediv__(self, other: Any) -> _Powers:
        return self * (1 / _Powers.of(other))

    def __rtruediv__(self, other: Any) -> _Powers:
        if len(self.terms) > 1:
            raise NotCovered("is no sum of Coulomb and Lennard-Jones terms")
        return _Powers({-power: 1 / factor for power, factor in self.terms.items()}) * _Powers.of(other)
