"""Holds the endmembers that are being edited. The project keeps edits that are not applied."""

from __future__ import annotations

import hashlib
import json
from contextlib import suppress
from typing import Any

import numpy as np
from qgis.core import QgsProject

from ..hsid_qgis.files.libraries.spectra import Spectrum
from ..hsid_qgis.steps.editing import class_colours

_SCOPE = "hsid"


class Draft:
    """A draft takes up the edits that the project holds under `key`, its image and its run."""

    def __init__(self, spectra: list[Spectrum], key: str = "") -> None:
        self._key = _entry(key)
        self.spectra = spectra
        self.applied = spectra  # what the layers show
        self._earlier: list[list[Spectrum]] = []
        self._is_sliding = False
        if kept := _read(QgsProject.instance().readEntry(_SCOPE, self._key)[0]):
            self._earlier.append(spectra)
            self.spectra = kept

    @property
    def changes_the_map(self) -> bool:
        """Tells whether the edits change the map, which a new name of its own does not."""
        before, now = self.applied, self.spectra
        if len(before) != len(now) or class_colours(before) != class_colours(now):
            return True
        return not all(np.array_equal(a.values, b.values, True) for a, b in zip(before, now))

    @property
    def is_edited(self) -> bool:
        return self.spectra is not self.applied

    @property
    def can_undo(self) -> bool:
        return bool(self._earlier)

    @property
    def before_sliding(self) -> list[Spectrum]:
        return self._earlier[-1] if self._is_sliding else self.spectra

    def change(self, spectra: list[Spectrum], is_sliding: bool = False) -> None:
        """Makes an edit. Moves of the slider in a row are undone as one."""
        if not (is_sliding and self._is_sliding):
            self._earlier.append(self.spectra)
        self.spectra = spectra
        self._is_sliding = is_sliding
        self._keep()

    def undo(self) -> None:
        if self._earlier:
            self.spectra = self._earlier.pop()
        self._is_sliding = False
        self._keep()

    def note_applied(self, spectra: list[Spectrum], key: str) -> None:
        """Notes what the layers show, and the run's new key. Edits made meanwhile stay edits."""
        QgsProject.instance().removeEntry(_SCOPE, self._key)
        self._key = _entry(key)
        self.applied = spectra
        self._keep()

    def _keep(self) -> None:
        """Writes the edits into the project, so that QGIS asks before that is closed."""
        if self.is_edited:
            text = json.dumps([vars(spectrum) for spectrum in self.spectra], default=_plain)
            QgsProject.instance().writeEntry(_SCOPE, self._key, text)
        else:
            QgsProject.instance().removeEntry(_SCOPE, self._key)


def _entry(key: str) -> str:
    """Returns the project's entry for a key, in a form that can name an XML element."""
    return "drafts/of_" + hashlib.sha256(key.encode()).hexdigest()[:16]


def _plain(value: Any) -> Any:
    return value.tolist() if isinstance(value, (np.ndarray, np.generic)) else str(value)


def _read(text: str) -> list[Spectrum]:
    with suppress(ValueError, TypeError, KeyError):
        return [
            Spectrum(
                each["name"],
                np.array(each["values"], dtype=float),
                np.array(each["wavelengths"], dtype=float) if each["wavelengths"] else None,
                dict(each["attributes"]),
            )
            for each in json.loads(text)
        ]
    return []
