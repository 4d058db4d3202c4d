"""What a plot is asked to draw."""

from __future__ import annotations

from dataclasses import dataclass

from ..hsid_qgis.files.libraries.spectra import Spectrum


@dataclass(frozen=True)
class Curve:
    spectrum: Spectrum
    colour: str = ""  # that of the theme's text, if empty
    style: str = "-"
    width: float = 1.5
    is_faint: bool = False
    in_legend: bool = False
