"""Vector files: the attributes of a library that is a layer, and a safe way to write one."""

from __future__ import annotations

import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from osgeo import gdal, ogr

from .gdal_calls import checked, guarded


def read_records(path: str) -> list[dict[str, Any]]:
    """Of the layer that has a `profiles` field, or else the first."""
    with guarded("GDAL cannot open it as a layer", "Check that the file is whole."):
        dataset = checked(gdal.OpenEx(path, gdal.OF_VECTOR | gdal.OF_VERBOSE_ERROR))
        layers = [dataset.GetLayer(index) for index in range(dataset.GetLayerCount())]
        with_profiles = [lr for lr in layers if lr.GetLayerDefn().GetFieldIndex("profiles") >= 0]
        layer = checked(next(iter(with_profiles + layers), None))
        return [
            {
                field.GetName(): _value(feature, index, field)
                for index, field in enumerate(layer.schema)
            }
            for feature in layer
        ]


def _value(feature: Any, index: int, field: Any) -> Any:
    if not feature.IsFieldSetAndNotNull(index):
        return None
    if field.GetType() == ogr.OFTBinary:
        return bytes(feature.GetFieldAsBinary(index))
    return feature.GetField(index)


@contextmanager
def through_memory(path: Path) -> Iterator[str]:
    """A name in GDAL's memory. What is written there is copied to `path`, with its sidecars.

    GDAL's vector drivers lose the error if the disk fills as they close a file. Python does not.
    """
    folder = f"/vsimem/hsid-{uuid.uuid4().hex}"
    gdal.Mkdir(folder, 0o755)
    try:
        yield f"{folder}/{path.name}"
        for name in gdal.ReadDirRecursive(folder) or []:
            if not name.endswith("/"):
                (path.parent / name).parent.mkdir(parents=True, exist_ok=True)
                (path.parent / name).write_bytes(_contents(f"{folder}/{name}"))
    finally:
        gdal.RmdirRecursive(folder)


def _contents(name: str) -> bytes:
    file = gdal.VSIFOpenL(name, "rb")
    try:
        return bytes(gdal.VSIFReadL(1, gdal.VSIStatL(name).size, file) or b"")
    finally:
        gdal.VSIFCloseL(file)
