"""The conditions that define states, such as ``rmsd < 0.25 nm and -90 deg < twist < 90 deg``. Parsed, never run."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from typing import NamedTuple

from xtram import InputError
from xtram_workflows.files import number_and_unit

_COMPARISON = re.compile(r"(<=?|>=?)")
_EXAMPLES = '"rmsd < 0.25 nm" or "-90 deg < phi6 < 0 deg and rg > 0.6 nm"'


class Bound(NamedTuple):
    """``unit`` is as it was spelt, and empty for the coordinate's own."""

    value: float
    unit: str
    inclusive: bool


@dataclass(frozen=True)
class Comparison:
    coordinate: str
    low: Bound | None
    high: Bound | None


def parse_condition(text: str) -> list[Comparison]:
    """All of the comparisons must hold."""
    if word := re.search(r"\s(or)\s|(?:^|\s)(not)\s|(==|!=|&|\|)", text, re.IGNORECASE):
        raise InputError(f"{text!r} has {word[0].strip()!r}. A condition has only <, > and 'and', like {_EXAMPLES}.")
    plain = text.replace("≤", "<=").replace("≥", ">=")
    return [_comparison(part.strip()) for part in re.split(r"\sand\s", plain, flags=re.IGNORECASE)]


def _comparison(text: str) -> Comparison:
    pieces = [piece.strip() for piece in _COMPARISON.split(text)]
    if len(pieces) not in (3, 5) or not all(pieces) or len({sign[0] for sign in pieces[1::2]}) > 1:
        raise InputError(f"{text!r} is not a comparison like {_EXAMPLES}.")
    is_name_first = len(pieces) == 3 and number_and_unit(pieces[2]) is not None
    terms, signs = pieces[::2], pieces[1::2]
    place = 0 if is_name_first else 1
    before = _bound(terms[0], signs[0], text) if place else None
    after = _bound(terms[-1], signs[-1], text) if place < len(signs) else None
    return Comparison(terms[place], *((before, after) if signs[0][0] == "<" else (after, before)))


def _bound(term: str, sign: str, text: str) -> Bound:
    parts = number_and_unit(term)
    if parts is None or not math.isfinite(parts[0]):
        raise InputError(f"{text!r} must compare one coordinate with a number, like {_EXAMPLES}.")
    return Bound(*parts, inclusive=sign.endswith("="))
