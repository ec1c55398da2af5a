"""A stream of random numbers for each lane: xoshiro128++ (Blackman and Vigna, 2021), and Box and Muller's normals."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from xtram.numerics.simd._code import Code
from xtram.numerics.simd._functions import cosine_of_turns, log
from xtram.numerics.simd._values import Vector, Words, maximum, sqrt

_STATE_WORDS = 4


def random_states(seed: np.random.SeedSequence, streams: int) -> NDArray[np.float32]:
    """(4, streams). The words are held as the floats that have their bits."""
    return seed.generate_state(_STATE_WORDS * streams).reshape(streams, _STATE_WORDS).T.view(np.float32)


class RandomStreams:
    """Draws from the ``states`` that `random_states` made, and moves them on."""

    def __init__(self, code: Code, states: NDArray[np.float32]) -> None:
        self._code, self._states = code, code.vectors(states)

    def two_normals(self) -> tuple[Vector, Vector]:
        """Independent standard normal deviates. Their tails reach to 6.6."""
        with self._code.indivisible():
            first, second = self._next(), self._next()
        uniform = ((first >> 1).values() + 0.5) * 2.0**-31
        radius = sqrt(maximum(-2 * log(uniform), 0.0))
        turns = second.values() * 2.0**-32
        return radius * cosine_of_turns(turns), radius * cosine_of_turns(turns - 0.25)

    def _next(self) -> Words:
        first, second, third, fourth = (self._states[word].bits() for word in range(_STATE_WORDS))
        drawn = _rotated(first + fourth, 7) + first
        third, fourth = third ^ first, fourth ^ second
        following = first ^ fourth, second ^ third, third ^ (second << 9), _rotated(fourth, 11)
        for word, value in enumerate(following):
            self._states[word] = value.as_floats()
        return drawn


def _rotated(word: Words, places: int) -> Words:
    return (word << places) | (word >> (32 - places))
