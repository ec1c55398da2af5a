"""The report's figures. Each function only draws, on ``ax`` or on a new pyplot figure, and returns the axes."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from xtram import InputError
from xtram.data import SETTLED_EXCESS
from xtram.numerics import Floats, Ints
from xtram_systems import BASINS
from xtram_workflows.analysis import Diagnostics
from xtram_workflows.recording import Feature
from xtram_workflows.report._summary import METHOD_NAMES

if TYPE_CHECKING:
    from matplotlib.axes import Axes


_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")  # distinct to the colour-blind too
_STYLES = {"xtram": "-", "mbar": "--", "counting": ":"}
_GREEK = {"phi": "φ", "psi": "ψ"}
_HIGHEST = 12.0  # kT shown on a surface
_PATH_FRAMES = 1000


def draw_surface(found: Diagnostics, ax: Axes | None = None) -> Axes:
    """The free energy at the target, along the coordinates that define the states."""
    shown, axes = _needs(found.surface, "coordinates"), found.estimates.states.axes
    ax, values = _axes(ax), np.ma.masked_invalid(shown.free_energies)
    label = f"free energy {found.estimates.aim.name} (kT)"
    if len(axes) == 1:
        ends = np.where(np.isfinite(shown.intervals), shown.intervals, np.nan)
        _band(ax, (shown.edges[0][1:] + shown.edges[0][:-1]) / 2, values, ends, _COLOURS[0])
        return _labelled(ax, _axis_name(axes[0]), label)
    top = min(_HIGHEST, float(values.max()))
    mesh = ax.pcolormesh(*shown.edges, values.T, cmap="viridis", vmin=0, vmax=top)
    ax.figure.colorbar(mesh, ax=ax, label=label, extend="max" if values.max() > top else "neither")
    if axes[0].name == "phi":
        ax.set(xticks=range(-180, 181, 90), yticks=range(-180, 181, 90), aspect="equal")
    if found.estimates.states.kind == "basins":
        for name, center in BASINS.items():
            ax.annotate(name, center, color="white", weight="bold", ha="center", va="center")
    return _labelled(ax, *map(_axis_name, axes))


def draw_melting_curve(found: Diagnostics, ax: Axes | None = None) -> Axes:
    """The main states' populations against temperature."""
    temperatures, (values, ends) = _needs(found.melting, "a temperature ladder")
    ax = _axes(ax)
    for state, colour in zip(_main_states(found), _COLOURS, strict=False):
        _band(ax, temperatures, values[:, state], ends[:, state], colour)
    unit = "kT" if found.estimates.whole.energies.unit == "reduced" else "K"
    return _populations(ax, found, f"temperature ({unit})")


def draw_convergence(found: Diagnostics, ax: Axes | None = None) -> Axes:
    """The main states' populations against the total simulation time, by each estimator."""
    ax, (scale, unit) = _axes(ax), _time(found, long=True)
    for method in found.estimates.results:
        scan = found.convergence(method)
        for state, colour in zip(_main_states(found), _COLOURS, strict=False):
            ends = scan.intervals[:, state] if method == "xtram" else None
            _band(ax, scan.frames * scale, scan.populations[:, state], ends, colour, linestyle=_STYLES[method])
    ax.set_xscale("log")
    styles = {METHOD_NAMES[method]: _STYLES[method] for method in found.estimates.results}
    return _populations(ax, found, f"total simulation time ({unit})", styles if len(styles) > 1 else None)


def draw_lag_scan(found: Diagnostics, ax: Axes | None = None) -> Axes:
    """The main states' populations against xTRAM's lag."""
    ax, (scale, unit), scan = _axes(ax), _time(found), found.lag_scan
    for state, colour in zip(_main_states(found), _COLOURS, strict=False):
        _band(
            ax,
            scan.frames * scale,
            scan.populations[:, state],
            scan.intervals[:, state],
            colour,
            marker="o",
            markersize=4,
        )
    return _populations(ax, found, f"lag ({unit})")


def draw_overlap(found: Diagnostics, ax: Axes | None = None) -> Axes:
    """The share of each ensemble's samples that reweighting gives to each other one."""
    ax, matrix = _axes(ax), found.estimates.results["xtram"].overlap
    ax.figure.colorbar(ax.imshow(matrix, cmap="Blues", vmin=0, origin="lower"), ax=ax, label="share of samples")
    for (row, column), value in np.ndenumerate(matrix if len(matrix) <= 8 else []):
        colour = "white" if value > matrix.max() / 2 else "black"
        ax.text(column, row, f"{value:.2f}", ha="center", va="center", color=colour, size=8)
    ax.locator_params(integer=True)
    return _labelled(ax, "reweighted to ensemble (number)", "sampled in ensemble (number)")


def draw_paths(found: Diagnostics, ax: Axes | None = None) -> Axes:
    """The ensembles that the first few walkers pass through."""
    ax, (scale, unit) = _axes(ax), _time(found, whole=True)
    walkers = found.estimates.whole.itinerary.ensembles[:3]
    for number, (path, colour) in enumerate(zip(walkers, _COLOURS, strict=False)):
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
    return _labelled(ax, f"time ({unit})", "ensemble (number)")


def draw_settling(found: Diagnostics, ax: Axes | None = None) -> Axes:
    """The excess energy after a forced swap."""
    shown = _needs(found.estimates.results["xtram"].settling, "random swapping")
    ax, (scale, unit) = _axes(ax), _time(found)
    ax.axhspan(-SETTLED_EXCESS, SETTLED_EXCESS, color=_COLOURS[2], alpha=0.15, linewidth=0, label="settled")
    ax.axvspan(0, (shown.discarded + 0.5) * scale, color="grey", alpha=0.2, linewidth=0, label="left out")
    ax.plot(np.arange(1, len(shown.curve) + 1) * scale, shown.curve, color=_COLOURS[0], marker="o", markersize=3)
    ax.set_xlim(left=0)
    ax.legend(frameon=False)
    return _labelled(ax, f"time since the swap ({unit})", "excess energy (standard deviations)")


def _needs(found: Any, what: str) -> Any:
    if found is None:
        raise InputError(f"This plot needs {what}, which this analysis does not have.")
    return found


def _axes(ax: Axes | None) -> Axes:
    if ax is None:
        from matplotlib import pyplot

        return pyplot.subplots(layout="constrained")[1]
    return ax


def _main_states(found: Diagnostics) -> Ints:
    order = np.argsort(-found.estimates.leading.value, kind="stable")[: len(_COLOURS)]
    return np.sort(order[found.estimates.leading.value[order] > 0])


def _band(ax: Axes, x: Any, values: Floats, ends: Floats | None, colour: str, **style: Any) -> None:
    ax.plot(x, values, color=colour, **style)
    if ends is not None:
        known = ~((ends[:, 0] == 0) & (ends[:, 1] == 1))
        ax.fill_between(x, ends[:, 0], ends[:, 1], where=known.tolist(), color=colour, alpha=0.18, linewidth=0)


def _populations(ax: Axes, found: Diagnostics, xlabel: str, styles: dict[str, str] | None = None) -> Axes:
    from matplotlib.lines import Line2D

    states = _main_states(found)
    if (least := found.estimates.leading.value[states].min()) < 0.01:
        ax.set_yscale("log")
        ax.set_ylim(max(ax.get_ylim()[0], least / 100), 1.5)
    else:
        ax.set_ylim(bottom=0)
    handles = [Line2D([], [], color=colour) for colour in _COLOURS[: len(states)]]
    handles += [Line2D([], [], color="black", linestyle=style) for style in (styles or {}).values()]  # type: ignore[arg-type]
    names = [_literal(found.estimates.names[state]) for state in states] + list(styles or {})
    ax.legend(handles, names, frameon=False, loc="center left", bbox_to_anchor=(1, 0.5))
    return _labelled(ax, xlabel, "population (fraction)")


def _labelled(ax: Axes, xlabel: str, ylabel: str) -> Axes:
    ax.set(xlabel=xlabel, ylabel=ylabel)
    return ax


def _axis_name(feature: Feature) -> str:
    return _literal(f"{_GREEK.get(feature.name, feature.name)} ({feature.unit or 'own units'})")


def _literal(text: str) -> str:
    """Matplotlib reads $...$ as a formula."""
    text = " ".join(text.split())
    return (text if len(text) <= 30 else text[:29] + "…").replace("$", r"\$")


def _time(found: Diagnostics, *, long: bool = False, whole: bool = False) -> tuple[float, str]:
    """The length of a frame, and its unit."""
    time = (found.estimates.whole if whole else found.estimates.states.simulation).itinerary.frame_time
    if time is None:
        return 1.0, "frames"
    return (time.value / 1000, "ns") if long and time.unit == "ps" else (time.value, time.unit)
