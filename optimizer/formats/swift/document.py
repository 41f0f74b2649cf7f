"""JSON values that know their place in the file, so that every fault can name it."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

from optimizer.core.errors import InputError
from optimizer.core.faults import Fault, KeyPath, show, to_problems, unknown
from optimizer.core.limits import Range
from optimizer.formats.common import syntax


@dataclass(frozen=True)
class Node:
    """A value, and the keys and indices that lead to it."""

    value: Any
    path: KeyPath
    source: str

    @property
    def name(self) -> str:
        """Its key, fit to be shown."""
        return show(self.path[-1]).strip('"')

    def error(self, cause: str) -> InputError:
        """The error for a fault here."""
        return InputError(to_problems([Fault(self.path, cause)], {}), self.source)

    def get(self, key: str) -> "Node | None":
        """A table's entry, or ``None`` if that is absent or null."""
        value = self._table().get(key)
        return None if value is None else Node(value, (*self.path, key), self.source)

    def __getitem__(self, key: str) -> "Node":
        if (node := self.get(key)) is None:
            raise self.error(f"{show(key)} is missing")
        return node

    def members(self) -> list["Node"]:
        """A table's entries."""
        return [Node(value, (*self.path, key), self.source) for key, value in self._table().items()]

    def entries(self, count: int | None = None) -> list["Node"]:
        """A list's entries, of which there must be ``count`` if that is given."""
        if not isinstance(self.value, list):
            raise self.error(f"must be a list, not {show(self.value)}")
        if count is not None and len(self.value) != count:
            raise self.error(f"has {len(self.value)} entries, but needs {count}")
        return [Node(value, (*self.path, index), self.source) for index, value in enumerate(self.value)]

    def number(self, allowed: Range) -> float:
        """A number within a range."""
        if cause := allowed.objection(self.value):
            raise self.error(cause)
        return float(self.value)

    def flag(self) -> bool:
        """True or false."""
        if not isinstance(self.value, bool):
            raise self.error(f"must be true or false, not {show(self.value)}")
        return self.value

    def id(self, known: Collection[str] | None = None) -> str:
        """A signal group's id. A whole number stands for its digits."""
        if type(self.value) is int and abs(self.value) < 10**30:
            id_ = str(self.value)
        elif isinstance(self.value, str) and self.value.strip():
            id_ = self.value.strip()
        else:
            raise self.error(f"must be a signal group's id, not {show(self.value)}")
        if known is not None and id_ not in known:
            raise self.error(unknown("signal group", id_, tuple(known)))
        return id_

    def by_group(self, known: Collection[str]) -> dict[str, "Node"]:
        """The entries of a table whose keys are signal groups."""
        return {Node(node.path[-1], node.path, self.source).id(known): node for node in self.members()}

    def _table(self) -> dict[str, Any]:
        if not isinstance(self.value, dict):
            raise self.error(f"must be a table, not {show(self.value)}")
        return self.value


def load(text: str, source: str) -> Node:
    """The whole document."""
    faults: list[Fault] = []
    value = syntax.plain(syntax.parse(syntax.as_typed(text), source), faults, source)
    if faults:
        raise InputError(to_problems(faults, {}), source)
    return Node(value, (), source)
