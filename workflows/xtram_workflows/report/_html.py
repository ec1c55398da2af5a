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
from typing import TYPE_CHECKING, Any

import jinja2
import numpy as np

from xtram import InputError
from xtram_workflows._text import read_text
from xtram_workflows._versions import versions
from xtram_workflows.report import _folder, plots
from xtram_workflows.report._summary import summarize
from xtram_workflows.report._tables import csv_files
from xtram_workflows.storage._layout import replacing

if TYPE_CHECKING:
    from xtram_workflows.analysis._analysis import Analysis

_ROWS = 40
_LISTED = re.compile(rf'<a download href="((?:{_folder.FIGURES}|{_folder.TABLES})/[\w-]+\.(?:png|csv))"')


@dataclass(frozen=True)
class _Figure:
    name: str
    title: str
    reading: str
    png: bytes

    @property
    def encoded(self) -> str:
        return base64.b64encode(self.png).decode()


def summary_html(analysis: Analysis) -> str:
    return _template("summary.html").render(summary=summarize(analysis, _ROWS))


def write_report(analyses: Mapping[str, Analysis], folder: Path) -> Path:
    """``analyses`` are keyed by the prefix of their files, which is empty for a single one."""
    _folder.check_report_folder(folder)
    files: dict[str, bytes] = {}
    sections = []
    for key, analysis in analyses.items():
        prefix = f"{key}-" if key else ""
        figures = list(_figures(analysis, prefix))
        files |= {f"{_folder.FIGURES}/{figure.name}.png": figure.png for figure in figures}
        files |= {f"{_folder.TABLES}/{prefix}{name}": content for name, content in csv_files(analysis)}
        sections.append({"summary": summarize(analysis, _ROWS), "figures": figures, "facts": _facts(analysis)})
    numbers = {key: analysis.to_dict() for key, analysis in analyses.items()}
    files[_folder.NUMBERS] = json.dumps(numbers.get("", numbers), indent=1).encode()
    page, path = _template("report.html").render(sections=sections, files=list(files)), folder / _folder.PAGE
    try:
        # The figures of an earlier report would be mistaken for this one's.
        stale = set(_LISTED.findall(read_text(path))) - files.keys() if path.is_file() else set()
        for name, content in {_folder.PAGE: page.encode(errors="replace"), **files}.items():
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


def _figures(analysis: Analysis, prefix: str) -> Iterator[_Figure]:
    found, result = analysis._diagnostics, analysis.results["xtram"]
    several, angles = (
        np.count_nonzero(analysis.populations) > 1,
        [axis.name for axis in analysis._states.axes] == ["phi", "psi"],
    )
    swaps = any(np.ptp(path) for path in analysis._whole.ensembles[:3] if len(path))
    choices: list[tuple[object, Callable[..., object], str, str, str]] = [
        (found.surface, plots.surface, "ramachandran" if angles else "surface", "Free-energy surface",
         "Lower is more populated, by a factor of e for each kT. Blank regions were never visited."),
        (several and found.melting, plots.melting_curve, "melting-curve", "Populations against temperature",
         "Bands are 95 % intervals. Between the simulated temperatures the curves are reweighted."),
        (several, plots.convergence, "convergence", "Convergence",
         "Each point uses only the start of the run. Trust the curves once they are flat within xTRAM's band."),
        (several, plots.lag_scan, "lag-scan", "Lag scan",
         "Flat curves mean that each state is in local equilibrium. If they slope, use a longer lag."),
        (len(result.overlap) > 1, plots.overlap, "overlap", "Overlap of the ensembles",
         "Every ensemble should share 0.03 or more with a neighbour. A gap splits the ladder in two."),
        (swaps, plots.paths, "paths", "Walkers' paths",
         "From the start of the run. Walkers should cross the whole ladder again and again."),
        (result.settling and len(result.settling.curve), plots.settling, "settling", "Settling after a swap",
         "Beyond the grey part, the curve should stay within the green band."),
    ]  # fmt: skip
    for applies, draw, name, title, reading in choices:
        if applies:
            yield _Figure(prefix + name, title, reading, _png(draw, analysis))


def _png(draw: Callable[..., object], analysis: Analysis) -> bytes:
    from matplotlib.figure import Figure  # without pyplot, which would need a display and keep the figure

    figure, png = Figure(figsize=(5.8, 4.0), layout="constrained"), io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # of a name in a script that the font lacks
        draw(analysis, figure.add_subplot())
        figure.savefig(png, format="png", dpi=150)
    return png.getvalue()


def _facts(analysis: Analysis) -> dict[str, Any]:
    whole, details, states = analysis._whole, analysis._whole.details, analysis._states
    facts: dict[str, Any] = {"Data": f"{whole.source}, {details.get('path', 'in memory')}"}
    if whole.temperatures is not None:
        unit = "kT" if whole.energy_unit == "reduced" else "K"
        facts["Temperatures"] = ", ".join(f"{one:.5g}" for one in dict.fromkeys(whole.temperatures)) + f" {unit}"
    for table in ("system", "sampling"):
        if given := details.get("study", {}).get(table):
            facts[f"[{table}]"] = _listed(given, " = ")
    if "seed" in details:
        facts |= {
            "Seed": details["seed"],
            "Hardware": _listed(details["hardware"]),
            "Simulated with": _listed(details["versions"]),
        }
    lag = analysis.results["xtram"]._wording.time(analysis._options["lag"])
    facts["Analysis"] = f"{states.kind}, {np.count_nonzero(analysis._diagnostics.visited)} states visited, lag {lag}"
    return facts | {"Analysed with": _listed(versions())}


def _listed(table: Mapping[str, Any], between: str = " ") -> str:
    shown = {
        key: f"{{{_listed(value, between)}}}" if isinstance(value, Mapping) else value for key, value in table.items()
    }
    return ", ".join(f"{key}{between}{value}" for key, value in shown.items() if value != [])
