"""A map of fractions and its reference data, brought onto one grid and compared."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..base import limits
from ..base.messages import HsidError
from ..comparison.coverage import Outline
from ..comparison.fractions import (
    BYTES_PER_CLASS,
    OVERLAP,
    Bands,
    Polygons,
    as_fractions,
    windows_of,
)
from ..comparison.regrid import Regridded, footprint, pixel_corners, sides_of
from ..comparison.scores import Accuracy, checked, score
from ..engine.job import Job
from ..engine.windows import EMPTY, Window
from ..files.raster.grid import Grid, Polygon

_COARSER = 1.5  # times the area; a change of CRS alone gives less


def against_raster(mapped: Bands, reference: Bands, least_cover: float, job: Job) -> Accuracy:
    mapped, reference = _placed_alike(mapped, reference, job)
    on_reference = footprint(mapped.grid, reference.grid)
    if not on_reference.size:
        raise _off_the_image("REFERENCE")
    true = as_fractions(reference, on_reference, job)
    extra = BYTES_PER_CLASS * (len(true.names) + len(mapped.names))
    sides = sides_of(pixel_corners(reference.grid, on_reference, mapped.grid))
    if not np.isfinite(sides).all():
        raise _off_the_image("REFERENCE")
    if abs(np.linalg.det(sides)) > _COARSER:
        job.info("The reference has the larger pixels, so the map is averaged onto them.")
        coarse = Regridded(mapped, reference.grid, on_reference, least_cover)
        found = score(coarse, true, windows_of(reference, on_reference, job, extra), job)
    else:
        if reference.grid != mapped.grid:
            job.info("The reference is averaged onto the map's pixels.")
        # From the part near the map alone, as a world's edges may have no place in a local CRS.
        area = footprint(reference.grid, mapped.grid, on_reference)
        if not area.size:
            raise _off_the_image("REFERENCE")
        true = Regridded(true, mapped.grid, area, least_cover)
        found = score(mapped, true, windows_of(mapped, area, job, extra), job)
    return checked(found, least_cover, job)


def against_polygons(
    mapped: Bands, classes: dict[str, list[Polygon]], least_cover: float, job: Job
) -> Accuracy:
    """`classes` has each one's polygons in the map's CRS, merged so that they do not overlap."""
    outlines = {name: Outline(polygons, mapped.grid) for name, polygons in classes.items()}
    outlines = {name: outline for name, outline in outlines.items() if outline.bounds.size}
    if not outlines:
        raise _off_the_image("REFERENCE_FEATURES")
    limits.require_at_most(
        len(outlines), limits.MAX_ENDMEMBERS, "classes", "Choose another CLASS_FIELD."
    )
    area = EMPTY
    for outline in outlines.values():
        area = area.union(outline.bounds)
    true = Polygons(list(outlines.values()), list(outlines), mapped.grid, least_cover)
    windows = windows_of(mapped, area, job, BYTES_PER_CLASS * (len(outlines) + len(mapped.names)))

    def overlaps(window: Window) -> int:
        return int(np.count_nonzero(true.shares(window).sum(axis=1) > OVERLAP))

    if overlapping := sum(job.map(overlaps, windows, len(windows), 0.3)):
        job.warn(f"Polygons of different classes overlap in {overlapping:,} pixels, left out.")
    return checked(score(mapped, true, windows, job), least_cover, job)


def _placed_alike(mapped: Bands, reference: Bands, job: Job) -> tuple[Bands, Bands]:
    grids = mapped.grid, reference.grid
    if all(grid.geotransform or grid.control_points for grid in grids):
        if bool(mapped.grid.crs) != bool(reference.grid.crs):
            job.warn("One of the rasters has no CRS, so it is taken to have the other's.")
        return mapped, reference
    sizes = [f"{grid.width} x {grid.height}" for grid in grids]
    if sizes[0] != sizes[1]:
        raise HsidError(
            f"INPUT has {sizes[0]} pixels and REFERENCE has {sizes[1]}, and they are not both "
            "georeferenced. Georeference them, or cut them to the same pixels."
        )
    job.info("The rasters are not both georeferenced, so they are compared pixel by pixel.")
    plain = Grid(mapped.grid.height, mapped.grid.width)
    return replace(mapped, grid=plain), replace(reference, grid=plain)


def _off_the_image(label: str) -> HsidError:
    return HsidError(f"{label} does not overlap the image. Check its place and its CRS.")
