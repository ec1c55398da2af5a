"""What tells each conformer from the others."""

from __future__ import annotations

from xtram_workflows.states import Conformer, States

_CHAIR, _HALF_CHAIR = 42.0, 16.0  # degrees of pucker: halfway from a chair's 55 to cyclohexene's 31, and on to 0


def conformer_rows(states: States) -> tuple[list[str], dict[str, list[str]]]:
    """The headings of a table, and the cells of each conformer."""
    assert states.conformers is not None
    named, columns = states.conformers.named, _telling(states)
    rows = {one.name: [_angle_in_words(states, name, one) for name in columns] for one in named}
    if any(map(_remark, named)):
        return [*columns, "symmetry"], {one.name: [*rows[one.name], _remark(one)] for one in named}
    return columns, rows


def shape_in_words(states: States, conformer: Conformer) -> str:
    angles = ", ".join(f"{name} {_angle_in_words(states, name, conformer)}" for name in _telling(states))
    return "; ".join(filter(None, (angles, _remark(conformer))))


def _telling(states: States) -> list[str]:
    """The angles in which the conformers differ, or all if there is only one."""
    assert states.conformers is not None
    names, firsts = list(states.conformers.wells), [one.combinations[0] for one in states.conformers.named]
    return [name for name, wells in zip(names, zip(*firsts, strict=True), strict=True) if len(set(wells)) > 1] or names


def _angle_in_words(states: States, name: str, conformer: Conformer) -> str:
    assert states.conformers is not None
    value = conformer.angles[list(states.conformers.wells).index(name)]
    text = f"{value:z.0f}°"
    if name not in states.conformers.six_rings:
        return text
    return f"{text} {'chair' if abs(value) > _CHAIR else 'half-chair' if abs(value) > _HALF_CHAIR else 'boat or twist'}"


def _remark(conformer: Conformer) -> str:
    remarks = [f"{conformer.copies} copies"] * (conformer.copies > 1)
    return ", ".join(remarks + [f"mirror image of {conformer.mirror_image}"] * bool(conformer.mirror_image))
