"""As much of QGIS's window as the explorer uses, with a real map canvas."""

import time

from qgis.core import QgsCoordinateReferenceSystem, QgsPointXY
from qgis.gui import QgsMapCanvas
from qgis.PyQt.QtCore import QCoreApplication, QEvent, Qt
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QMainWindow


class Window(QMainWindow):
    def __init__(self):
        super().__init__()
        self.canvas = QgsMapCanvas()
        self.canvas.setDestinationCrs(QgsCoordinateReferenceSystem("EPSG:32633"))
        self.setCentralWidget(self.canvas)
        self.toolbar, self.menu = self.addToolBar("plugins"), self.menuBar().addMenu("Raster")
        self.active = None
        self.resize(1100, 800)
        self.show()

    def mapCanvas(self):
        return self.canvas

    def activeLayer(self):
        return self.active

    def addToolBarIcon(self, action):
        self.toolbar.addAction(action)

    def removeToolBarIcon(self, action):
        self.toolbar.removeAction(action)

    def addPluginToRasterMenu(self, name, action):
        self.menu.addAction(action)

    def removePluginRasterMenu(self, name, action):
        self.menu.removeAction(action)

    def place_of(self, x, y):
        return (
            self.canvas.getCoordinateTransform().transform(QgsPointXY(x, y)).toQPointF().toPoint()
        )

    def click_map(self, x, y):
        QTest.mouseClick(self.canvas.viewport(), Qt.MouseButton.LeftButton, pos=self.place_of(x, y))


def settle(panel, seconds=60):
    """Until the panel has no work left, and has drawn."""
    end, quiet = time.monotonic() + seconds, 0
    while quiet < 3:
        assert time.monotonic() < end, "the panel never came to rest"
        QCoreApplication.processEvents()
        is_busy = panel.commands.is_busy or panel.session.tasks.is_busy
        quiet = 0 if is_busy else quiet + 1
        time.sleep(0.002 * is_busy)


def delete_now():
    QCoreApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
