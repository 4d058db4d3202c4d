"""A method is one function and one row here; menus, help and docs are read from the rows."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Generic, TypeVar

from .messages import HsidError

Function = TypeVar("Function")
Settings = Mapping[str, float]  # by the name of each `Option`; one that is absent has its default


@dataclass(frozen=True)
class Option:
    """A number that one method takes. It becomes an advanced parameter of that name."""

    name: str
    label: str
    help: str
    default: float  # an int makes the parameter a whole number
    least: float
    most: float

    def of(self, settings: Settings) -> float:
        return settings.get(self.name, self.default)


@dataclass(frozen=True)
class Method(Generic[Function]):
    name: str
    function: Function
    help: str
    citation: str
    options: tuple[Option, ...] = ()


Row = TypeVar("Row", bound=Method)


class Registry(Generic[Row]):
    """Methods by name. The first is the default."""

    def __init__(self, kind: str, *rows: Row) -> None:
        self.kind = kind
        self._rows = {row.name: row for row in rows}

    @property
    def names(self) -> list[str]:
        return list(self._rows)

    @property
    def options(self) -> list[Option]:
        return list(dict.fromkeys(option for row in self for option in row.options))

    def __iter__(self) -> Iterator[Row]:
        return iter(self._rows.values())

    def __getitem__(self, name: str) -> Row:
        if name not in self._rows:
            raise HsidError(
                f"There is no {self.kind} '{name}'. Use one of: {', '.join(self._rows)}."
            )
        return self._rows[name]
