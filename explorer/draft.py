"""The endmembers as they are being edited, with the way back."""

from __future__ import annotations

from ..hsid_qgis.files.libraries.spectra import Spectrum


class Draft:
    def __init__(self, spectra: list[Spectrum]) -> None:
        self.spectra = spectra
        self.applied = spectra  # what the layers show
        self._earlier: list[list[Spectrum]] = []
        self._is_sliding = False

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
        """Moves of the slider in a row are one step."""
        if not (is_sliding and self._is_sliding):
            self._earlier.append(self.spectra)
        self.spectra = spectra
        self._is_sliding = is_sliding

    def undo(self) -> None:
        if self._earlier:
            self.spectra = self._earlier.pop()
        self._is_sliding = False
