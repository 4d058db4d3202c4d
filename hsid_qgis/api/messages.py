"""The core's messages name the dialog's parameters. Here they come to name Python's arguments."""

from __future__ import annotations

import re

from ..abundances.methods import SOLVERS
from ..base.tables import Table
from ..classes.methods import CLASS_METHODS
from ..dimension.methods import DIMENSION_METHODS
from ..endmembers.methods import EXTRACTORS

_PHRASES = {
    "Attach them with WAVELENGTHS in 'Import cube'": "Give them as WAVELENGTHS",
    "'Import cube'": "import_cube()",
    "'Import spectral library'": "read_library()",
    "'Unmix with endmembers'": "unmix()",
    "with 'Select spectra from a library (NCM)'": "with Spectra.select()",
    "Take spectra from it with 'Sample spectra'": "Take spectra from it with extract_endmembers()",
    "MASK and EXTENT": "MASK",
    "MASK or EXTENT": "MASK",
    "MASK, EXTENT": "MASK",
    "turn SCREEN off": "set screen=False",
    "turn MASK_CLOUDS off": "set mask_clouds=False",
    "Turn MASK_CLOUDS off": "Set mask_clouds=False",
    "BAND_AXIS to 1, 2 or 3": "BAND_AXIS to 0, 1 or 2",
    "set it as the layer's no-data value": "mask it, or declare it in the file",
    "Declare the fill value as the layer's no-data value": "Mask the fill value, or declare it",
    "the layer's no-data value": "the no-data value",
}
_SAME_NAME = """BAND_AXIS BAND_COUNT BANDS CLASS_FIELD CONCENTRATION CORRELATION COUNT DARK
DISTINCTNESS EXTRACTOR FALSE_ALARM HEIGHT LAYOUT MASK MASK_CLOUDS MATCH_RANGE METHOD MIN_COVER RARE
REFERENCE SCALE SCREEN SIGMA SOLVER SPREAD THRESHOLD VARIABLE WAVELENGTHS WHITE WHITEN WIDTH"""
_NAMES = {
    **{name: f"`{name.lower()}`" for name in _SAME_NAME.split()},
    **{
        option.name: f"the setting `{option.name.lower()}`"
        for registry in (SOLVERS, CLASS_METHODS, DIMENSION_METHODS, EXTRACTORS)
        for option in registry.options
    },
    "INPUT": "`abundances`",
    "LADDER": "endmember_ladder()",
}
# Not inside a path or a file's name.
_WORD = re.compile(r"(?<![\w/\\.-])[A-Z][A-Z_]+(?![\w/\\-]|\.\w)")


def in_python_terms(words: object) -> str:
    text = str(words)
    for phrase, ours in _PHRASES.items():
        text = text.replace(phrase, ours)
    return _WORD.sub(lambda word: _NAMES.get(word[0], word[0]), text)


def with_python_notes(table: Table) -> Table:
    """For a table whose last column is a note, which may be empty."""
    rows = [(*cells, note and in_python_terms(note)) for *cells, note in table.rows]
    return Table(table.columns, rows)
