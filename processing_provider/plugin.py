"""What QGIS starts and stops."""

from __future__ import annotations

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import QCoreApplication, QTranslator

from .provider import HsidProvider
from .resources import PLUGIN_FOLDER


class HsidPlugin:
    def __init__(self) -> None:
        self._provider: HsidProvider | None = None
        self._translator = QTranslator()

    def initProcessing(self) -> None:
        if self._provider is not None:
            return
        if self._translator.load(f"hsid_{QgsApplication.locale()}", str(PLUGIN_FOLDER / "i18n")):
            QCoreApplication.installTranslator(self._translator)
        self._provider = HsidProvider()
        QgsApplication.processingRegistry().addProvider(self._provider)

    def initGui(self) -> None:
        self.initProcessing()

    def unload(self) -> None:
        if self._provider is not None:
            QgsApplication.processingRegistry().removeProvider(self._provider.id())
            self._provider = None
        QCoreApplication.removeTranslator(self._translator)
