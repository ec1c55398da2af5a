"""The molecule with its torsions named, and the free energy along each."""

from __future__ import annotations

from importlib.util import find_spec
from typing import TYPE_CHECKING

import numpy as np

from xtram_systems.chemistry import MolecularGraph
from xtram_workflows.analysis import ReportData
from xtram_workflows.coordinates import angles_of
from xtram_workflows.report._drawing import COLOURS, band, labelled

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PIXELS = 1100, 700
_HIGHLIGHT, _NAMES = (0.72, 0.86, 0.96), (0.0, 0.25, 0.55)


def molecule_png(graph: MolecularGraph) -> bytes | None:
    """None without RDKit. Atoms have their numbers, which are also in their names and in their hydrogens'."""
    if find_spec("rdkit") is None:
        return None
    from rdkit import Chem
    from rdkit.Chem import rdDepictor
    from rdkit.Chem.Draw import rdMolDraw2D

    molecule = Chem.MolFromMolBlock(graph.molblock, removeHs=False)
    for atom in molecule.GetAtoms():
        atom.SetProp("atomNote", str(atom.GetIdx() + 1))
    for name, quartets in angles_of(graph).items():
        _, one, other, last = quartets[0]
        if molecule.GetBondBetweenAtoms(other, last) is None:  # an amine's inversion
            molecule.GetAtomWithIdx(one).SetProp("atomNote", f"{one + 1}, {name}")
        else:
            molecule.GetBondBetweenAtoms(one, other).SetProp("bondNote", name)
    molecule = Chem.RemoveHs(molecule)
    rdDepictor.Compute2DCoords(molecule)
    named = [bond.GetIdx() for bond in molecule.GetBonds() if bond.HasProp("bondNote")]
    canvas = rdMolDraw2D.MolDraw2DCairo(*_PIXELS)
    canvas.drawOptions().annotationFontScale = 0.75
    canvas.drawOptions().setHighlightColour(_HIGHLIGHT)
    canvas.drawOptions().setBondNoteColour(_NAMES)
    rdMolDraw2D.PrepareAndDrawMolecule(canvas, molecule, highlightAtoms=[], highlightBonds=named)
    canvas.FinishDrawing()
    return bytes(canvas.GetDrawingText())


def draw_profile(name: str, found: ReportData, ax: Axes) -> Axes:
    """With the borders between its wells."""
    profile, conformers = found.profiles[name], found.estimates.states.conformers
    ends = np.where(np.isfinite(profile.intervals), profile.intervals, np.nan)
    centers = (profile.edges[0][1:] + profile.edges[0][:-1]) / 2
    band(ax, centers, np.ma.masked_invalid(profile.free_energies), ends, COLOURS[0])
    for border in conformers.wells[name].borders if conformers else ():
        ax.axvline(border, color="#c0302b", linestyle="--", linewidth=1)
    ax.set(xlim=(-180, 180), xticks=range(-180, 181, 90))
    return labelled(ax, f"{name} (deg)", "free energy (kT)")
