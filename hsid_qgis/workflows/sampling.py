"""Takes spectra from a user's points and polygons."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..base.messages import HsidError, some_of
from ..base.tables import free_names
from ..comparison.coverage import off_image_doubt
from ..cube.cube import Cube
from ..engine.job import Job
from ..engine.windows import Window, cut_aligned
from ..files.libraries.profiles import COLOUR_FIELD
from ..files.libraries.spectra import Spectrum
from ..files.raster.grid import Grid, Polygon, clip_polygons
from ..scene.scan import scan
from ..steps.image import Image, image_spectrum


@dataclass(frozen=True)
class Site:
    """Holds a named place, in the raster's CRS."""

    name: str
    polygons: list[Polygon]
    points: Array  # (points, 2); for polygons, a fallback for those that hold no pixel's centre
    fields: Mapping[str, Any] = field(default_factory=dict)  # of its feature


def sample_sites(image: Image, grid: Grid, sites: Sequence[Site], job: Job) -> list[Spectrum]:
    """Runs 'Sample spectra'."""
    job.plan(1.5)
    cube = scan(image.cube, job, with_moments=False).cube
    task = partial(sample_site, cube, grid, cube.window_shape(job))
    spectra = list(job.map(task, sites, len(sites)))
    missed = [site.name for site, spectrum in zip(sites, spectra) if spectrum is None]
    if len(missed) == len(sites):
        raise HsidError(
            f"None of the {len(sites)} features lies on a valid pixel of the image. Check their "
            "place and CRS."
        )
    if missed:
        found = f"{len(missed)} feature(s) lie on no valid pixel and are left out"
        job.tell(off_image_doubt(f"{found}: {some_of(missed, 10)}."))
    return [_with_fields(s, site) for site, s in zip(sites, spectra) if s is not None]


def _with_fields(spectrum: Spectrum, site: Site) -> Spectrum:
    """Adds the feature's fields. One that has the name of a field of ours gets an underscore."""
    names = free_names(list(site.fields), [*spectrum.attributes, COLOUR_FIELD])
    fields = dict(zip(names, site.fields.values()))
    return replace(spectrum, attributes={**spectrum.attributes, **fields})


def sample_site(cube: Cube, grid: Grid, shape: tuple[int, int], site: Site) -> Spectrum | None:
    if site.polygons:
        region = clip_polygons(site.polygons, grid)
        inside = replace(cube, regions=(*cube.regions, region))
        spectrum = _mean(inside, cut_aligned(region.bounds, shape), site.name)
        if spectrum is not None:
            return spectrum
    corners = np.floor(grid.to_pixel(site.points)) if len(site.points) else site.points
    pixels = [
        Window(int(row), int(column), 1, 1)
        for column, row in corners[np.isfinite(corners).all(axis=1)]
    ]
    return _mean(cube, [pixel for pixel in pixels if pixel.intersection(cube.area).size], site.name)


def _mean(cube: Cube, windows: list[Window], name: str) -> Spectrum | None:
    total = np.zeros(len(cube.bands))
    middles = []
    count = 0
    for block in map(cube.load, windows):
        if len(block):
            total += sum(chunk.sum(axis=0) for chunk in block.chunks())
            count += len(block)
            rows, columns = np.divmod(block.positions, cube.source.width)
            distances = (rows - rows.mean()) ** 2 + (columns - columns.mean()) ** 2
            middles.append(int(block.positions[distances.argmin()]))
    if not count:
        return None
    return image_spectrum(cube, name, total / count, middles[len(middles) // 2], count)
