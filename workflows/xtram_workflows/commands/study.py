"""A study and its run, as objects."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import xtram_workflows as commands
from xtram.data import Temperature
from xtram_workflows.study import StudySource, dump, load_study

if TYPE_CHECKING:
    from xtram_systems import Molecule
    from xtram_workflows.states import LabelSource

Keys = Mapping[str, Any]


class Study:
    """What to simulate and what to ask of it, checked as soon as it is made.

    Parameters
    ----------
    system
        The keys of a study file's `[system]` table, or your own `Molecule`.
    sampling, analysis, coordinates
        The tables of those names. A quantity is text like "2 ns" or an OpenMM quantity, and a temperature may also be a
        number, in K or for a model as kT.
    seed
        By default each run draws its own.

    Raises
    ------
    InputError
        If a key or a value is wrong. The message names it.

    Examples
    --------
    Later examples use this `study`.

    >>> import xtram_workflows
    >>> sampling = {"temperatures": [1, 3, 9], "length": "100000 steps"}
    >>> study = xtram_workflows.Study(system={"name": "double-well"}, sampling=sampling, seed=1)
    """

    def __init__(
        self,
        *,
        system: Keys | Molecule,
        sampling: Keys,
        analysis: Keys | None = None,
        coordinates: Mapping[str, Keys] | None = None,
        seed: int | None = None,
    ) -> None:
        self._molecule: Any = system if hasattr(system, "topology") else None
        tables = {"system": None if self._molecule else system, "sampling": sampling, "analysis": analysis}
        given = tables | {"coordinates": coordinates, "seed": seed}
        self._tables = dump(
            load_study({key: one for key, one in given.items() if one is not None}, own_molecule=bool(self._molecule))
        )
        self._source: StudySource = self._tables

    @classmethod
    def from_file(cls, path: str | os.PathLike[str]) -> Study:
        """Read a study file. The files that it names are found beside it.

        Parameters
        ----------
        path
            A TOML file, such as `init` writes.

        Examples
        --------
        >>> xtram_workflows.Study.from_file(xtram_workflows.init("remd", "remd.toml")).to_dict()["system"]["name"]
        'alanine-dipeptide'
        """
        study = cls(**dump(load_study(path)))
        study._source = Path(path).absolute()  # so that the run keeps a copy, with its comments
        return study

    def check(self) -> dict[str, Any]:
        """Build the system, and return what `check` does.

        Examples
        --------
        >>> study.check()["protocol"]
        'remd'
        """
        return commands.check(self._source, molecule=self._molecule)

    def run(self, out: str | os.PathLike[str], *, progress: bool = False) -> Run:
        """Simulate, resume or extend, as `run` does.

        Parameters
        ----------
        out
            The run folder: new, empty, or this study's own.
        progress
            Whether to show the progress on standard error. It is logged in any case.

        Examples
        --------
        >>> run = study.run("well")
        """
        commands.run(self._source, out, molecule=self._molecule, progress=progress)
        return Run(Path(out))

    def to_dict(self) -> dict[str, Any]:
        """The keys that were set, in the tables of a study file. `Study(**study.to_dict())` is the same study.

        Examples
        --------
        >>> study.to_dict()["sampling"]["temperatures"]
        ['1 kT', '3 kT', '9 kT']
        """
        return deepcopy(self._tables)

    def __repr__(self) -> str:
        return f"Study({', '.join(f'{key}={table!r}' for key, table in self._tables.items())})"


@dataclass(frozen=True)
class Run:
    """A run folder. It can stand wherever a path does.

    Attributes
    ----------
    folder
        Where the run is.

    Examples
    --------
    >>> xtram_workflows.Run("well").status().walkers
    3
    """

    folder: str | os.PathLike[str]

    def __fspath__(self) -> str:
        return os.fspath(self.folder)

    def status(self) -> commands.Status:
        """How far it has come, also while it is going on.

        Examples
        --------
        >>> run.status().state
        'finished'
        """
        return commands.status(self)

    def analyze(
        self,
        *,
        temperature: Temperature | None = None,
        ensemble: int | None = None,
        reference: str | os.PathLike[str] | None = None,
        define: Mapping[str, str] | None = None,
        coordinates: Mapping[str, Keys] | None = None,
        observe: Sequence[str] | None = None,
        surface: Sequence[str] | None = None,
        kinetics: bool | None = None,
        method: Literal["xtram", "tram"] | None = None,
        lag: str | None = None,
        skip: str | None = None,
        discard: str | None = None,
        states: Literal["basins", "conformers", "grid", "tica", "labels"] | None = None,
        labels: LabelSource | None = None,
        bins: int | None = None,
        selection: str | None = None,
        features: Literal["dihedrals", "distances", "positions"] | None = None,
        tica_lag: str | None = None,
        tica_dimensions: int | None = None,
        clusters: int | None = None,
        cluster_distance: float | None = None,
        groups: Literal["basins", "helix"] | None = None,
        out: str | os.PathLike[str] | None = None,
    ) -> commands.Analysis:
        """Estimate populations. Each keyword overrides the key of that name in the study's `[analysis]`.

        Parameters
        ----------
        temperature, ensemble
            The target: a number in K, text like "300 K" or an OpenMM quantity, or else an ensemble's number. By default
            the lowest temperature, without any bias.
        reference
            A native structure, which gives the coordinates rmsd and native_contacts and the state "folded". With
            "auto" it is the most populated structure at the lowest temperature.
        define
            Your own states, like `{"compact": "rg < 0.6 nm"}`.
        coordinates
            Further named coordinates, as in a study's `[coordinates]`.
        observe, surface
            The names of coordinates: those whose means are wanted, and one or two for the free-energy surface.
        kinetics
            Whether to estimate implied timescales.
        method
            The estimator that leads.
        lag, skip, discard
            Times like "2 ps" or "5 frames": the lag of the transitions, what is left out at the start of each walker,
            and what after each random swap.
        states, labels
            How frames get their fine states, or your own: (frames,) for each walker, or a file.
        bins
            Of the grid, along each coordinate.
        selection, features, tica_lag, tica_dimensions, clusters, cluster_distance
            For TICA: the atoms, what is measured of them, its lag and dimensions, and either the number of k-means
            clusters or the distance between regular-space ones.
        groups
            How clusters are summed.
        out
            A folder for the report. By default none is written.

        Examples
        --------
        Later examples use this `analysis`.

        >>> analysis = run.analyze(temperature=1.5)
        >>> list(analysis.macrostates)
        ['left', 'right']
        """
        options = {name: value for name, value in locals().items() if name != "self"}
        return commands.analyze(self, **options)
