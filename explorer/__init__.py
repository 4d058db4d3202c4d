"""The dock panel. Qt and QGIS, and no mathematics."""
