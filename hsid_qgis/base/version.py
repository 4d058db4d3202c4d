"""The release; metadata.txt repeats it for QGIS."""

VERSION = "0.2.0"
