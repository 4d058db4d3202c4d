"""Icons and translations."""

from __future__ import annotations

from pathlib import Path

from qgis.PyQt.QtCore import QCoreApplication
from qgis.PyQt.QtGui import QIcon

PLUGIN_FOLDER = Path(__file__).parent.parent


def tr(text: str) -> str:
    """In the context under which Qt's tools file the strings of a plain function named tr."""
    return str(QCoreApplication.translate("@default", text))


def icon_path(name: str) -> str:
    return str(PLUGIN_FOLDER / "icons" / f"{name}.svg")


def icon(name: str) -> QIcon:
    return QIcon(icon_path(name))
