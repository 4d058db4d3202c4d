"""Which bands of a scene are in use, and why the others are not."""

from __future__ import annotations

from ..base.tables import BAND, WAVELENGTH, Column, Table
from ..scene.scene import Scene


def band_table(scene: Scene) -> Table:
    cube = scene.cube
    columns = (
        BAND,
        WAVELENGTH,
        Column("kept", bool, "Kept"),
        Column("reason", str, "Why it was dropped"),
    )
    bands = range(cube.info.count)
    return Table(
        columns,
        [
            (b + 1, cube.info.wavelength(b), b not in cube.left_out, cube.left_out.get(b))
            for b in bands
        ],
    )
