"""Times a whole tile of Sentinel-2, beside decoding its files once."""

from __future__ import annotations

import os
import shutil
import sys
from pathlib import Path

import numpy as np
from osgeo import gdal, gdal_array
from scipy import ndimage

from hsid_qgis.base.arrays import Array
from hsid_qgis.cube.sensors import BANDS, MSI, label_of
from hsid_qgis.files.raster.crs import epsg_wkt
from scripts.build_zip import ROOT
from scripts.pages import show
from validation.trials import minerals

from .bench import Bench

_TILE_METRES, _PATCH = 109_800, 366
_SIZES = {10: "B02 B03 B04 B08", 20: "B05 B06 B07 B8A B11 B12", 60: "B01"}


def _write_tile(safe: Path) -> None:
    """Writes level 2A as it is delivered: lossless JPEG 2000, in tiles, with a mask of classes."""
    random = np.random.default_rng(0)
    fields = ndimage.gaussian_filter(
        random.normal(size=(_PATCH, _PATCH, 4)), (4, 4, 0), mode="wrap"
    )
    weights = np.exp(2.5 * fields / fields.std())
    shares = weights[..., :3] / weights[..., :3].sum(axis=2, keepdims=True)
    covers = np.array([cover.values for cover in minerals()[:3]])
    listed = []

    def write(name: str, metres: int, patch: Array) -> None:
        side = _TILE_METRES // metres
        rows = np.arange(side) * metres // 60 % _PATCH
        dataset = gdal_array.OpenArray(image := patch[rows][:, rows])
        if name != "SCL":
            image += random.integers(0, 32, image.shape, dtype=image.dtype)
        dataset.SetGeoTransform((499_980, metres, 0, 5_100_000, 0, -metres))
        dataset.SetProjection(epsg_wkt(32633))
        listed.append(f"T33TWL_20220710T100029_{name}_{metres}m")
        options = ["REVERSIBLE=YES", "QUALITY=100"]
        gdal.GetDriverByName("JP2OpenJPEG").CreateCopy(
            f"{safe}/{listed[-1]}.jp2", dataset, 0, options
        )

    safe.mkdir()
    for metres, names in _SIZES.items():
        for name in names.split():
            band = np.abs(minerals()[0].wavelengths - BANDS[MSI][label_of(name)].centre).argmin()
            write(name, metres, (shares @ covers[:, band] * 1e4 + 1000).astype("u2"))
    write("SCL", 20, np.where(weights[..., 3] > 25, 9, 5).astype("u1"))
    offsets = (f'<BOA_ADD_OFFSET band_id="{n}">-1000</BOA_ADD_OFFSET>' for n in range(13))
    white = "<BOA_QUANTIFICATION_VALUE>10000</BOA_QUANTIFICATION_VALUE>"
    text = "\n".join([*listed, white, *offsets, "</Product_Image_Characteristics>"])
    (safe / "MTD_MSIL2A.xml").write_text(text)


def decode_once(folder: str) -> None:
    for path in Path(folder).glob("*.jp2"):
        gdal.Open(str(path)).ReadAsArray()


def tile(bench: Bench) -> None:
    """A whole tile of Sentinel-2.

    The product is simulated, with 10980 x 10980 pixels in its four finest bands. It is read on its
    grid of 20 m, and a tenth of it is cloud. All of HSID's rows include QGIS's start.
    """
    safe = bench.folder / "tile.SAFE"
    _write_tile(safe)
    code = f"from benchmarks.products import decode_once; decode_once({str(safe)!r})"
    costs = {
        "Decode the files, in GDAL": bench.process(
            ["env", f"PYTHONPATH={ROOT}", sys.executable, "-c", code]
        ),
        "Import cube": bench.hsid("importcube", FILE=safe, OUTPUT="tile.tif"),
        "Unmix scene, on the import": bench.hsid("unmixscene", INPUT="tile.tif", OUTPUT="a.tif"),
        "Unmix scene, on the download": bench.hsid("unmixscene", INPUT=safe, OUTPUT="a.tif"),
    }
    shutil.rmtree(safe)
    os.remove(bench.folder / "tile.tif")
    floor = next(iter(costs.values())).seconds
    rows = [[task, *cost.cells(), f"{cost.seconds / floor:.1f}"] for task, cost in costs.items()]
    show("A tile of Sentinel-2, level 2A", ["Task", "s", "MB", "Ratio"], rows)
