"""Whether a molecule that xtram built kept its configuration. Heat or a bias can invert a centre or turn a bond."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import Any

import mdtraj
import numpy as np

from xtram import Finding, Target
from xtram.checks import UNRELIABLE
from xtram.data import listed
from xtram.numerics import Ints
from xtram_systems.chemistry import MolecularGraph, is_solvent
from xtram_workflows.coordinates import built_in_variables, is_heavy, neighbors_of
from xtram_workflows.files import load_structure
from xtram_workflows.recording import OwnRun, Trajectories
from xtram_workflows.states import resampled

_BUILT_FROM = {"sequence", "smiles", "sdf"}
_FRAMES = 1000  # drawn by weight, and as many evenly. A change lasts far longer than the gaps between them
_MATTERS = 0.02  # of the population, as elsewhere in the verdict
_OFTEN = 20  # turns of a peptide bond, which give its share of cis to about a third


@dataclass(frozen=True)
class StereoChange:
    """Of the centre or bond with this ``name``: its ``share`` at the target, and how many ``times`` it was seen to."""

    name: str
    is_peptide_bond: bool
    share: float
    times: int

    @property
    def is_harmless(self) -> bool:
        """A cis peptide bond is the same molecule, so it may take any share that the run has really sampled."""
        return (self.share < _MATTERS or self.times >= _OFTEN) if self.is_peptide_bond else self.share == 0


def stereo_changes(
    run: OwnRun, trajectories: Trajectories, target: Target, meant: Collection[str]
) -> list[StereoChange]:
    """Peptide bonds that are ``meant`` to turn are passed over."""
    if _BUILT_FROM.isdisjoint(run.study.get("system", {})):
        return []
    places, weights = np.concatenate(trajectories.places), np.concatenate(target.weights)
    weights[places < 0] = 0.0
    if not weights.any():
        return []
    topology = trajectories.topology
    omegas = {name: one.atoms for name, one in built_in_variables(topology).items() if name.startswith("omega")}
    centres = dict(_centres(topology))
    quartets = (
        centres
        | dict(_double_bonds(topology, trajectories.graph))
        | {name: omegas[name] for name in omegas if name not in meant}
    )
    if not quartets:
        return []

    def sides(frames: Any) -> Any:
        angles = mdtraj.compute_dihedrals(frames, list(quartets.values()))
        return np.where(np.arange(len(quartets)) < len(centres), np.sin(angles), np.cos(angles)) > 0

    built = sides(load_structure(run.structure))
    saved = [own[own >= 0] for own in trajectories.places]
    paths: list[Ints] = [own[::-1][:: 1 + len(own) * len(saved) // _FRAMES][::-1] for own in saved]
    changed = sides(trajectories.frames(np.concatenate([places[resampled(weights, _FRAMES)], *paths]))) != built
    drawn, *walkers = np.split(changed, np.cumsum([_FRAMES, *map(len, paths[:-1])]))
    times = np.sum([np.diff(one, axis=0, prepend=False).sum(axis=0) for one in walkers], axis=0)
    return [
        StereoChange(name, name in omegas, float(share), int(count))
        for name, share, count in zip(quartets, drawn.mean(axis=0), times, strict=True)
        if share or count
    ]


def stereo_findings(changes: list[StereoChange]) -> Iterator[Finding]:
    harmful = [one for one in changes if not one.is_harmless]
    if others := [one for one in harmful if not one.is_peptide_bond]:
        share = max(one.share for one in others)
        yield Finding(
            "stereoisomer",
            f"The configuration changed at {', '.join(one.name for one in others[:4])}, so that {share:.1%} of the "
            "population is another stereoisomer.",
            "Run again with a lower top temperature.",
            UNRELIABLE,
            value=share,
            threshold=0.0,
        )
    if bonds := [one for one in harmful if one.is_peptide_bond]:
        names, share = [one.name for one in bonds], max(one.share for one in bonds)
        yield Finding(
            "peptide-bond-turned",
            f"The {listed('peptide bond', names)} turned between trans and cis, but too seldom to trust the "
            f"{share:.0%} of the population that this gives.",
            f'Add "{names[0]}" to flatten, or lower the top temperature to keep it as it was built.',
            value=share,
            threshold=_MATTERS,
            subject=names[0],
        )


def stereo_warnings(changes: list[StereoChange]) -> list[str]:
    harmless = [one for one in changes if one.is_harmless]
    if not harmless:
        return []
    return [
        "Some walkers did not keep the configuration that was built, at "
        f"{', '.join(one.name for one in harmless[:8])}. At the target that is "
        f"{max(one.share for one in harmless):.1%} of the population."
    ]


def _centres(topology: Any) -> Iterator[tuple[str, list[int]]]:
    """Atoms with four neighbours of which at most one is hydrogen, and the sulfur of a sulfoxide."""
    for index, arms in neighbors_of(topology).items():
        atom, heavy = topology.atom(index), [arm for arm in arms if is_heavy(topology.atom(arm))]
        if len(heavy) > 2 and (len(arms) == 4 or atom.element.symbol == "S") and not is_solvent(atom.residue):
            yield f"the centre {atom}", [heavy[0], index, *heavy[1:3]]


def _double_bonds(topology: Any, graph: MolecularGraph | None) -> Iterator[tuple[str, list[int]]]:
    if graph:
        for atoms in map(graph.in_topology, graph.double_bonds):
            yield f"the double bond {topology.atom(atoms[1])}={topology.atom(atoms[2]).name}", atoms
