"""Brings a map of fractions and its reference data onto one grid, and compares them."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..base import limits
from ..base.messages import HsidError, Reference, Text
from ..base.registry import Parameter, Settings
from ..comparison.areas import corrected_areas
from ..comparison.coverage import Outline
from ..comparison.field_plots import Plots, as_points
from ..comparison.fractions import (
    BYTES_PER_CLASS,
    OVERLAP,
    FractionBands,
    Fractions,
    Polygons,
    as_fractions,
    windows_of,
)
from ..comparison.merging import merged, parse_merges, require_known_parts
from ..comparison.scores import DEFAULT_LEAST_COVER, require_compared_pixels, score
from ..engine.job import Job
from ..engine.windows import EMPTY, Window, bounding_window
from ..results.accuracy import MapErrors

if TYPE_CHECKING:
    from ..files.raster.grid import Polygon

MIN_COVER = Parameter(
    "MIN_COVER",
    "Least share of a pixel with reference data",
    "Other pixels are left out. Fractions are shares of the part that is known.",
    DEFAULT_LEAST_COVER,
    most=1.0,
    is_advanced=True,
)
MERGE = Parameter(
    "MERGE",
    "Classes to merge",
    "Adds classes up, or renames one, in the map and the reference alike. For example: "
    "impervious=roof+pavement; vegetation=tree+grass.",
    "",
)
PARAMETERS = (MERGE, MIN_COVER)

_COARSER = 1.5  # times the area; a change of CRS alone gives less


class _Overlay(NamedTuple):
    """Holds a map and its reference on one grid."""

    mapped: Fractions
    true: Fractions
    windows: list[Window]
    cell: float = 1.0  # how many of the map's pixels make one of these


def assess_accuracy(
    mapped: FractionBands,
    reference: FractionBands | Plots | dict[str, list[Polygon]],
    settings: Settings,
    job: Job,
) -> MapErrors:
    """Runs 'Assess accuracy'.

    Polygons come by class, in the map's CRS, and merged so that those of a class do not overlap.
    """
    least_cover, merges = MIN_COVER.of(settings), parse_merges(MERGE.of(settings))
    job.plan(3.3)
    if isinstance(reference, dict):
        both = _against_polygons(mapped, reference, least_cover, job)
    elif isinstance(reference, Plots):
        names = [*mapped.names, *merges, *merges.values()]
        points = as_points(reference, names, mapped.grid, job)
        area = bounding_window(points.positions, mapped.grid.width)
        extra = BYTES_PER_CLASS * (len(points.names) + len(mapped.names))
        both = _Overlay(mapped, points, windows_of(mapped, area, job, extra))
    elif _is_placed(mapped) and _is_placed(reference):
        both = _on_the_map(mapped, reference, least_cover, job)
    else:
        both = _pixel_by_pixel(mapped, reference, job)
    require_known_parts(merges, [*mapped.names, *both.true.names])
    scores = score(merged(both.mapped, merges), merged(both.true, merges), both.windows, job)
    scores = require_compared_pixels(scores, least_cover, job)
    whole = Window(0, 0, mapped.source.height, mapped.source.width)
    windows = windows_of(mapped, whole, job, 0)
    sampled = scores.bands, scores.blocks, both.cell
    return MapErrors(scores, corrected_areas(merged(mapped, merges), windows, *sampled, job))


def _is_placed(bands: FractionBands) -> bool:
    return bool(bands.grid and (bands.grid.geotransform or bands.grid.control_points))


def _pixel_by_pixel(mapped: FractionBands, reference: FractionBands, job: Job) -> _Overlay:
    sizes = [f"{bands.source.width} x {bands.source.height}" for bands in (mapped, reference)]
    if sizes[0] != sizes[1]:
        found = Text("{INPUT} has {a} pixels and {REFERENCE} has {b}", a=sizes[0], b=sizes[1])
        if mapped.grid is None:
            raise HsidError(
                Text("{found}. Give both the same, and check {BAND_AXIS}.", found=found)
            )
        raise HsidError(
            Text(
                "{found}, and they are not both georeferenced. Georeference them, or cut them to "
                "the same pixels.",
                found=found,
            )
        )
    if mapped.grid:
        job.note(
            "compared-pixel-by-pixel",
            "The rasters are not both georeferenced, so they are compared pixel by pixel.",
        )
    area = Window(0, 0, mapped.source.height, mapped.source.width)
    true = as_fractions(reference, mapped.names, area, job)
    extra = BYTES_PER_CLASS * (len(mapped.names) + len(true.names))
    return _Overlay(mapped, true, windows_of(mapped, area, job, extra))


def _on_the_map(
    mapped: FractionBands, reference: FractionBands, least_cover: float, job: Job
) -> _Overlay:
    from ..comparison.regrid import Regridded, footprint, pixel_corners, sides_of

    if bool(mapped.grid.crs) != bool(reference.grid.crs):
        job.note("raster-without-crs", "One raster has no CRS, so it is taken to have the other's.")
    on_reference = footprint(mapped.grid, reference.grid)
    if not on_reference.size:
        raise _off_the_image("REFERENCE")
    true = as_fractions(reference, mapped.names, on_reference, job)
    extra = BYTES_PER_CLASS * (len(true.names) + len(mapped.names))
    sides = sides_of(pixel_corners(reference.grid, on_reference, mapped.grid))
    if not np.isfinite(sides).all():
        raise _off_the_image("REFERENCE")
    if (cell := abs(np.linalg.det(sides))) > _COARSER:
        job.note(
            "map-averaged", "The reference has the larger pixels, so the map is averaged onto them."
        )
        coarse = Regridded(mapped, reference.grid, on_reference, least_cover)
        return _Overlay(coarse, true, windows_of(reference, on_reference, job, extra), cell)
    if reference.grid == mapped.grid:
        return _Overlay(mapped, true, windows_of(mapped, on_reference, job, extra))
    job.note("reference-averaged", "The reference is averaged onto the map's pixels.")
    # From the part near the map alone, as a world's edges may have no place in a local CRS.
    area = footprint(reference.grid, mapped.grid, on_reference)
    if not area.size:
        raise _off_the_image("REFERENCE")
    true = Regridded(true, mapped.grid, area, least_cover)
    return _Overlay(mapped, true, windows_of(mapped, area, job, extra))


def _against_polygons(
    mapped: FractionBands, classes: dict[str, list[Polygon]], least_cover: float, job: Job
) -> _Overlay:
    outlines = {name: Outline(polygons, mapped.grid) for name, polygons in classes.items()}
    outlines = {name: outline for name, outline in outlines.items() if outline.bounds.size}
    if not outlines:
        raise _off_the_image("REFERENCE_FEATURES")
    limits.require_at_most(
        len(outlines), limits.MAX_ENDMEMBERS, "classes", Text("Choose another {CLASS_FIELD}.")
    )
    area = EMPTY
    for outline in outlines.values():
        area = area.union(outline.bounds)
    true = Polygons(list(outlines.values()), list(outlines), mapped.grid, least_cover)
    windows = windows_of(mapped, area, job, BYTES_PER_CLASS * (len(outlines) + len(mapped.names)))

    def overlaps(window: Window) -> int:
        return int(np.count_nonzero(true.shares(window).sum(axis=1) > OVERLAP))

    if overlapping := sum(job.map(overlaps, windows, len(windows), 0.3)):
        found = f"{overlapping:,} pixels where polygons of different classes overlap are left out."
        job.note("classes-overlap", found)
    return _Overlay(mapped, true, windows)


def _off_the_image(name: str) -> HsidError:
    return HsidError(
        Text("{it} does not overlap the image. Check its place and its CRS.", it=Reference(name))
    )
