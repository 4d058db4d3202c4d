"""Parameters that several algorithms share."""

from __future__ import annotations

from qgis.core import (
    QgsProcessingParameterExtent,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterFolderDestination,
)

from ...hsid_qgis.dimension.methods import DIMENSION_METHODS
from ...hsid_qgis.endmembers.extraction import DEFAULT_SEED
from ...hsid_qgis.files.libraries.library import LIBRARY_SUFFIXES
from ...hsid_qgis.noise.methods import NOISE_METHODS
from .. import compat
from ..resources import tr
from . import kinds as p
from .kinds import Parameter


def cube() -> list[Parameter]:
    extent = QgsProcessingParameterExtent("EXTENT", tr("Extent"), optional=True)
    return [
        p.raster(
            "INPUT",
            tr("Hyperspectral image"),
            tr("A raster that GDAL reads, in reflectance or radiance."),
        ),
        p.text(
            "BANDS",
            tr("Bands, such as 1-100,120-200 or 2000-2450nm"),
            tr(
                "The bands to use, by number or by wavelength. Empty, constant and very noisy "
                "bands are left out anyway."
            ),
        ),
        p.layer(
            "MASK",
            tr("Mask polygons"),
            tr("Only pixels whose centre is inside are used, to keep out clouds or water."),
            True,
            [compat.POLYGON_LAYER],
        ),
        *p.advanced(
            p.optional(
                p.flag(
                    "SCREEN",
                    tr("Screen out poor bands and faulty pixels"),
                    tr(
                        "Leaves out bands that are mostly noise, and pixels that are fill, "
                        "saturated or dead in some bands. The log names them."
                    ),
                    True,
                )
            ),
            p.described(
                extent, tr("Only pixels inside are used. Outputs keep the image's full size.")
            ),
            p.text(
                "SCHEDULER",
                tr("Dask scheduler address"),
                tr(
                    "Such as tcp://host:8786, to work on a cluster. Empty uses the provider's "
                    "setting."
                ),
            ),
        ),
    ]


def seed() -> Parameter:
    return p.integer(
        "SEED", tr("Random seed"), tr("The same seed gives the same result."), DEFAULT_SEED
    )


def dimension_method() -> Parameter:
    return p.method(
        "METHOD",
        tr("Dimension method"),
        tr("Use Auto, unless you must cite or repeat a published method."),
        DIMENSION_METHODS,
    )


def noise_method(hint: str) -> Parameter:
    return p.choice("NOISE_METHOD", tr("Noise estimate"), hint, NOISE_METHODS.names)


def distinctness() -> Parameter:
    hint = tr(
        "How far each material must be from any mixture of the others. Unset, it follows "
        "from how much the materials vary and how much the scene does."
    )
    return p.number(
        "DISTINCTNESS",
        tr("Distinctness of materials (radians)"),
        hint,
        None,
        0.001,
        1.4,
    )


def prune() -> Parameter:
    return p.flag(
        "PRUNE",
        tr("Prune correlated bands first"),
        tr(
            "Drops one of each pair of bands that share noise, which the published estimators "
            "would count as signal. It applies to the dimension only; Auto does not need it."
        ),
    )


def library_file(name: str, label: str) -> Parameter:
    hint = tr(
        "A CSV or workbook, an ENVI library, an EnMAP-Box layer, a file of ASD, SVC, Spectral "
        "Evolution, SPECCHIO, USGS or ECOSTRESS, or a ZIP or folder of such files."
    )
    patterns = " ".join(f"*{suffix}" for suffix in (*LIBRARY_SUFFIXES, ".hdr", ".zip"))
    return p.file(name, label, hint, f"{tr('Spectral libraries')} ({patterns})", optional=True)


def frames(dark_hint: str, white_hint: str) -> list[Parameter]:
    rasters = f"{tr('Rasters')} (*.hdr *.raw *.tif *.tiff *.bil *.bsq *.bip *.dat *.img)"
    return [
        p.file("DARK", tr("Dark frame"), dark_hint, rasters, optional=True),
        p.file("WHITE", tr("White frame"), white_hint, rasters, optional=True),
    ]


def noise_frames() -> list[Parameter]:
    return frames(
        tr("The camera's dark frame, whose noise is then used in place of an estimate."),
        tr("Give it with DARK if the image was calibrated by the two, so that the units agree."),
    )


def library(hint: str) -> list[Parameter]:
    return [
        p.layer("LIBRARY", tr("Spectral library layer"), hint, optional=True),
        library_file("LIBRARY_FILE", tr("Or a spectral library file")),
    ]


def abundances() -> Parameter:
    return p.raster("INPUT", tr("Abundances"), tr("One band of fractions for each material."))


def scale() -> Parameter:
    hint = tr(
        "The spectra are multiplied by it. 0 finds the power of ten, such as 10000 for a 0 to 1 "
        "library."
    )
    return p.number("SCALE", tr("Scale of the spectra (0 = automatic)"), hint, 0.0)


def folder() -> Parameter:
    parameter = QgsProcessingParameterFolderDestination(
        "FOLDER", tr("Save everything in a folder"), optional=True, createByDefault=False
    )
    hint = tr(
        "Every output that has no file of its own is saved there, also those that are skipped, "
        "under names such as abundances.tif."
    )
    return p.described(parameter, hint)


def report() -> Parameter:
    parameter = QgsProcessingParameterFileDestination(
        "REPORT", tr("Report"), f"{tr('HTML files')} (*.html)", optional=True, createByDefault=True
    )
    return p.described(
        parameter,
        tr(
            "One HTML file with the answer, the warnings, the evidence and the command to repeat "
            "the run."
        ),
    )
