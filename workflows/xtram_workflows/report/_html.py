"""The report: one page with everything in it, and its figures and numbers as files beside it."""

from __future__ import annotations

import base64
import io
import json
import re
import warnings
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

import jinja2
import numpy as np

from xtram import InputError
from xtram_workflows.analysis import ReportData
from xtram_workflows.coordinates import FRACTION, angles_of
from xtram_workflows.files import read_text, replacing
from xtram_workflows.report._answers import (
    SERIES_NAMES,
    draw_heat_capacity,
    draw_melting_curve,
    draw_series,
    draw_surface,
)
from xtram_workflows.report._facts import facts_of, swaps_of
from xtram_workflows.report._figures import (
    draw_chapman_kolmogorov,
    draw_convergence,
    draw_flattening,
    draw_lag_scan,
    draw_overlap,
    draw_paths,
    draw_settling,
    draw_timescales,
)
from xtram_workflows.report._folder import FIGURES, NUMBERS, PAGE, STRUCTURES, TABLES, check_report_folder
from xtram_workflows.report._json import as_dict
from xtram_workflows.report._structures import draw_structure, file_stem, pdb_of, turned
from xtram_workflows.report._summary import Summary, population_cell, summarize
from xtram_workflows.report._tables import csv_files
from xtram_workflows.report.conformers import conformers_as_sdf, draw_profile, molecule_png, shape_in_words

_LISTED = re.compile(rf'<a download href="((?:{FIGURES}|{TABLES}|{STRUCTURES})/[\w-]+\.(?:png|csv|pdb|sdf))"')
_FOLDERS = re.compile(r"(?<![\w/.])/(?:[^\s/]+/)+(?=[^\s/])")
_OF_SERIES = {
    "helicity": "The share of the time for which DSSP calls the residue helical.",
    "j_coupling": "From φ by a Karplus curve, whose own error is not included.",
}
_Choice = tuple[object, Callable[..., object], str, str, str]
"""Whether a figure applies, what draws it, its file's name, its title, and how to read it."""


@dataclass(frozen=True)
class ReportFigure:
    """A structure has a ``pdb`` file too."""

    name: str
    title: str
    reading: str
    png: bytes
    pdb: bytes | None = None

    @property
    def encoded(self) -> str:
        return base64.b64encode(self.png).decode()


def summary_html(found: ReportData) -> str:
    return _template("summary.html").render(summary=summarize(found), lead="")


@dataclass(frozen=True)
class Opening:
    """What a report of several analyses begins with: a ``summary`` and a ``figure``. ``files`` go beside the page."""

    summary: Summary
    figure: ReportFigure
    files: dict[str, bytes]


def write_report(analyses: Mapping[str, ReportData], folder: Path, opening: Opening | None = None) -> Path:
    """``analyses`` are by name, which is empty for a single one."""
    check_report_folder(folder)
    files: dict[str, bytes] = {}
    sections = []
    for number, (key, found) in enumerate(analyses.items(), start=1):
        prefix = f"run-{number}-" if opening else f"{key}-" * bool(key)
        figures = {
            "structures": [*_structures(found, prefix), *_folded_structure(found, prefix)],
            "molecule": list(_molecule(found, prefix)),
            "profiles": list(_profiles(found, prefix)),
            "answers": list(_drawn(_answers(found), found, prefix)),
            "checks": list(_drawn(_checks(found), found, prefix)),
        }
        files |= {f"{STRUCTURES}/{one.name}.pdb": one.pdb for one in figures["structures"] if one.pdb}
        files |= {f"{FIGURES}/{one.name}.png": one.png for kind in figures.values() for one in kind}
        if found.estimates.states.simulation.graph and found.representatives:
            files[f"{STRUCTURES}/{prefix}conformers.sdf"] = conformers_as_sdf(found)
        files |= {f"{TABLES}/{prefix}{name}": content for name, content in csv_files(found)}
        words = {"summary": summarize(found), "facts": facts_of(found.estimates), "swaps": swaps_of(found.estimates)}
        sections.append(figures | words | {"lead": f"{key}: " if key else ""})
    numbers = {key: as_dict(found) for key, found in analyses.items()}
    files[NUMBERS] = json.dumps(numbers.get("", numbers), indent=1).encode()
    if opening:
        files |= {f"{FIGURES}/{opening.figure.name}.png": opening.figure.png} | opening.files
    page, path = _template("report.html").render(opening=opening, sections=sections, files=list(files)), folder / PAGE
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
    environment = jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined)
    environment.filters["without_folders"] = partial(_FOLDERS.sub, "")
    return environment.get_template(name)


def _structures(found: ReportData, prefix: str) -> Iterator[ReportFigure]:
    """All to one scale."""
    reach = 0.1 + max((np.abs(turned(representative)).max() for representative in found.representatives), default=0.0)
    groups, (values, ends) = found.pictured
    for number, representative in enumerate(found.representatives, start=1):
        members, row = groups[representative.state], list(groups).index(representative.state)
        title = f"{representative.state}: {population_cell(values[row], *ends[row])[0]}"
        traits = [
            f"{one.name} {mean:.2f}{'' if one.unit == FRACTION else ' ' + one.unit}"
            for one, mean in found.traits(members)
        ]
        reading = f"On average {', '.join(traits)}." if traits else ""
        if conformers := found.estimates.states.conformers:
            reading = f"{shape_in_words(found.estimates.states, conformers.named[row])}."
        png = png_of(partial(draw_structure, representative, reach), (3.0, 3.0))
        yield ReportFigure(
            prefix + file_stem(number, representative.state), title, reading, png, pdb_of(representative.structure)
        )


def _folded_structure(found: ReportData, prefix: str) -> Iterator[ReportFigure]:
    if found.of_the_fold:
        yield from islice(_structures(found.of_the_fold, prefix), 1)


def _molecule(found: ReportData, prefix: str) -> Iterator[ReportFigure]:
    if (graph := found.estimates.states.simulation.graph) and (png := molecule_png(graph)):
        reading = "Each marked bond has the name of its torsion, or of its ring's pucker. The numbers count the atoms."
        yield ReportFigure(f"{prefix}molecule", "The molecule", reading, png)


def _profiles(found: ReportData, prefix: str) -> Iterator[ReportFigure]:
    table = found.estimates.states.angles
    for name, quartets in angles_of(table.graph).items() if table else ():
        if table and name in found.profiles:
            atoms = table.graph.in_topology(list(quartets[0]) if len(quartets) == 1 else [one[0] for one in quartets])
            reading = "-".join(table.trajectories.topology.atom(index).name for index in atoms)
            yield ReportFigure(
                f"{prefix}profile-{name}", name, reading, png_of(partial(draw_profile, name, found), (3.0, 2.4))
            )


def _answers(found: ReportData) -> list[_Choice]:
    angles = [axis.name for axis in found.estimates.states.axes] == ["phi", "psi"]
    marks = " Dashed lines are the states' borders." if found.estimates.states.definitions else ""
    series = dict.fromkeys(mean.series for mean in found.means if mean.series and mean.residue)
    return [
        (found.surface, draw_surface, "ramachandran" if angles else "surface", "Free-energy surface",
         f"Each kT lower means 2.7 times the population. Blank regions were never visited.{marks}"),
        (len(found.leading.groups) > 1 and found.melting_curve, draw_melting_curve, "melting-curve",
         "Populations against temperature",
         "Bands are 95 % intervals. Between the simulated temperatures the curves are reweighted."),
        (found.heat_capacity, draw_heat_capacity, "heat-capacity", "Heat capacity",
         "From the variance of the potential energy, any solvent's included. Sharp melting shows as a peak."),
        *((True, partial(draw_series, name), name.replace("_", "-"), f"{SERIES_NAMES[name]} by residue",
           f"Means {found.estimates.chosen.name}, with 95 % intervals. {_OF_SERIES[name]}") for name in series),
    ]  # fmt: skip


def _checks(found: ReportData) -> list[_Choice]:
    result, several = found.estimates.result, len(found.leading.groups) > 1
    run = found.estimates.whole.provenance.run
    swaps = any(np.ptp(path) for path in found.estimates.whole.ensemble_paths.ensembles[:3] if len(path))
    return [
        (several, draw_convergence, "convergence", "Convergence",
         "The estimate from the run up to each time. If the curves still move beyond their bands, run longer."),
        (several and found.lag_scan, draw_lag_scan, "lag-scan", "Lag scan",
         "Transitions are counted between frames one lag apart. If the curves slope, set --lag to where they level."),
        (len(result.overlap) > 1, draw_overlap, "overlap", "Overlap of the ensembles",
         "Each ensemble should share 0.03 or more with a neighbour. Where one does not, add an ensemble in between."),
        (found.kinetics and found.kinetics.scan, draw_timescales, "timescales", "Implied timescales",
         "Read a timescale where its curve is level. Those in the grey part are too fast to measure."),
        (found.chapman_kolmogorov, _draw_markov_test, "chapman-kolmogorov", "Chapman-Kolmogorov test",
         "Lines are what the Markov model predicts, and points what was seen. If they part, use finer states."),
        (run and run.flattening, draw_flattening, "flattening", "The learned bias",
         "The energy that was added to speed up sampling. The results are corrected for it."),
        (swaps, draw_paths, "paths", "Walkers' paths",
         "Each walker should go from the first ensemble to the last and back, often. If not, add ensembles."),
        (result.settling and len(result.settling.curve), draw_settling, "settling", "Settling after a swap",
         "Frames in the grey part were left out. If the curve leaves the green band after it, swap less often."),
    ]  # fmt: skip


def _draw_markov_test(found: ReportData, ax: Any) -> None:
    assert found.chapman_kolmogorov is not None
    draw_chapman_kolmogorov(found.chapman_kolmogorov, found.estimates.wording, ax)


def _drawn(choices: list[_Choice], found: ReportData, prefix: str) -> Iterator[ReportFigure]:
    for applies, draw, name, title, reading in choices:
        if applies:
            yield ReportFigure(prefix + name, title, reading, png_of(partial(draw, found), (5.8, 4.0)))


def png_of(draw: Callable[[Any], object], inches: tuple[float, float]) -> bytes:
    from matplotlib.figure import Figure  # without pyplot, which would need a display and keep the figure

    figure, png = Figure(figsize=inches, layout="constrained"), io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # of a name in a script that the font lacks
        draw(figure.add_subplot())
        figure.savefig(png, format="png", dpi=150)
    return png.getvalue()
