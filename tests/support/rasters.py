import numpy as np
from osgeo import gdal, gdal_array, ogr, osr

from hsid_qgis.cube.bands import BandInfo
from hsid_qgis.files.raster.base import Raster
from hsid_qgis.files.raster.gdal_raster import box_of
from hsid_qgis.files.raster.grid import Grid

GEOTRANSFORM = (400_000.0, 10.0, 0.0, 5_800_000.0, 0.0, -10.0)


def set_gdal_exceptions(is_on):
    # Before GDAL 3.7, each module has its own switch, and they must be undone in reverse.
    for module in (gdal, ogr, osr) if is_on else (osr, ogr, gdal):
        (module.UseExceptions if is_on else module.DontUseExceptions)()


def wkt(code):
    reference = osr.SpatialReference()
    reference.ImportFromEPSG(code)
    return reference.ExportToWkt()


def write_raster(
    path,
    cube,
    driver="GTiff",
    options=(),
    *,
    geotransform=GEOTRANSFORM,
    nodata=None,
    wavelengths=None,
    edit=None,
):
    """`cube` is (rows, columns, bands); `edit` may change the dataset before it is closed."""
    height, width, count = cube.shape
    code = gdal_array.NumericTypeCodeToGDALTypeCode(cube.dtype.type)
    dataset = gdal.GetDriverByName(driver).Create(
        str(path), width, height, count, code, list(options)
    )
    if geotransform:
        dataset.SetGeoTransform(geotransform)
        dataset.SetProjection(wkt(32633))
    for index in range(count):
        band = dataset.GetRasterBand(index + 1)
        if nodata is not None:
            band.SetNoDataValue(nodata)
        if wavelengths is not None:
            band.SetMetadata({"wavelength": str(wavelengths[index]), "wavelength_units": "nm"})
        band.WriteArray(cube[:, :, index])
    if edit:
        edit(dataset)
    dataset.FlushCache()
    return str(path)


def write_envi(path, cube, extra="", interleave="bsq", order="<", transform=bytes):
    axes = {"bsq": (2, 0, 1), "bil": (0, 2, 1), "bip": (0, 1, 2)}[interleave]
    path.write_bytes(transform(cube.transpose(axes).astype(order + "f4").tobytes()))
    path.with_suffix(".hdr").write_text(
        f"ENVI\nsamples = {cube.shape[1]}\nlines = {cube.shape[0]}\nbands = {cube.shape[2]}\n"
        f"file type = ENVI Standard\ndata type = 4\ninterleave = {interleave}\n"
        f"byte order = {int(order == '>')}\n{extra}\n"
    )
    return str(path)


def braces(values):
    return "{" + ",\n".join(map(str, values)) + "}"


def read_raster(path):
    """As (rows, columns, bands)."""
    dataset = gdal.Open(str(path))
    values = dataset.ReadAsArray()
    return np.moveaxis(values.reshape(-1, dataset.RasterYSize, dataset.RasterXSize), 0, -1)


def band_names(path):
    dataset = gdal.Open(str(path))
    return [dataset.GetRasterBand(n + 1).GetDescription() for n in range(dataset.RasterCount)]


def write_library_csv(path, names, spectra, wavelengths=None):
    labels = (
        [f"band_{n + 1}" for n in range(spectra.shape[1])] if wavelengths is None else wavelengths
    )
    rows = [["name", *labels]] + [[name, *row] for name, row in zip(names, spectra)]
    path.write_text("\n".join(",".join(map(str, row)) for row in rows) + "\n", encoding="utf-8")
    return str(path)


class MemoryRaster(Raster):
    """`cube` is (rows, columns, bands), and `facts` are fields of `BandInfo`."""

    def __init__(self, cube, geotransform=None, **facts):
        grid = Grid(*cube.shape[:2], "", geotransform)
        super().__init__(grid, BandInfo(cube.shape[2], **facts), cube.dtype, [])
        self.cube = cube
        self.messages = []
        self.reads = []

    def read_block(self, window, bands):
        self.reads.append((window, list(bands)))
        return np.moveaxis(self.cube[window.slices][..., bands], 2, 0).copy()


def whole(raster):
    """As (rows, columns, bands)."""
    return np.moveaxis(raster.read_block(raster.extent, raster.all_bands), 0, 2)


def verify(verification, path, bands, has_nodata=False):
    """Reads the file back as the writer does."""
    dataset = gdal.Open(str(path))
    is_declared = dataset.GetRasterBand(1).GetNoDataValue() is not None
    is_described = dataset.RasterCount == bands and is_declared >= has_nodata
    verification.check(path, is_described, lambda window: dataset.ReadAsArray(*box_of(window)))
