"""The figures that show how far to trust the answers."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from xtram import InputError
from xtram.data import SETTLED_EXCESS, Wording
from xtram.numerics import BOLTZMANN
from xtram_workflows.analysis import ChapmanKolmogorov, ReportData
from xtram_workflows.collective_variables import Dihedral
from xtram_workflows.report._drawing import COLOURS, as_populations, axes_or_new, band, labelled, literal, needed
from xtram_workflows.report._summary import METHOD_NAMES
from xtram_workflows.sampling.biases import ANGLES, LENGTHS

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_STYLES = {"xtram": "-", "tram": "-.", "mbar": "--", "counting": ":"}
_PATH_FRAMES = 1000  # about one for each pixel


def draw_convergence(found: ReportData, ax: Axes | None = None) -> Axes:
    """The leading states' populations against the total simulation time, by each estimator."""
    ax, (scale, unit) = axes_or_new(ax), _time(found, long=True)
    for method in found.estimates.methods:
        scan = found.convergence(method)
        for state, colour in zip(found.leading_rows, COLOURS, strict=False):
            ends = scan.intervals[:, state] if method == found.estimates.best else None
            band(ax, scan.frames * scale, scan.populations[:, state], ends, colour, linestyle=_STYLES[method])
    ax.set_xscale("log")
    styles = {METHOD_NAMES[method]: _STYLES[method] for method in found.estimates.methods}
    return as_populations(ax, found, f"total simulation time ({unit})", styles if len(styles) > 1 else None)


def draw_lag_scan(found: ReportData, ax: Axes | None = None) -> Axes:
    """The leading states' populations against xTRAM's lag."""
    ax, (scale, unit), scan = axes_or_new(ax), _time(found), needed(found.lag_scan, "xTRAM")
    for state, colour in zip(found.leading_rows, COLOURS, strict=False):
        band(
            ax,
            scan.frames * scale,
            scan.populations[:, state],
            scan.intervals[:, state],
            colour,
            marker="o",
            markersize=4,
        )
    return as_populations(ax, found, f"lag ({unit})")


def draw_timescales(found: ReportData, ax: Axes | None = None) -> Axes:
    """The slowest implied timescales at the target, against the lag."""
    if not (scan := found.timescales.scan):
        raise InputError(found.timescales.remark)
    ax, (scale, unit), lags = axes_or_new(ax), _time(found), np.array(list(scan))
    for k in range(min(len(one.value) for one in scan.values())):
        values, ends = (scale * np.array([part[k] for part in parts]) for parts in zip(*scan.values(), strict=True))
        band(ax, scale * lags, values, ends, COLOURS[k], marker="o", markersize=4)
    ax.set(
        xscale="log", yscale="log", ylim=(scale * lags[0] / 2, 30 * scale * max(one.value[0] for one in scan.values()))
    )
    ax.fill_between(scale * lags, 0, scale * lags, color="grey", alpha=0.3, linewidth=0)
    return labelled(ax, f"lag ({unit})", f"implied timescale ({unit})")


def draw_chapman_kolmogorov(test: ChapmanKolmogorov, wording: Wording, ax: Axes | None = None) -> Axes:
    """Lines are the model's predictions, and points what was seen."""
    ax, times, (values, ends) = axes_or_new(ax), wording.frame_time * np.array(test.lags), test.estimated
    for k, (name, colour) in enumerate(zip(test.states, COLOURS, strict=False)):
        ax.plot([0, *times], [1, *test.predicted[:, k]], color=colour, label=f" {literal(name)}")
        ax.plot(times, values[:, k], "o", color=colour, markersize=4)
        ax.vlines(times, *ends[:, k].T, color=colour, linewidth=1)
    ax.legend(frameon=False, loc="center left", bbox_to_anchor=(1, 0.5))
    return labelled(ax, f"time ({wording.time_unit})", "chance to be in the same state (fraction)")


def draw_overlap(found: ReportData, ax: Axes | None = None) -> Axes:
    """The share of each ensemble's samples that reweighting gives to each other one."""
    ax, matrix = axes_or_new(ax), found.estimates.result.overlap
    ax.figure.colorbar(ax.imshow(matrix, cmap="Blues", vmin=0, origin="lower"), ax=ax, label="share of samples")
    for (row, column), value in np.ndenumerate(matrix if len(matrix) <= 8 else []):
        colour = "white" if value > matrix.max() / 2 else "black"
        ax.text(column, row, f"{value:.2f}", ha="center", va="center", color=colour, size=8)
    ax.locator_params(integer=True)
    return labelled(ax, "reweighted to ensemble (number)", "sampled in ensemble (number)")


def draw_paths(found: ReportData, ax: Axes | None = None) -> Axes:
    """The ensembles that the first few walkers pass through."""
    ax, (scale, unit) = axes_or_new(ax), _time(found, whole=True)
    walkers = found.estimates.whole.ensemble_paths.ensembles[:3]
    for number, (path, colour) in enumerate(zip(walkers, COLOURS, strict=False)):
        # Up to a few dozen moves across the ladder, so that each can be told apart.
        moves = np.flatnonzero(np.diff(walkers[0]))
        count = int(max(walkers[0].max(), 2)) ** 2 * 2
        shown = path[: moves[count] if len(moves) > count else len(path)]
        frames = np.arange(0, len(shown), -(-max(len(shown), 1) // _PATH_FRAMES))
        offset = 0.06 * (number - (len(walkers) - 1) / 2)
        ax.step(
            frames * scale, shown[frames] + offset, where="post", color=colour, linewidth=1, label=f"walker {number}"
        )
    ax.locator_params(axis="y", integer=True)
    ax.legend(frameon=False, loc="center left", bbox_to_anchor=(1, 0.5))
    return labelled(ax, f"time ({unit})", "ensemble (number)")


def draw_flattening(found: ReportData, ax: Axes | None = None) -> Axes:
    """The learned bias along each dihedral, or along each distance if there is no dihedral."""
    run = found.estimates.whole.provenance.run
    learned = needed((run and run.flattening) or None, "a learned bias")
    ax, kind = axes_or_new(ax), type(learned[0][0])
    thermal_energy = BOLTZMANN["kJ/mol"] * (found.estimates.chosen.temperature or 300)
    for number, (variable, table) in enumerate(one for one in learned if isinstance(one[0], kind)):
        style = (
            {"color": COLOURS[number], "label": literal(variable.name)}
            if number < len(COLOURS)
            else {"color": "silver", "zorder": 1}
        )
        ax.plot(
            (ANGLES if kind is Dihedral else LENGTHS) / kind.force_unit()[1],
            (table - np.min(table)) / thermal_energy,
            **style,
        )
    ax.legend(frameon=False, loc="center left", bbox_to_anchor=(1, 0.5))
    return labelled(ax, f"{kind.kind} ({kind.unit})", "bias (kT)")


def draw_settling(found: ReportData, ax: Axes | None = None) -> Axes:
    """The excess energy after a forced swap."""
    shown = needed(found.estimates.result.settling, "random swapping")
    ax, (scale, unit) = axes_or_new(ax), _time(found)
    ax.axhspan(-SETTLED_EXCESS, SETTLED_EXCESS, color=COLOURS[2], alpha=0.15, linewidth=0, label="settled")
    ax.axvspan(0, (shown.discarded + 0.5) * scale, color="grey", alpha=0.2, linewidth=0, label="left out")
    ax.plot(np.arange(1, len(shown.curve) + 1) * scale, shown.curve, color=COLOURS[0], marker="o", markersize=3)
    ax.set_xlim(left=0)
    ax.legend(frameon=False)
    return labelled(ax, f"time since the swap ({unit})", "excess energy (standard deviations)")


def _time(found: ReportData, *, long: bool = False, whole: bool = False) -> tuple[float, str]:
    """The length of a frame, and its unit."""
    time = (found.estimates.whole if whole else found.estimates.states.simulation).ensemble_paths.frame_time
    if time is None:
        return 1.0, "frames"
    return (time.value / 1000, "ns") if long and time.unit == "ps" else (time.value, time.unit)
