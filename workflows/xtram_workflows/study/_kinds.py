"""The tables that have a key for each kind of collective variable."""

from __future__ import annotations

from collections.abc import Callable
from types import GenericAlias
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

from pydantic import Field, create_model

from xtram_workflows.collective_variables import KINDS, CollectiveVariable
from xtram_workflows.study._fields import Atoms, StudyTable, Word

_Backbone = Word[Literal["phi", "psi"]]


class _OfOneKind(StudyTable):
    """A table that has one key for each kind of collective variable, of which one is to be set."""

    @property
    def kinds(self) -> list[type[CollectiveVariable]]:
        return [kind for key, kind in KINDS.items() if getattr(self, key) is not None]

    @property
    def kind(self) -> type[CollectiveVariable]:
        return self.kinds[0]

    @property
    def given(self) -> Any:
        """A tuple of atoms or selections, or the name of a coordinate."""
        return getattr(self, self.kind.kind)


def _with_kinds(field_of: Callable[[str, Any], tuple[Any, Any]]) -> Any:
    """``field_of`` is given a kind's key and the type of its atoms."""
    fields: dict[str, Any] = {
        key: field_of(key, GenericAlias(tuple, (Atoms,) * kind.group_count)) for key, kind in KINDS.items()
    }
    return create_model("Kinds", __base__=_OfOneKind, **fields)


def _named_or_defined(key: str, atoms: Any) -> tuple[Any, Any]:
    if key == "dihedral":
        return _Backbone | atoms | str | None, Field(None, union_mode="left_to_right")
    return atoms | str | None, None


if TYPE_CHECKING:
    Defined: TypeAlias = _OfOneKind
    NamedOrDefined: TypeAlias = _OfOneKind
else:
    Defined, NamedOrDefined = _with_kinds(lambda _, atoms: (atoms | None, None)), _with_kinds(_named_or_defined)
ONE_KIND = f"needs either {' or '.join(KINDS)}."
