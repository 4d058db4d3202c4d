"""An image's spectra as a table of points."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..base.palette import colours_for
from ..base.tables import Table
from ..files.libraries.profiles import COLOUR_FIELD, spectra_table
from ..files.libraries.spectra import Spectrum
from ..files.raster.grid import Grid
from .editing import with_colour


def image_spectra_table(
    spectra: Sequence[Spectrum], grid: Grid, more_fields: Sequence[str] = ()
) -> Table:
    """On the pixels that their `row` and `column` name, with a colour for each name."""
    wishes = {spectrum.name: spectrum.attributes.get(COLOUR_FIELD) for spectrum in spectra}
    colours = dict(zip(wishes, colours_for(list(wishes.values()))))
    places = [(s.attributes.get("column"), s.attributes.get("row")) for s in spectra]
    known = [place for place in places if all(isinstance(number, int) for number in place)]
    points = dict(zip(known, grid.to_map(np.array(known) + 0.5).tolist())) if known else {}
    return spectra_table(
        [with_colour(spectrum, colours[spectrum.name]) for spectrum in spectra],
        [points.get(place) for place in places],
        ("row", "column", "pixels", *more_fields, COLOUR_FIELD),
    )
