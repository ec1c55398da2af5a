"""The report: one page with everything in it, and its figures and numbers as files beside it."""

from __future__ import annotations

import base64
import io
import json
import re
import warnings
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import jinja2
import numpy as np

from xtram import InputError
from xtram_workflows.analysis import Diagnostics, Estimates
from xtram_workflows.files import read_text, replacing
from xtram_workflows.report._figures import (
    draw_convergence,
    draw_lag_scan,
    draw_melting_curve,
    draw_overlap,
    draw_paths,
    draw_settling,
    draw_surface,
)
from xtram_workflows.report._folder import FIGURES, NUMBERS, PAGE, TABLES, check_report_folder
from xtram_workflows.report._json import as_dict
from xtram_workflows.report._runs import system_in_words
from xtram_workflows.report._summary import summarize
from xtram_workflows.report._tables import csv_files
from xtram_workflows.versions import versions

_LISTED = re.compile(rf'<a download href="((?:{FIGURES}|{TABLES})/[\w-]+\.(?:png|csv))"')


@dataclass(frozen=True)
class _Figure:
    name: str
    title: str
    reading: str
    png: bytes

    @property
    def encoded(self) -> str:
        return base64.b64encode(self.png).decode()


def summary_html(estimates: Estimates) -> str:
    return _template("summary.html").render(summary=summarize(estimates))


def write_report(analyses: Mapping[str, Diagnostics], folder: Path) -> Path:
    """``analyses`` are keyed by the prefix of their files, which is empty for a single one."""
    check_report_folder(folder)
    files: dict[str, bytes] = {}
    sections = []
    for key, found in analyses.items():
        prefix = f"{key}-" if key else ""
        figures = list(_figures(found, prefix))
        files |= {f"{FIGURES}/{figure.name}.png": figure.png for figure in figures}
        files |= {f"{TABLES}/{prefix}{name}": content for name, content in csv_files(found)}
        sections.append({"summary": summarize(found.estimates), "figures": figures, "facts": _facts(found.estimates)})
    numbers = {key: as_dict(found.estimates) for key, found in analyses.items()}
    files[NUMBERS] = json.dumps(numbers.get("", numbers), indent=1).encode()
    page, path = _template("report.html").render(sections=sections, files=list(files)), folder / PAGE
    try:
        # The figures of an earlier report would be mistaken for this one's.
        stale = set(_LISTED.findall(read_text(path))) - files.keys() if path.is_file() else set()
        for name, content in {PAGE: page.encode(errors="replace"), **files}.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            with replacing(folder / name) as file:
                file.write(content)
        for name in stale:
            (folder / name).unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"Cannot write the report to {folder}: {error.strerror}.") from None
    return path


def _template(name: str) -> jinja2.Template:
    loader = jinja2.FileSystemLoader(Path(__file__).with_name("templates"))
    return jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined).get_template(name)


def _figures(found: Diagnostics, prefix: str) -> Iterator[_Figure]:
    estimates, result = found.estimates, found.estimates.results["xtram"]
    several = np.count_nonzero(estimates.leading.value) > 1
    angles = [axis.name for axis in estimates.states.axes] == ["phi", "psi"]
    swaps = any(np.ptp(path) for path in estimates.whole.itinerary.ensembles[:3] if len(path))
    choices: list[tuple[object, Callable[..., object], str, str, str]] = [
        (found.surface, draw_surface, "ramachandran" if angles else "surface", "Free-energy surface",
         "Lower is more populated, by a factor of e for each kT. Blank regions were never visited."),
        (several and found.melting, draw_melting_curve, "melting-curve", "Populations against temperature",
         "Bands are 95 % intervals. Between the simulated temperatures the curves are reweighted."),
        (several, draw_convergence, "convergence", "Convergence",
         "Each point uses only the start of the run. Trust the curves once they are flat within xTRAM's band."),
        (several, draw_lag_scan, "lag-scan", "Lag scan",
         "Flat curves mean that each state is in local equilibrium. If they slope, use a longer lag."),
        (len(result.overlap) > 1, draw_overlap, "overlap", "Overlap of the ensembles",
         "Every ensemble should share 0.03 or more with a neighbour. A gap splits the ladder in two."),
        (swaps, draw_paths, "paths", "Walkers' paths",
         "From the start of the run. Walkers should cross the whole ladder again and again."),
        (result.settling and len(result.settling.curve), draw_settling, "settling", "Settling after a swap",
         "Beyond the grey part, the curve should stay within the green band."),
    ]  # fmt: skip
    for applies, draw, name, title, reading in choices:
        if applies:
            yield _Figure(prefix + name, title, reading, _png(draw, found))


def _png(draw: Callable[..., object], found: Diagnostics) -> bytes:
    from matplotlib.figure import Figure  # without pyplot, which would need a display and keep the figure

    figure, png = Figure(figsize=(5.8, 4.0), layout="constrained"), io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # of a name in a script that the font lacks
        draw(found, figure.add_subplot())
        figure.savefig(png, format="png", dpi=150)
    return png.getvalue()


def _facts(estimates: Estimates) -> dict[str, Any]:
    provenance, energies = estimates.whole.provenance, estimates.whole.energies
    facts: dict[str, Any] = {"Data": f"{provenance.source}, {provenance.path}"}
    if energies.temperatures is not None:
        unit = "kT" if energies.unit == "reduced" else "K"
        facts["Temperatures"] = ", ".join(f"{one:.5g}" for one in dict.fromkeys(energies.temperatures)) + f" {unit}"
    if run := provenance.run:
        facts |= {name.capitalize(): text for name, text in system_in_words(run.built).items()}
        if run.built.get("changes"):
            facts["Changes"] = " ".join(run.built["changes"])
        if effective := run.built.get("effective_temperatures"):
            facts["Effective temperatures"] = (
                f"{', '.join(f'{one:.5g}' for one in effective)} K. These scale the solute's energy and are no real "
                "temperatures, so there is no melting curve."
            )
        facts |= {
            f"[{name}]": _listed(run.study[name], " = ") for name in ("system", "sampling") if run.study.get(name)
        }
        facts |= {"Seed": run.seed, "Hardware": _listed(run.hardware), "Simulated with": _listed(run.versions)}
    visited, lag = np.count_nonzero(estimates.visited), estimates.wording.time(estimates.lag)
    facts["Analysis"] = f"{estimates.states.kind}, {visited} states visited, lag {lag}"
    return facts | {"Analysed with": _listed(versions())}


def _listed(table: Mapping[str, Any], between: str = " ") -> str:
    shown = {
        key: f"{{{_listed(value, between)}}}" if isinstance(value, Mapping) else value for key, value in table.items()
    }
    return ", ".join(f"{key}{between}{value}" for key, value in shown.items() if value != [])
