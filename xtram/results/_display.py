"""How results print, in a terminal and in a notebook."""

from __future__ import annotations

import html
import textwrap
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from xtram.checks import Verdict
from xtram.numerics import Floats

_ROWS = 20  # which fit on a screen


@dataclass(frozen=True)
class ResultTable:
    """A table of ``values`` and ``intervals`` by their ``names``."""

    title: str
    columns: tuple[str, str]
    names: Sequence[object]
    values: Floats
    intervals: Floats
    verdict: Verdict

    def rows(self) -> list[tuple[str, str, str]]:
        rows = [(*self.columns, "95 % interval")]
        for number, name in enumerate(self.names[:_ROWS]):
            low, high = self.intervals[number]
            # Enough decimals to tell the ends apart, which for free energies in the thousands is many digits.
            scale = np.nan_to_num(abs(self.values[number]) / (high - low) if high > low else 0.0, posinf=0.0)
            digits = int(np.clip(3 + np.log10(max(scale, 1)), 3, 10)) if np.isfinite(low) else 6
            ends = "" if np.isnan(low) else f"{low:.{digits}g} to {high:.{digits}g}"
            rows.append((str(name), f"{self.values[number]:.{digits}g}", ends))
        if len(self.names) > _ROWS:
            rows.append(("...", f"{len(self.names) - _ROWS} more", ""))
        return rows


class Frozen(ABC):
    """A result that cannot be changed, and prints as its summary."""

    @abstractmethod
    def _summary(self) -> ResultTable: ...

    def to_frame(self) -> Any:
        """What it prints, as a pandas table: a row for each ensemble or state, with a "low" and a "high" end.

        Examples
        --------
        >>> xtram.estimate(data).at(temperature=1.5).to_frame().population.round(2).tolist()
        [0.79, 0.21]
        """
        summary = self._summary()
        return estimates_frame(
            {summary.columns[0]: summary.names}, summary.columns[1], summary.values, summary.intervals
        )

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"A {type(self).__name__} cannot be changed.")

    def __repr__(self) -> str:
        summary = self._summary()
        lines = [summary.title, *(f"{a:>9}  {b:>16}  {c}".rstrip() for a, b, c in summary.rows())]
        reasons = (
            textwrap.fill(reason, 100, initial_indent="- ", subsequent_indent="  ")
            for reason in summary.verdict.reasons
        )
        return "\n".join([*lines, f"verdict: {summary.verdict.status}", *reasons])

    def _repr_html_(self) -> str:
        summary = self._summary()
        header, *body = summary.rows()
        rows = _html_row("th", header) + "".join(_html_row("td", row) for row in body)
        reasons = "".join(f"<li>{html.escape(reason)}</li>" for reason in summary.verdict.reasons)
        return (
            f"<table><caption>{html.escape(summary.title)}</caption>{rows}</table>"
            f"<p>verdict: <b>{summary.verdict.status}</b></p><ul>{reasons}</ul>"
        )


def estimates_frame(index: Mapping[str, Any], name: str, values: Floats, intervals: Floats) -> Any:
    import pandas as pd  # only here, since it is slow to import

    low, high = intervals.reshape(-1, 2).T
    return pd.DataFrame({**index, name: values.ravel(), "low": low, "high": high}).set_index(list(index))


def _html_row(tag: str, cells: Iterable[str]) -> str:
    return "<tr>" + "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in cells) + "</tr>"
