"""The conditions that define states, such as ``rmsd < 0.25 nm and -90 deg < twist < 90 deg``. Parsed, never run."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from itertools import accumulate
from typing import NamedTuple

from xtram import InputError
from xtram_workflows.files import number_and_unit

_COMPARISON = re.compile(r"(<=?|>=?)")
_DEEPEST = 20  # brackets
_EXAMPLES = '"rmsd < 0.25 nm" or "-90 deg < phi6 < 0 deg and rg > 0.6 nm"'


class Bound(NamedTuple):
    """``unit`` is as it was spelt, and empty for the coordinate's own."""

    value: float
    unit: str
    inclusive: bool


@dataclass(frozen=True)
class Inequality:
    coordinate: str
    low: Bound | None
    high: Bound | None

    @property
    def inequalities(self) -> list[Inequality]:
        return [self]


@dataclass(frozen=True)
class Junction:
    """It holds if all of its ``parts`` do, or where it ``is_or``, if any does."""

    parts: list[Condition]
    is_or: bool

    @property
    def inequalities(self) -> list[Inequality]:
        return [one for part in self.parts for one in part.inequalities]


Condition = Inequality | Junction


def parse_condition(text: str) -> Condition:
    """As usual, "and" binds more tightly than "or". Brackets within a coordinate's name are part of it."""
    if word := re.search(r"(?:^|[\s(])not[\s(]|==|!=|&|\|", text, re.IGNORECASE):
        raise InputError(
            f"{text!r} has {word[0].strip(' (')!r}. A condition has only <, >, 'and', 'or' and brackets, like "
            f"{_EXAMPLES}."
        )
    depths = _depths(text)
    if depths and (min(depths) < 0 or depths[-1] or max(depths) > _DEEPEST):
        raise InputError(f"{text!r} has brackets that do not pair up, or over {_DEEPEST} within each other.")
    return _condition(text.replace("≤", "<=").replace("≥", ">="))


def _depths(text: str) -> list[int]:
    """How many brackets are open after each character."""
    return list(accumulate((character == "(") - (character == ")") for character in text))


def _condition(text: str) -> Condition:
    text = text.strip()
    depths = _depths(text)
    for word in ("or", "and"):
        matches = re.finditer(rf"(?<![^\s)]){word}(?![^\s(])", text, re.IGNORECASE)
        if cuts := [place for match in matches if not depths[match.start()] for place in match.span()]:
            edges = [0, *cuts, len(text)]
            parts = [text[start:end].strip() for start, end in zip(edges[::2], edges[1::2], strict=True)]
            if not all(parts):
                raise InputError(f"{text!r} needs a comparison on each side of {word!r}.")
            return Junction([_condition(part) for part in parts], is_or=word == "or")
    return _condition(text[1:-1]) if text.startswith("(") and all(depths[:-1]) else _inequality(text)


def _inequality(text: str) -> Inequality:
    pieces = [piece.strip() for piece in _COMPARISON.split(text)]
    if len(pieces) not in (3, 5) or not all(pieces) or len({sign[0] for sign in pieces[1::2]}) > 1:
        raise InputError(f"{text!r} is not a comparison like {_EXAMPLES}.")
    is_name_first = len(pieces) == 3 and number_and_unit(pieces[2]) is not None
    terms, signs = pieces[::2], pieces[1::2]
    place = 0 if is_name_first else 1
    before = _bound(terms[0], signs[0], text) if place else None
    after = _bound(terms[-1], signs[-1], text) if place < len(signs) else None
    return Inequality(terms[place], *((before, after) if signs[0][0] == "<" else (after, before)))


def _bound(term: str, sign: str, text: str) -> Bound:
    parts = number_and_unit(term)
    if parts is None or not math.isfinite(parts[0]):
        raise InputError(f"{text!r} must compare one coordinate with a number, like {_EXAMPLES}.")
    return Bound(*parts, inclusive=sign.endswith("="))
