"""What all results share, and how Python words what they tell.

They hold plain data, so they can be pickled and sent between workers.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from ..abundances.methods import SOLVERS
from ..base.messages import Message, Wording, Words
from ..base.registry import Method
from ..base.tables import Table
from ..base.verdict import by_cause
from ..classes.methods import CLASS_METHODS
from ..dimension.methods import DIMENSION_METHODS
from ..endmembers.methods import EXTRACTORS
from ..report.document import excerpt
from ..report.plots import new_axes
from ..targets.methods import TARGET_METHODS


class _PythonWording(Wording):
    """A parameter is the argument of the same name in small letters, or a method's setting."""

    phrases: Mapping[str, str] = {
        **Wording.phrases,
        "CLASS_FRACTIONS": "class_fractions()",
        "FIND_TARGETS": "find_targets()",
        "IMPORT_CUBE": "import_cube()",
        "IMPORT_LIBRARY": "read_library()",
        "MAP_MINERALS": "map_minerals()",
        "SAMPLE_SPECTRA": "extract_endmembers()",
        "SELECT_SPECTRA": "Spectra.select()",
        "UNMIX": "unmix()",
        "UNMIX_SCENE": "unmix_file()",
        "LADDER": "endmember_ladder()",
        "INPUT": "`abundances`",
        "INPUTS": "`images`",
        "AREA": "{MASK}",
        "ATTACH_WAVELENGTHS": "Give them as {WAVELENGTHS}",
        "AXIS_NUMBERS": "0, 1 or 2",
        "DECLARE_FILL": "mask it, or declare it in the file",
        "NO_DATA_VALUE": "the no-data value",
        "SCREEN_OFF": "set screen=False",
        "MASK_CLOUDS_OFF": "set mask_clouds=False",
    }

    def parameter(self, name: str) -> str:
        registries = SOLVERS, CLASS_METHODS, DIMENSION_METHODS, EXTRACTORS, TARGET_METHODS
        is_setting = any(option.name == name for each in registries for option in each.options)
        return f"{'the setting ' if is_setting else ''}`{name.lower()}`"


PYTHON = _PythonWording()


@dataclass
class Log:
    messages: list[Message] = field(default_factory=list)
    left_out: Mapping[int, Words] = field(default_factory=dict)
    citations: list[tuple[str, str]] = field(default_factory=list)
    call: str = ""

    @staticmethod
    def of(
        messages: Iterable[Message],
        left_out: Mapping[int, Words] | None = None,
        *methods: Method[Any],
    ) -> Log:
        citations = [(method.name, method.citation) for method in methods]
        return Log(by_cause(messages), left_out or {}, citations)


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

    def __init_subclass__(cls) -> None:
        # Set on each class, or `dataclass` would write one that prints every array.
        cls.__repr__ = vars(cls).get("__repr__", Result.__repr__)  # type: ignore[method-assign]

    def __repr__(self) -> str:
        doubts = f" It has {len(self.warnings)} warning(s)." if self.warnings else ""
        return f"<{type(self).__name__}: {self.summary}{doubts}>"

    @property
    def summary(self) -> str:
        raise NotImplementedError

    @property
    def warnings(self) -> list[str]:
        return [PYTHON(message) for message in self._log.messages if message.is_doubt]

    @property
    def notes(self) -> list[str]:
        return [PYTHON(message) for message in self._log.messages if not message.is_doubt]

    @property
    def left_out(self) -> dict[int, str]:
        reasons = self._log.left_out
        return {int(band) + 1: PYTHON(reasons[band]) for band in sorted(reasons)}

    def table(self) -> list[dict[str, Any]]:
        """One dict for each row, as `pandas.DataFrame` takes them."""
        return self._table().worded(PYTHON).records()

    def plot(self, ax: Any = None) -> Any:
        """Draws on those Matplotlib axes, or else in a new figure, and returns the figure."""
        ax = new_axes() if ax is None else ax
        self._draw(ax)
        return ax.figure

    def _draw(self, ax: Any) -> None:
        raise NotImplementedError

    def _table(self) -> Table:
        raise NotImplementedError

    def _repr_html_(self) -> str:
        return excerpt(self.summary, self.warnings, self._table().worded(PYTHON))
