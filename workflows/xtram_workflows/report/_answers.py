"""The figures that answer a question about the molecule."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

import numpy as np

from xtram import Surface
from xtram_systems import BASINS
from xtram_workflows.analysis import ReportData
from xtram_workflows.recording import Feature
from xtram_workflows.report._drawing import (
    COLOURS,
    as_populations,
    axes_or_new,
    band,
    is_known,
    labelled,
    literal,
    needed,
)
from xtram_workflows.report._tables import heat_capacity_unit

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_GREEK = {"phi": "φ", "psi": "ψ", "omega": "ω", "chi": "χ"}
SERIES_NAMES = {"helicity": "Helicity", "j_coupling": "³J(HN,Hα)"}
_HIGHEST = 12.0  # kT shown on a surface
_NAMED_RESIDUES = 30  # as many labels as fit under a plot


def draw_surface(found: ReportData, ax: Axes | None = None) -> Axes:
    """The free energy at the target, with the leading states marked."""
    shown, axes = needed(found.surface, "coordinates"), found.estimates.states.axes
    ax, values = axes_or_new(ax), np.ma.masked_invalid(shown.free_energies)
    label = f"free energy {found.estimates.chosen.name} (kT)"
    if len(axes) == 1:
        ends = np.where(np.isfinite(shown.intervals), shown.intervals, np.nan)
        band(ax, (shown.edges[0][1:] + shown.edges[0][:-1]) / 2, values, ends, COLOURS[0])
    else:
        top = min(_HIGHEST, float(values.max()))
        mesh = ax.pcolormesh(*shown.edges, values.T, cmap="viridis", vmin=0, vmax=top)
        ax.figure.colorbar(mesh, ax=ax, label=label, extend="max" if values.max() > top else "neither")
        if all(axis.period == (-180, 180) for axis in axes):
            ax.set(xticks=range(-180, 181, 90), yticks=range(-180, 181, 90), aspect="equal")
    _mark_states(ax, found, shown)
    return labelled(ax, _axis_name(axes[0]), _axis_name(axes[1]) if len(axes) > 1 else label)


def _mark_states(ax: Axes, found: ReportData, shown: Surface) -> None:
    from matplotlib.patheffects import withStroke

    states = found.estimates.states
    if states.definitions:
        for axis, edges, line in zip(states.axes, shown.edges, (ax.axvline, ax.axhline), strict=False):
            for border in states.definitions.borders(axis.name):
                if edges[0] < border < edges[-1]:
                    line(border, color="#c0302b", linestyle="--", linewidth=1)
    places: dict[str, tuple[float, ...]] = {}
    if states.kind == "basins" and not states.groups and [axis.name for axis in states.axes] == ["phi", "psi"]:
        places = dict(BASINS)
    elif states.kind != "grid" or states.groups:
        for name, cell in found.peaks.items():
            centers = tuple(float(edges[k : k + 2].mean()) for edges, k in zip(shown.edges, cell, strict=True))
            places[name] = centers if len(cell) > 1 else (*centers, shown.free_energies[cell] + 0.5)
    # States that peak in one cell share a label.
    for place in dict.fromkeys(places.values()):
        text = ", ".join(literal(name) for name in places if places[name] == place)
        outline = [withStroke(linewidth=2.5, foreground="#1c2330")]
        ax.annotate(
            text, (place[0], place[1]), color="white", weight="bold", ha="center", va="center", path_effects=outline
        )


def draw_melting_curve(found: ReportData, ax: Axes | None = None) -> Axes:
    """The leading states' populations against temperature, and the melting temperature."""
    found = found.of_the_fold or found
    temperatures, (values, ends) = found.temperatures, needed(found.melting_curve, "a temperature ladder")
    assert temperatures is not None
    ax = axes_or_new(ax)
    for state, colour in zip(found.leading_rows, COLOURS, strict=False):
        band(ax, temperatures, values[:, state], ends[:, state], colour)
    if found.melting and found.melting.temperature:
        value, interval = found.melting.temperature
        ax.plot(np.clip(interval, temperatures[0], temperatures[-1]), [0.5, 0.5], color="black", linewidth=1)
        ax.plot(value, 0.5, "o", color="black")
    return as_populations(ax, found, _temperature_label(found))


def draw_heat_capacity(found: ReportData, ax: Axes | None = None) -> Axes:
    """That of the potential energy, against temperature."""
    values, ends = needed(found.heat_capacity, "a temperature ladder")
    ax = axes_or_new(ax)
    band(ax, found.temperatures, values, np.where(np.isfinite(ends), ends, np.nan), COLOURS[0])
    return labelled(ax, _temperature_label(found), f"heat capacity ({heat_capacity_unit(found.estimates)})")


def draw_series(series: str, found: ReportData, ax: Axes | None = None) -> Axes:
    """A coordinate's mean for each residue."""
    ax, means = axes_or_new(ax), [mean for mean in found.means if mean.series == series]
    values, ends = (np.array(part) for part in zip(*(mean.estimate for mean in means), strict=True))
    known, places = is_known(ends), np.arange(len(means))
    ax.vlines(places[known], *ends[known].T, color=COLOURS[0], alpha=0.5, linewidth=3)
    ax.vlines(places[~known], 0, 1, transform=ax.get_xaxis_transform(), color="grey", alpha=0.12, linewidth=8)
    ax.plot(places, values, "o", color=COLOURS[0], markersize=5)
    named = places[:: -(-len(means) // _NAMED_RESIDUES)]
    ax.set_xticks(named, [literal(str(means[k].residue)) for k in named], rotation=90)
    return labelled(ax, "residue (name and number)", f"{SERIES_NAMES[series]} ({means[0].unit})")


def _temperature_label(found: ReportData) -> str:
    return f"temperature ({'kT' if found.estimates.whole.energies.unit == 'reduced' else 'K'})"


def _axis_name(feature: Feature) -> str:
    name = re.sub(rf"^({'|'.join(_GREEK)})(?=$|-?\d)", lambda match: _GREEK[match[1]], feature.name)
    return literal(f"{name} ({feature.unit or 'own units'})")
