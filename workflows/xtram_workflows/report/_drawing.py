"""What the figures share. Each ``draw_`` function draws on ``ax`` or a new pyplot figure, and returns the axes."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from xtram import InputError
from xtram.numerics import Bools, Floats
from xtram_workflows.analysis import ReportData

if TYPE_CHECKING:
    from matplotlib.axes import Axes

COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")  # distinct to the colour-blind too


def needed(found: Any, what: str) -> Any:
    if found is None:
        raise InputError(f"This plot needs {what}, which this analysis does not have.")
    return found


def axes_or_new(ax: Axes | None) -> Axes:
    if ax is None:
        from matplotlib import pyplot

        return pyplot.subplots(layout="constrained")[1]
    return ax


def is_known(ends: Floats) -> Bools:
    return np.asarray(np.isfinite(ends).all(axis=1) & ~(ends == (0, 1)).all(axis=1))


def band(ax: Axes, x: Any, values: Floats, ends: Floats | None, colour: str, **style: Any) -> None:
    ax.plot(x, values, color=colour, **style)
    if ends is not None:
        known = is_known(ends)
        if not known.all() and len(ax.lines) == 1:  # or the least certain part would look the most
            ax.fill_between(
                x,
                0,
                1,
                where=(~known).tolist(),
                transform=ax.get_xaxis_transform(),
                color="grey",
                alpha=0.12,
                linewidth=0,
            )
        ax.fill_between(x, ends[:, 0], ends[:, 1], where=known.tolist(), color=colour, alpha=0.18, linewidth=0)


def as_populations(ax: Axes, found: ReportData, xlabel: str, styles: dict[str, str] | None = None) -> Axes:
    """The scale, the legend and the labels for curves of the leading states."""
    from matplotlib.lines import Line2D

    if (least := found.leading.populations.value.min()) < 0.01:
        ax.set_yscale("log")
        ax.set_ylim(max(ax.get_ylim()[0], least / 100), 1.5)
    else:
        ax.set_ylim(bottom=0)
    handles = [Line2D([], [], color=colour) for colour in COLOURS[: len(found.leading.groups)]]
    handles += [Line2D([], [], color="black", linestyle=style) for style in (styles or {}).values()]  # type: ignore[arg-type]
    names = [*map(literal, found.leading.groups), *(styles or {})]
    ax.legend(handles, names, frameon=False, loc="center left", bbox_to_anchor=(1, 0.5))
    return labelled(ax, xlabel, "population (fraction)")


def labelled(ax: Axes, xlabel: str, ylabel: str) -> Axes:
    ax.set(xlabel=xlabel, ylabel=ylabel)
    return ax


def literal(text: str) -> str:
    """Matplotlib reads $...$ as a formula."""
    text = " ".join(text.split())
    return (text if len(text) <= 30 else text[:29] + "…").replace("$", r"\$")
