"""A structure as a picture and as a file, with nothing that needs a browser's scripts or the network."""

from __future__ import annotations

import re
import tempfile
import unicodedata
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import scipy

from xtram.numerics import Floats
from xtram_workflows.analysis import RepresentativeStructure
from xtram_workflows.coordinates import is_heavy, is_on_trace

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ELEMENTS = {"C": "#8a919e", "N": "#2f5fd0", "O": "#d7362d", "S": "#d9b310", "P": "#e8830c"}
_OTHER_ELEMENT = "#2e9e6b"
_BOND, _NEXT_ON_TRACE = 0.2, 0.8  # nm, at most
_MOST_STICKS = 600  # heavy atoms: more would hide the fold
_POINTS = 12  # of the backbone's curve, for each residue


def file_stem(number: int, name: str) -> str:
    """The number keeps apart names that differ only in what a file name cannot hold."""
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    return "-".join([f"state-{number}", *re.findall(r"[A-Za-z0-9]+", plain)])[:60]


def pdb_of(structure: Any) -> bytes:
    with tempfile.TemporaryDirectory() as scratch:
        structure.save_pdb(f"{scratch}/structure.pdb")
        return Path(scratch, "structure.pdb").read_bytes()


def draw_structure(representative: RepresentativeStructure, reach: float, ax: Axes) -> None:
    """Its broadest side, ``reach`` nm in each direction. The backbone runs from blue at the start to red at the end."""
    from matplotlib.collections import LineCollection
    from matplotlib.colors import to_rgb

    atoms, positions = list(representative.structure.topology.atoms), turned(representative)
    heavy = np.array([atom.index for atom in atoms if is_heavy(atom)])
    trace = positions[[atom.index for atom in atoms if is_on_trace(atom)]]
    has_tube, scale = len(trace) > 3, 100 / reach  # points for each nm
    strokes = [(*one, 0.13 * scale) for one in _tube(trace)] if has_tube else []
    if len(heavy) <= _MOST_STICKS or not has_tube:
        width = (0.035 if has_tube else 0.05) * scale
        near = heavy[scipy.spatial.KDTree(positions[heavy]).query_pairs(_BOND, output_type="ndarray")].tolist()
        bonded = (
            sorted(atom.index for atom in bond)
            for bond in representative.structure.topology.bonds
            if all(map(is_heavy, bond))
        )
        for pair in map(list, dict.fromkeys(map(tuple, [*near, *bonded]))):
            for end in pair:
                colour = to_rgb(_ELEMENTS.get(getattr(atoms[end].element, "symbol", ""), _OTHER_ELEMENT))
                strokes.append((np.array([positions[end], positions[pair].mean(axis=0)]), colour, width))
    strokes.sort(key=lambda stroke: stroke[0][:, 2].mean())
    # What is further away is paler.
    haze = [0.55 * np.clip(0.5 - ends[:, 2].mean() / reach, 0, 1) for ends, _, _ in strokes]
    colours = [np.array(colour) * (1 - pale) + pale for (_, colour, _), pale in zip(strokes, haze, strict=True)]
    lines, widths = [ends[:, :2] for ends, _, _ in strokes], [width for _, _, width in strokes]
    ax.add_collection(LineCollection(lines, colors=colours, linewidths=widths, capstyle="round"))
    if not strokes:
        ax.plot(*positions[:, :2].T, "o", color=_OTHER_ELEMENT)
    ax.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal")
    ax.set_axis_off()


def turned(representative: RepresentativeStructure) -> Floats:
    """On its principal axes, without mirroring it, and centred."""
    positions = representative.structure.xyz[0].astype(float)
    positions -= positions.mean(axis=0)
    axes = np.linalg.eigh(positions.T @ positions)[1][:, ::-1]
    positions = positions @ (axes * [1, 1, np.linalg.det(axes)])
    return np.asarray(positions - (positions.max(axis=0) + positions.min(axis=0)) / 2)


def _tube(trace: Floats) -> list[tuple[Floats, tuple[float, float, float]]]:
    from matplotlib import colormaps

    breaks = np.flatnonzero(np.linalg.norm(np.diff(trace, axis=0), axis=1) > _NEXT_ON_TRACE) + 1
    pieces = []
    for residues in np.split(np.arange(len(trace)), breaks):
        if len(residues) > 1:
            along = np.linspace(residues[0], residues[-1], _POINTS * len(residues))
            curve = scipy.interpolate.CubicSpline(residues, trace[residues], bc_type="natural")(along)
            colours = colormaps["turbo"](0.1 + 0.8 * along / len(trace))[:, :3]
            pieces += [(np.array(ends), tuple(colour)) for ends, colour in zip(pairwise(curve), colours, strict=False)]
    return pieces
