"""States that the user defines by conditions on named coordinates."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from xtram import InputError
from xtram.data import OTHER
from xtram.numerics import Bools, Floats, Ints
from xtram_workflows.coordinates import FRACTION, Catalog, Reference
from xtram_workflows.files import conversion
from xtram_workflows.recording import Feature
from xtram_workflows.states._cells import within_period
from xtram_workflows.study import Bound, Condition, Inequality, parse_condition

_PEPTIDE = 25  # residues. In a longer chain, loose ends and loops alone can raise the RMSD
_MOST_CORNERS = 100_000  # bounds the cost of asking whether "other" can exist


def folded_by_default(reference: Reference) -> dict[str, str]:
    is_peptide = reference.residue_count <= _PEPTIDE or len(reference.atoms) == len(reference.fitted)
    return {"folded": "rmsd < 0.25 nm" if is_peptide else "native_contacts > 0.6"}


@dataclass(frozen=True)
class Span:
    """Values of a feature between two ends in its own unit. With both ends on a circle, those from low up to high."""

    feature: Feature
    low: Bound | None
    high: Bound | None

    @property
    def borders(self) -> list[float]:
        ends = [end.value for end in (self.low, self.high) if end]
        period = self.feature.period
        return [(end - period[0]) % (period[1] - period[0]) + period[0] for end in ends] if period else ends

    def holds(self, values: Floats) -> Bools:
        """``values`` lie within the period."""
        low, high, period = self.low, self.high, self.feature.period
        if period and low and high and not period[0] <= low.value <= high.value <= period[1]:
            turn = period[1] - period[0]
            values = (values - low.value) % turn + low.value
            high = high._replace(value=high.value + turn * (high.value < low.value))
        inside = np.ones(np.shape(values), bool)
        if low:
            inside &= values >= low.value if low.inclusive else values > low.value
        if high:
            inside &= values <= high.value if high.inclusive else values < high.value
        return inside


@dataclass(frozen=True)
class Definitions:
    """``conditions`` are as the user wrote them, by the state's name. A frame is in the first state that it fits.

    ``spans`` has, for each state, the span of each inequality in its condition.
    """

    conditions: Mapping[str, str]
    spans: list[list[Span]]

    @property
    def names(self) -> list[str]:
        return [*self.conditions, OTHER]

    @property
    def features(self) -> list[Feature]:
        return list({span.feature.name: span.feature for spans in self.spans for span in spans}.values())

    def borders(self, name: str) -> list[float]:
        return sorted(
            {end for spans in self.spans for span in spans if span.feature.name == name for end in span.borders}
        )

    def assign(self) -> list[Ints]:
        columns = {feature.name: within_period(feature) for feature in self.features}
        walkers = zip(*columns.values(), strict=True)
        return [self._states(dict(zip(columns, values, strict=True))) for values in walkers]

    @property
    def leave_room(self) -> bool:
        """Whether any frame could be "other". One point between each two borders tells."""
        axes = {feature.name: _between(self.borders(feature.name), feature.period) for feature in self.features}
        if math.prod(map(len, axes.values())) > _MOST_CORNERS:
            return True
        points = dict(zip(axes, np.meshgrid(*axes.values()), strict=True))
        return bool((self._states(points) == len(self.spans)).any())

    def why_empty(self, name: str) -> str:
        """For a state without frames."""
        seen = [_range_of(feature) for feature in self.features]
        if name == OTHER:
            return f"Every frame fits a defined state: {' and '.join(seen)}."
        alone = Definitions({name: self.conditions[name]}, [self.spans[self.names.index(name)]])
        if any((states == 0).any() for states in alone.assign()):
            return f"Every frame that fits {name} ({self.conditions[name]}) is in a state that is defined before it."
        return f"No frame fits {name} ({self.conditions[name]}): {' and '.join(map(_range_of, alone.features))}."

    def _states(self, values: Mapping[str, Floats]) -> Ints:
        fits = [
            _holds(parse_condition(text), (span.holds(values[span.feature.name]) for span in spans))
            for text, spans in zip(self.conditions.values(), self.spans, strict=True)
        ]
        return np.asarray(np.argmax([*fits, np.ones_like(fits[0])], axis=0))


def _holds(condition: Condition, truths: Iterator[Bools]) -> Bools:
    """``truths`` are those of its inequalities, in their order."""
    if isinstance(condition, Inequality):
        return next(truths)
    parts = [_holds(part, truths) for part in condition.parts]
    return np.asarray(np.any(parts, axis=0) if condition.is_or else np.all(parts, axis=0))


def coordinates_in(conditions: Mapping[str, str]) -> list[str]:
    return [one.coordinate for text in conditions.values() for one in parse_condition(text).inequalities]


def definitions_of(conditions: Mapping[str, str], catalog: Catalog) -> Definitions:
    spans = []
    for name, text in conditions.items():
        try:
            spans.append([_span(one, catalog.feature(one.coordinate)) for one in parse_condition(text).inequalities])
        except InputError as error:
            raise InputError(f"In the state {name} ({text}): {error}") from None
    return Definitions(conditions, spans)


def _span(inequality: Inequality, feature: Feature) -> Span:
    low, high = (end and _in_own_unit(end, feature) for end in (inequality.low, inequality.high))
    period, alone = feature.period, None if low and high else low or high
    if period and alone and not period[0] <= alone.value <= period[1]:
        raise InputError(
            f"{feature.name} runs from {period[0]:g} to {period[1]:g} {feature.unit}. To go across the ends, give both "
            f'borders at once, as in "120 deg < {feature.name} < 240 deg".'
        )
    return Span(feature, low, high)


def _in_own_unit(bound: Bound, feature: Feature) -> Bound:
    if not bound.unit:
        return bound
    factor = 0.01 if (bound.unit, feature.unit) == ("%", FRACTION) else conversion(bound.unit, feature.unit)
    if factor is None:
        has = {"": "has no known unit, so give a bare number", FRACTION: "is a fraction from 0 to 1"}
        raise InputError(
            f"{feature.name} {has.get(feature.unit, 'is in ' + feature.unit)}, and {bound.unit!r} does not fit it."
        )
    return Bound(bound.value * factor, "", bound.inclusive)


def _between(borders: list[float], period: tuple[float, float] | None) -> list[float]:
    low, high = period or (borders[0] - 2, borders[-1] + 2)
    return [(one + other) / 2 for one, other in pairwise(sorted({low, *borders, high}))]


def _range_of(feature: Feature) -> str:
    values = np.concatenate(within_period(feature))
    unit = "" if feature.unit in ("", FRACTION) else f" {feature.unit}"
    return f"{feature.name} runs from {values.min():.3g} to {values.max():.3g}{unit}"
