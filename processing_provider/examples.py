"""The example models, as an entry of their own in the toolbox."""

from __future__ import annotations

from qgis.core import QgsProcessingModelAlgorithm, QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from .resources import PLUGIN_FOLDER, icon, icon_path, tr


class ExampleProvider(QgsProcessingProvider):
    def id(self) -> str:
        return "hsid_examples"

    def name(self) -> str:
        return tr("HSID example models")

    def icon(self) -> QIcon:
        return icon("hsid")

    def svgIconPath(self) -> str:
        return icon_path("hsid")

    def loadAlgorithms(self) -> None:
        for file in sorted((PLUGIN_FOLDER / "models").glob("*.model3")):
            model = QgsProcessingModelAlgorithm()
            if model.fromFile(str(file)):
                model.setGroup("")  # the provider's name says it already
                self.addAlgorithm(model)
