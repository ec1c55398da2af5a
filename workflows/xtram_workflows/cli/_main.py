"""The ``xtram`` command. Each subcommand parses, makes one call and prints. Heavy imports wait for it."""

import json
import logging
import sys
import warnings
from contextlib import AbstractContextManager
from dataclasses import asdict
from functools import cache, partial
from itertools import count
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

import xtram_workflows as workflows
from xtram_workflows.cli._help import GroupedCommand
from xtram_workflows.errors import RunError, UnsoundRun

app = typer.Typer(
    help="Equilibrium populations with honest error bars, from replica-exchange and random-swapping dynamics.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 120},
)
command = partial(app.command, cls=GroupedCommand)
_target = partial(Option, rich_help_panel="The target")
_frames = partial(Option, rich_help_panel="Frames")
_states = partial(Option, rich_help_panel="States")
_questions = partial(
    Option, rich_help_panel="Questions, by named coordinates such as rg, rmsd, helicity, phi6 or a column"
)
_tica = partial(Option, rich_help_panel="With --states tica")
_files = partial(Option, rich_help_panel="Where the files do not say")
_umbrella = partial(Option, rich_help_panel="Umbrella sampling and other biases")
_output = partial(Option, rich_help_panel="Output")
_JSON = "Print one JSON object and nothing else."
Json = Annotated[bool, Option("--json", help=_JSON)]
StudyFile = Annotated[Path, Argument(metavar="STUDY.toml", help="A study file.")]
RunFolder = Annotated[Path, Argument(metavar="DIR", help="A run folder.")]


def _show_version(wanted: bool) -> None:
    if wanted:
        import xtram

        print(f"xtram {xtram.__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[bool, Option("--version", callback=_show_version, help="Print the version.")] = False,
) -> None:
    pass


@command()
def demo(
    out: Annotated[Path | None, Option(metavar="DIR", help="By default a new folder, xtram-demo.")] = None,
    seed: Annotated[int | None, Option(min=0, metavar="N", help="By default a new one.")] = None,
    length: Annotated[
        str | None, Option(metavar="TIME", help="Of each walker, like 5ns. By default until it is ok and precise.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Simulate alanine dipeptide with random swapping, with REMD and with a learned bias, in about two minutes."""
    names = (Path("xtram-demo" + f"-{number}" * (number > 1)) for number in count(1))
    out = out or next(name for name in names if not name.exists())
    with _only_our_output():
        analyses = workflows.demo(out, seed=seed, length=length, progress=True)
    _print({name: analysis.to_dict() for name, analysis in analyses.items()} if as_json else None, *analyses.values())
    _tell(f"Report: {out / 'report.html'}\nRamachandran plots: {out / 'figures'}")


@command()
def init(
    template: Annotated[
        str,
        Argument(
            metavar="TEMPLATE",
            help="conformers, flatten, folding, protein, remd, random-swapping, umbrella or double-well.",
        ),
    ],
    file: Annotated[Path, Argument(metavar="FILE", help="Never overwritten.")] = Path("study.toml"),
) -> None:
    """Write a study file to start from."""
    print(f"Wrote {workflows.init(template, file)}. Next: xtram run {file} --out run")


@command()
def check(study: StudyFile, as_json: Json = False) -> None:
    """Build a study's system and say what it is, and what the run would cost. Nothing is simulated or written."""
    from rich.console import Console

    from xtram_workflows.report import print_check, showing_the_build

    with _only_our_output(), showing_the_build():
        found = workflows.check(study)
    if as_json:
        print(json.dumps(found))
    else:
        print_check(found, Console(highlight=False))


@command()
def run(study: StudyFile, out: Annotated[Path, Option(metavar="DIR", help="The run folder.")]) -> None:
    """Simulate a study. The same command resumes it, or extends it to a longer length."""
    try:
        if workflows.run(study, out, progress=True) is None:
            return  # not the first MPI rank
    except (KeyboardInterrupt, SystemExit):
        _tell("Stopped. The same command resumes from the last checkpoint.")
        raise
    except UnsoundRun:
        raise
    except RunError as error:
        raise RunError(f"{error} Once that is mended, the same command resumes from the last checkpoint.") from None
    state = workflows.status(out)
    if state.state == "finished":
        print(f"Finished: {state.frames:,} frames of {state.walkers} walkers. Next: xtram analyze {out}")
        if state.precision:
            from xtram_workflows.report import precision_in_words

            print(f"Precision: {precision_in_words(state)}.")
    else:
        done = f"{state.progress:.0%} done" if state.walkers else "during the set-up"
        print(f"Stopped at the wall-time limit, {done}. The same command resumes.")


@command()
def status(folder: RunFolder, as_json: Json = False) -> None:
    """Show a run's progress, speed, acceptance and round trips, also while it runs."""
    from rich.console import Console

    from xtram_workflows.report import print_status

    state = workflows.status(folder)
    if as_json:
        print(json.dumps(asdict(state)))
    else:
        print_status(state, Console())


@command()
def analyze(
    paths: Annotated[list[Path], Argument(metavar="PATH...", help="A run folder, or another engine's output.")],
    temperature: Annotated[str | None, _target(metavar="TEMP", help="Like 300K. By default the lowest.")] = None,
    ensemble: Annotated[
        int | None, _target(metavar="N", help="An ensemble's number, where a temperature cannot name it.")
    ] = None,
    reference: Annotated[
        str | None,
        _questions(
            metavar="FILE",
            help="A native structure, or auto to find it: gives rmsd, native_contacts and the folded state.",
        ),
    ] = None,
    define: Annotated[
        list[str] | None,
        _questions(metavar="'NAME: CONDITION'", help="A state, like 'folded: rmsd < 0.25 nm'. May be repeated."),
    ] = None,
    surface: Annotated[
        str | None,
        _questions(metavar="NAME[,NAME]", help="The axes of the report's free-energy surface, like rmsd,rg."),
    ] = None,
    observe: Annotated[
        list[str] | None, _questions(metavar="NAME,...", help="Means to report, like rg,helicity,j_coupling,noe,psa.")
    ] = None,
    kinetics: Annotated[
        bool | None, _questions("--kinetics", help="Implied timescales at the target, against the lag.")
    ] = None,
    method: Annotated[
        str | None, _frames(metavar="[xtram|tram]", help="The estimator that leads. By default xtram.")
    ] = None,
    lag: Annotated[str | None, _frames(metavar="TIME", help="Like 1ps or 2frames. Else it is chosen.")] = None,
    skip: Annotated[
        str | None, _frames(metavar="TIME", help="Leave out this much from the start of each walker.")
    ] = None,
    discard: Annotated[
        str | None, _frames(metavar="TIME", help="Leave out this much after each random swap. By default measured.")
    ] = None,
    states: Annotated[
        str | None, _states(metavar="[basins|conformers|grid|tica|labels]", help="By default whichever suits the data.")
    ] = None,
    labels: Annotated[Path | None, _states(metavar="FILE", help="Your own state for each frame.")] = None,
    bins: Annotated[int | None, _states(metavar="N", help="Of the grid, along each coordinate.")] = None,
    selection: Annotated[
        str | None, _states(metavar="ATOMS", help="The atoms that define the states, as an mdtraj selection.")
    ] = None,
    features: Annotated[
        str | None, _tica(metavar="[dihedrals|distances|positions]", help="By default a protein's dihedrals.")
    ] = None,
    tica_lag: Annotated[str | None, _tica(metavar="TIME", help="Like 10ps. By default ten frames.")] = None,
    tica_dimensions: Annotated[int | None, _tica(metavar="N", help="By default 3.")] = None,
    clusters: Annotated[int | None, _tica(metavar="N", help="Of k-means. By default 20.")] = None,
    cluster_distance: Annotated[
        float | None, _tica(metavar="D", help="Use regular-space clusters this far apart instead.")
    ] = None,
    groups: Annotated[
        str | None, _tica(metavar="[basins|helix]", help="Sum the clusters into basins, or into helix and other.")
    ] = None,
    energy_unit: Annotated[
        str | None, _files(metavar="[kJ/mol|kcal/mol|eV|reduced]", help="Of the energies and force constants.")
    ] = None,
    temperatures: Annotated[str | None, _files(metavar="TEMP,...", help="The ladder, like 300K,330K.")] = None,
    pressure: Annotated[str | None, _files(metavar="PRESSURE", help="Like 1bar, where there are volumes.")] = None,
    topology: Annotated[Path | None, _files(metavar="FILE", help="A structure for the trajectories.")] = None,
    protocol: Annotated[
        str | None, _files(metavar="[equilibrium|random-swapping]", help="How a table or arrays were sampled.")
    ] = None,
    period: Annotated[
        str | None, _umbrella(metavar="PERIOD", help="Of the coordinate: 360, 2pi, a number or none.")
    ] = None,
    column: Annotated[str | None, _umbrella(metavar="NAME", help="The coordinate's name or column number.")] = None,
    per_radian: Annotated[
        bool | None, _umbrella("--per-radian", help="Force constants are per rad², angles in degrees.")
    ] = None,
    bias: Annotated[
        list[str] | None,
        _umbrella(metavar="COLUMN", help="A column of PLUMED's to reweight away, or none. May be repeated."),
    ] = None,
    out: Annotated[Path | None, _output(metavar="DIR", help="Write the HTML report, figures and tables here.")] = None,
    as_json: Annotated[bool, _output("--json", help=_JSON)] = False,
) -> None:
    """Estimate populations from a run, or from GROMACS, PLUMED, Amber, LAMMPS, OpenMM, umbrella sampling or a table."""
    options = {name: value for name, value in locals().items() if name not in ("paths", "as_json")}
    with _only_our_output():
        analysis = workflows.analyze(paths, **options)
        numbers = analysis.to_dict()
    _print(numbers if as_json else None, analysis)
    if out is not None:
        _tell(f"Report: {out / 'report.html'}")


@command()
def compare(
    runs: Annotated[list[Path], Argument(metavar="RUN RUN...", help="Run folders. Differences are from the first.")],
    define: Annotated[
        list[str] | None,
        Option(metavar="'NAME: CONDITION'", help="A state. May be repeated. By default the common conformers."),
    ] = None,
    out: Annotated[Path | None, Option(metavar="DIR", help="Write the HTML report, figures and tables here.")] = None,
    as_json: Json = False,
) -> None:
    """Put runs of different solvents, force fields or analogues on common states, and compare their free energies."""
    with _only_our_output():
        comparison = workflows.compare(runs, define=define, out=out)
        shown = json.dumps(comparison.to_dict(), allow_nan=False) if as_json else repr(comparison)
    print(shown)
    if out is not None:
        _tell(f"Report: {out / 'report.html'}")


@command()
def export(
    folder: RunFolder,
    out: Annotated[Path, Option(metavar="DIR", help="A new or empty folder.")],
    by: Annotated[str, Option(metavar="[temperature|walker]", help="What each trajectory follows.")] = "temperature",
    format: Annotated[
        str, Option(metavar="[xtc|dcd|sdf]", help="SDF gives the conformers, or with --ensemble-at the ensemble.")
    ] = "xtc",
    ensemble_at: Annotated[
        str | None, Option(metavar="TEMP", help="Write the reweighted ensemble at this temperature instead, like 300K.")
    ] = None,
    frames: Annotated[int | None, Option(metavar="N", help="How many to draw for it. By default 1000.")] = None,
) -> None:
    """Write a run as XTC or DCD trajectories with energies or weights as CSV, or its conformers as SDF."""
    with warnings.catch_warnings(record=True, action="always", category=UserWarning) as caught:
        files = workflows.export(folder, out, by=by, format=format, ensemble_at=ensemble_at, frames=frames)
    for warning in caught:
        _tell(f"Warning: {warning.message}")
    print(f"Wrote {len(files)} files to {out}.")


def _only_our_output() -> AbstractContextManager[None]:
    from xtram_workflows.files import standard_output_to_error

    return standard_output_to_error()


def _print(numbers: dict[str, Any] | None, *analyses: Any) -> None:
    from rich.console import Console

    from xtram_workflows.commands.analysis import report_data_of
    from xtram_workflows.report import print_analysis

    if numbers is not None:
        print(json.dumps(numbers, allow_nan=False))
        return
    console = Console(width=None if sys.stdout.isatty() else 120)
    for number, analysis in enumerate(analyses):
        if number:
            console.print()
        print_analysis(report_data_of(analysis), console)


def _tell(message: str) -> None:
    from xtram_workflows.files import printable

    print(printable(message), file=sys.stderr)


class _Warnings(logging.Handler):
    """Shows each of the library's warnings once."""

    def emit(self, record: logging.LogRecord) -> None:
        _tell_once(f"Warning: {record.getMessage()}")


_tell_once = cache(_tell)


def main() -> None:
    """A user's mistake exits 2, and a run that cannot go on exits 1, each with one message."""
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="replace")
    for package in ("xtram_systems", "xtram_workflows"):
        logging.getLogger(package).addHandler(_Warnings(logging.WARNING))
    try:
        app()
    except (RunError, OSError) as error:
        _tell(f"Error: {error}")
        sys.exit(1 if isinstance(error, RunError) else 2)
    except MemoryError:
        _tell("Error: There is not enough memory. Use fewer frames, states or features, or a machine with more.")
        sys.exit(1)
    except ValueError as error:
        from xtram import InputError

        if not isinstance(error, InputError):
            raise
        _tell(f"Error: {error}")
        sys.exit(2)
