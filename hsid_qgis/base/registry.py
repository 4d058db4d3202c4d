"""Methods and parameters, each declared once. Menus, help and docs are read from them."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar, Union, cast

from .messages import HsidError

Function = TypeVar("Function")
Value = TypeVar("Value")
Settings = Mapping[str, Any]  # by the name of each `Parameter`; one that is absent has its default


@dataclass(frozen=True)
class Parameter(Generic[Value]):
    """The one declaration of a value that a user sets. The dialog and the help follow from it.

    The type of the default makes it a flag, a whole number, a number or text. A default of None
    makes it a number that may be left unset.
    """

    name: str
    label: str
    help: str
    default: Value
    least: float = 0
    most: float = math.inf
    choices: Registry[Any] | Sequence[str] = ()  # with a tuple for a default, several are taken
    file_types: str = ""  # for text that names a file, such as "Tables (*.csv *.txt)"
    is_advanced: bool = False  # a method's own parameters always are

    def of(self, settings: Settings) -> Value:
        value = settings.get(self.name, self.default)
        if self.choices and isinstance(value, str):
            names = self.choices.names if isinstance(self.choices, Registry) else self.choices
            value = _as_spelt(value, names)
        return cast(Value, value)


def _as_spelt(name: str, names: Sequence[str]) -> str:
    """A choice is found in any letter case."""
    return next((known for known in names if known.casefold() == str(name).casefold()), name)


SEED = Parameter("SEED", "Random seed", "The same seed gives the same result.", 1, is_advanced=True)


@dataclass(frozen=True)
class Method(Generic[Function]):
    name: str
    function: Function
    help: str
    citation: str
    options: tuple[Parameter[Any], ...] = ()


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
    def options(self) -> list[Parameter[Any]]:
        return list(dict.fromkeys(option for row in self for option in row.options))

    def __iter__(self) -> Iterator[Row]:
        return iter(self._rows.values())

    def __getitem__(self, name: str) -> Row:
        name = _as_spelt(name, self.names)
        if name not in self._rows:
            raise HsidError(
                f"There is no {self.kind} '{name}'. Use one of: {', '.join(self._rows)}."
            )
        return self._rows[name]


# In a workflow's list of parameters, a registry stands for those of its methods.
Declared = Union[Parameter[Any], Registry[Any]]
PREFER_AUTO = "Use Auto, unless you must cite or repeat a published method."
