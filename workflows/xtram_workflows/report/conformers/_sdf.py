"""Structures as SDF: the stored molecule's bonds and charges, with a frame's positions."""

from __future__ import annotations

from collections.abc import Mapping

from xtram.numerics import Floats
from xtram_workflows.analysis import ReportData
from xtram_workflows.coordinates import solute_atoms

_FIRST_ATOM, _POSITION = 4, 30  # its line in a V2000 block, and the characters of x, y and z there


def sdf_record(molblock: str, positions: Floats, title: str, fields: Mapping[str, object]) -> str:
    """``positions`` (atoms, 3) are in nm."""
    lines = [" ".join(title.split())[:80], *molblock.splitlines()[1:]]
    for number, (x, y, z) in enumerate((10 * positions).tolist(), start=_FIRST_ATOM):
        lines[number] = f"{x:10.4f}{y:10.4f}{z:10.4f}{lines[number][_POSITION:]}"
    lines += [f">  <{name}>\n{' '.join(str(value).split())}\n" for name, value in fields.items()]
    return "\n".join([*lines, "$$$$\n"])


def conformers_as_sdf(found: ReportData) -> bytes:
    """The most central frame of each pictured state, with its population."""
    trajectories, (groups, (values, ends)) = found.estimates.states.simulation.coordinates.trajectories, found.pictured
    assert trajectories is not None and trajectories.graph is not None
    atoms, records = solute_atoms(trajectories.topology).searchsorted(trajectories.graph.atoms), []
    for one in found.representatives:
        row = list(groups).index(one.state)
        numbers = {"population": values[row], "population_low": ends[row, 0], "population_high": ends[row, 1]}
        fields = {name: f"{value:.6g}" for name, value in numbers.items()} | {"verdict": found.estimates.verdict.status}
        records.append(sdf_record(trajectories.graph.molblock, one.structure.xyz[0, atoms], one.state, fields))
    return "".join(records).encode()
