"""Residue numbers like 52A in an mdtraj topology."""

from __future__ import annotations

from typing import Any, Self


class ResidueNumber(int):
    """With its insertion code, which mdtraj has no place for. In the number, it survives every copy of a topology."""

    insertion_code: str

    @classmethod
    def of(cls, number: int, insertion_code: str) -> Self | int:
        if not insertion_code.strip():
            return number
        made = cls(number)
        made.insertion_code = insertion_code
        return made


def from_openmm(topology: Any) -> Any:
    """As an mdtraj topology, with the insertion codes."""
    import mdtraj

    converted = mdtraj.Topology.from_openmm(topology)
    for residue, original in zip(converted.residues, topology.residues(), strict=True):
        residue.resSeq = ResidueNumber.of(residue.resSeq, original.insertionCode)
    return converted
