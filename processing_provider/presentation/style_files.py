"""Styles saved with their files, so that headless results open styled too."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

from qgis.core import QgsMapLayer, QgsRasterLayer, QgsVectorLayer
from qgis.PyQt.QtXml import QDomDocument

from ...hsid_qgis.base.messages import HsidError
from ...hsid_qgis.files.gdal_calls import guarded, thread_options
from ...hsid_qgis.files.staging import WRITE_REMEDY, Staging, writing
from .. import compat
from .look import Look

_OWNER = "hsid/style_of"
_NOT_STYLED_BY_QML = (
    ".qml",
    ".hdr",
    ".html",
    ".gpkg",
    ".sli",
    ".qgz",
    ".qgs",
    ".png",
    ".tfw",
    ".prj",
)


def save_style(path: Path, look: Look) -> None:
    # Opening a raster makes QGIS store rough statistics beside it, which users could take as true.
    # It also logs an error for one without a georeference, which is no fault.
    quiet = guarded(f"Cannot open {path}", "Style it by hand.", ignore_logged=True)
    with thread_options({"GDAL_PAM_ENABLED": "NO"}), quiet:
        _save_style(path, look)


def copy_style(source: QgsMapLayer) -> Callable[[QgsMapLayer], None]:
    """A style that makes any layer look as `source` does now."""
    document = QDomDocument()
    source.exportNamedStyle(document)

    def style(layer: QgsMapLayer) -> None:
        layer.importNamedStyle(document)

    return style


def _save_style(path: Path, look: Look) -> None:
    if look.is_raster:
        options = QgsRasterLayer.LayerOptions(loadDefaultStyle=False)
        layer = QgsRasterLayer(str(path), path.stem, "gdal", options)
    else:
        layer = QgsVectorLayer(
            str(path), path.stem, "ogr", QgsVectorLayer.LayerOptions(loadDefaultStyle=False)
        )
    if not layer.isValid():
        return
    look.style(layer)
    if path.suffix.lower() == ".gpkg":
        if problem := compat.save_style_in_file(layer, "HSID"):
            raise HsidError(f"{problem} {WRITE_REMEDY}")
    elif _may_write_qml(path):
        layer.setCustomProperty(_OWNER, path.name)
        _write_qml(layer, path.with_suffix(".qml"))


def _write_qml(layer: QgsMapLayer, path: Path) -> None:
    """Not by `saveNamedStyle`, which cuts the old file short on a full disk and says nothing."""
    document = QDomDocument()
    layer.exportNamedStyle(document)
    with Staging() as staging:
        with writing(path):
            staging.path_for(path).write_text(document.toString(2), encoding="utf-8")
        staging.commit()


def _may_write_qml(path: Path) -> bool:
    """x.qml styles x.tif, x.csv and x.bsq alike, so it may belong to another file."""
    qml = path.with_suffix(".qml")
    if not qml.exists():
        return True
    text = qml.read_text(encoding="utf-8", errors="replace")
    if _OWNER in text and f'"{path.name}"' in text:
        return True
    namesakes = (
        other for other in path.parent.iterdir() if other.stem == path.stem and other != path
    )
    return all(other.suffix.lower() in _NOT_STYLED_BY_QML for other in namesakes)
