"""The ``xtram`` command. Each subcommand parses, makes one call and prints. Heavy imports wait for it."""

import json
import sys
from dataclasses import asdict
from itertools import count
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

import xtram_workflows as workflows
from xtram_workflows._errors import RunError
from xtram_workflows._streams import standard_output_to_error

app = typer.Typer(
    help="Equilibrium populations with honest error bars, from replica-exchange and random-swapping dynamics.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 120},
)
Json = Annotated[bool, Option("--json", help="Print one JSON object and nothing else.")]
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


@app.command()
def demo(
    out: Annotated[Path | None, Option(metavar="DIR", help="By default a new folder, xtram-demo.")] = None,
    seed: Annotated[int | None, Option(min=0, metavar="N")] = None,
    length: Annotated[str | None, Option(help="Of each walker, like 5ns. By default about a minute's worth.")] = None,
    as_json: Json = False,
) -> None:
    """Simulate alanine dipeptide with random swapping and with REMD, in about three minutes."""
    names = (Path("xtram-demo" + f"-{number}" * (number > 1)) for number in count(1))
    out = out or next(name for name in names if not name.exists())
    with standard_output_to_error():
        analyses = workflows.demo(out, seed=seed, length=length, progress=True)
    _print({name: analysis.to_dict() for name, analysis in analyses.items()} if as_json else None, *analyses.values())
    _tell(f"Report: {out / 'report.html'}\nRamachandran plots: {out / 'figures'}")


@app.command()
def init(
    template: Annotated[str, Argument(help="remd, random-swapping, protein, umbrella or double-well.")],
    file: Annotated[Path, Argument()] = Path("study.toml"),
) -> None:
    """Write a study file to start from."""
    print(f"Wrote {workflows.init(template, file)}. Next: xtram run {file} --out run")


@app.command()
def run(
    study: Annotated[Path, Argument(metavar="STUDY.toml")],
    out: Annotated[Path, Option(metavar="DIR", help="The run folder.")],
) -> None:
    """Simulate a study. The same command resumes it, or extends it to a longer length."""
    try:
        if workflows.run(study, out, progress=True) is None:
            return  # not the first MPI rank
    except (KeyboardInterrupt, SystemExit):
        _tell("Stopped. The same command resumes from the last checkpoint.")
        raise
    except RunError as error:
        raise RunError(f"{error} Once that is mended, the same command resumes from the last checkpoint.") from None
    state = workflows.status(out)
    if state.state == "finished":
        print(f"Finished: {state.frames:,} frames of {state.walkers} walkers. Next: xtram analyze {out}")
    else:
        print(f"Stopped at the wall-time limit, {state.progress:.0%} done. The same command resumes.")


@app.command()
def status(folder: RunFolder, as_json: Json = False) -> None:
    """Show a run's progress, speed, acceptance and round trips, also while it runs."""
    from rich.console import Console

    from xtram_workflows.report._terminal import print_status

    state = workflows.status(folder)
    if as_json:
        print(json.dumps(asdict(state)))
    else:
        print_status(state, Console())


@app.command()
def analyze(
    paths: Annotated[list[Path], Argument(metavar="PATH...", help="A run folder, or another engine's output.")],
    temperature: Annotated[str | None, Option(help="The target, like 300K. By default the lowest.")] = None,
    ensemble: Annotated[int | None, Option(help="The target, as an ensemble's number.")] = None,
    lag: Annotated[str | None, Option(help="Like 1ps or 2frames. By default one frame.")] = None,
    skip: Annotated[str | None, Option(help="Leave out this much from the start of each walker.")] = None,
    discard: Annotated[
        str | None, Option(help="Leave out this much after each random swap. By default measured.")
    ] = None,
    states: Annotated[str | None, Option(help="basins, grid, tica or labels.")] = None,
    labels: Annotated[Path | None, Option(help="A file with your own state for each frame.")] = None,
    bins: Annotated[int | None, Option(help="Of the grid, along each coordinate.")] = None,
    features: Annotated[str | None, Option(help="For TICA: dihedrals, distances or positions.")] = None,
    selection: Annotated[str | None, Option(help="The atoms of the features, as an mdtraj selection.")] = None,
    tica_lag: Annotated[str | None, Option(help="Like 10ps. By default ten frames.")] = None,
    tica_dimensions: Annotated[int | None, Option(help="By default 3.")] = None,
    clusters: Annotated[int | None, Option(help="The number of k-means clusters. By default 20.")] = None,
    cluster_distance: Annotated[float | None, Option(help="Use regular-space clusters this far apart instead.")] = None,
    groups: Annotated[str | None, Option(help="Sum the clusters into basins, or into helix and other.")] = None,
    energy_unit: Annotated[str | None, Option(help="kJ/mol, kcal/mol, eV or reduced, if the files do not say.")] = None,
    temperatures: Annotated[str | None, Option(help="The ladder, like 300K,330K, if the files do not say.")] = None,
    pressure: Annotated[str | None, Option(help="Like 1bar, if the files have volumes but no pressure.")] = None,
    topology: Annotated[Path | None, Option(help="A structure for the trajectories.")] = None,
    protocol: Annotated[str | None, Option(help="random-swapping, for a table or arrays that come from it.")] = None,
    period: Annotated[str | None, Option(help="Of an umbrella coordinate: 360, 2pi, a number or none.")] = None,
    column: Annotated[str | None, Option(help="The umbrella coordinate's name or column number.")] = None,
    per_radian: Annotated[
        bool | None, Option("--per-radian", help="Force constants are per rad², angles in degrees.")
    ] = None,
    out: Annotated[Path | None, Option(metavar="DIR", help="Write the HTML report, figures and tables here.")] = None,
    as_json: Json = False,
) -> None:
    """Estimate populations from a run, or from GROMACS, Amber, LAMMPS, OpenMM, umbrella sampling or a table."""
    options = {name: value for name, value in locals().items() if name not in ("paths", "as_json")}
    with standard_output_to_error():
        analysis = workflows.analyze(paths, **options)
        numbers = analysis.to_dict()
    for warning in numbers["warnings"]:
        _tell(f"Warning: {warning}")
    _print(numbers if as_json else None, analysis)
    if out is not None:
        _tell(f"Report: {out / 'report.html'}")


@app.command()
def export(
    folder: RunFolder,
    out: Annotated[Path, Option(metavar="DIR", help="A new or empty folder.")],
    by: Annotated[str, Option(help="temperature or walker.")] = "temperature",
    format: Annotated[str, Option(help="xtc or dcd.")] = "xtc",
) -> None:
    """Write a run as XTC or DCD trajectories, with its energies as CSV."""
    print(f"Wrote {len(workflows.export(folder, out, by=by, format=format))} files to {out}.")


def _print(numbers: dict[str, Any] | None, *analyses: Any) -> None:
    from rich.console import Console

    from xtram_workflows.report._terminal import print_analysis

    if numbers is not None:
        print(json.dumps(numbers, allow_nan=False))
        return
    console = Console(width=None if sys.stdout.isatty() else 120)
    for number, analysis in enumerate(analyses):
        if number:
            console.print()
        print_analysis(analysis, console)


def _tell(message: str) -> None:
    from xtram_workflows.report._terminal import printable

    print(printable(message), file=sys.stderr)


def main() -> None:
    """A user's mistake exits 2, and a run that cannot go on exits 1, each with one message."""
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="replace")
    try:
        app()
    except (RunError, OSError) as error:
        _tell(f"Error: {error}")
        sys.exit(1 if isinstance(error, RunError) else 2)
    except ValueError as error:
        from xtram import InputError

        if not isinstance(error, InputError):
            raise
        _tell(f"Error: {error}")
        sys.exit(2)
