"""What all results share. They hold plain data, so they can be pickled and sent between workers."""

from __future__ import annotations

import inspect
import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import wraps
from typing import Any, TypeVar, cast

from ..base.messages import Message
from ..base.registry import Method
from ..base.tables import Table
from ..cube.cube import Cube
from ..report.document import excerpt
from .messages import in_python_terms

Function = TypeVar("Function", bound=Callable[..., Any])


@dataclass
class Log:
    notes: list[Message] = field(default_factory=list)
    left_out: dict[int, str] = field(default_factory=dict)
    citations: list[tuple[str, str]] = field(default_factory=list)
    call: str = ""

    @staticmethod
    def of(notes: Iterable[Message], cube: Cube | None, *methods: Method[Any]) -> Log:
        reasons = sorted(cube.left_out.items()) if cube else []
        return Log(
            [
                Message(note.is_doubt, note.code, in_python_terms(str(note)))
                for note in dict.fromkeys(notes)
            ],
            {int(band) + 1: in_python_terms(reason) for band, reason in reasons},
            [(method.name, method.citation) for method in methods],
        )


def hidden(**default: Any) -> Any:
    """A field that takes no part in a result's `repr`, or in comparing two results."""
    return field(repr=False, compare=False, **(default or {"default": None}))


class Result:
    """What every result offers. In Jupyter, a result shows itself as a table.

    Attributes
    ----------
    summary : str
        The answer in a sentence.
    warnings : list of str
        The reasons to doubt it.
    notes : list of str
        What was assumed or passed over.
    left_out : dict
        The reason for each band that was not used, by its number from 1.
    """

    _log: Log

    @property
    def summary(self) -> str:
        raise NotImplementedError

    @property
    def warnings(self) -> list[str]:
        return [str(note) for note in self._log.notes if note.is_doubt]

    @property
    def notes(self) -> list[str]:
        return [str(note) for note in self._log.notes if not note.is_doubt]

    @property
    def left_out(self) -> dict[int, str]:
        return dict(self._log.left_out)

    def table(self) -> list[dict[str, Any]]:
        """One dict for each row, as `pandas.DataFrame` takes them."""
        return self._table().records()

    def plot(self, ax: Any) -> None:
        """Draws the result on Matplotlib axes."""
        raise NotImplementedError

    def _table(self) -> Table:
        raise NotImplementedError

    def _repr_html_(self) -> str:
        return excerpt(self.summary, self.warnings, self._table())


def recorded(function: Function) -> Function:
    """Keeps the call in its result, for the report."""
    signature = inspect.signature(function)

    @wraps(function)
    def call(*arguments: Any, **keywords: Any) -> Any:
        result = function(*arguments, **keywords)
        given = signature.bind(*arguments, **keywords).arguments
        shown = ", ".join(f"{k}={_shown(k, v)}" for k, v in given.items() if k != "progress")
        for part in result.values() if isinstance(result, dict) else [result]:
            part._log.call = f"{function.__name__}({shown})"
        return result

    return cast(Function, call)


def _shown(name: str, value: Any) -> str:
    if isinstance(value, os.PathLike):
        return repr(os.fspath(value))
    if isinstance(value, Result) and value._log.call:
        return value._log.call
    is_plain = value is None or isinstance(value, (str, int, float, dict))
    return repr(value) if is_plain or name == "methods" else name
