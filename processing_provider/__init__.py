"""The QGIS side: provider, algorithms and styling. No mathematics."""
