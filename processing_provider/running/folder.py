"""FOLDER, which gives every output of a run a file."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsProcessing, QgsProcessingOutputLayerDefinition, QgsProperty

from .values import Values

_STEMS = {"OUTPUT": "abundances", "RMSE": "residual", "FLAGS": "screened"}
_SUFFIXES = {"rasterDestination": ".tif", "sink": ".gpkg", "fileDestination": ".html"}


def file_stem(output: str) -> str:
    return _STEMS.get(output, output.lower())


def with_folder(values: Values) -> dict[str, Any]:
    """The parameters, with a file in FOLDER for each output that is skipped or temporary."""
    algorithm = values.algorithm
    if algorithm.parameterDefinition("FOLDER") is None or not values.is_given("FOLDER"):
        return values.parameters
    folder = algorithm.parameterAsFileOutput(values.parameters, "FOLDER", values.context)
    parameters = {**values.parameters, "FOLDER": folder}
    for definition in algorithm.destinationParameterDefinitions():
        name = definition.name()
        destination = values.destination(name)
        is_kept = destination not in ("", QgsProcessing.TEMPORARY_OUTPUT)
        if name == "FOLDER" or (is_kept and not destination.startswith("memory:")):
            continue
        path = str(Path(folder) / (file_stem(name) + _SUFFIXES[definition.type()]))
        parameters[name] = path
        if isinstance(values.raw(name), QgsProcessingOutputLayerDefinition):  # it is to be loaded
            parameters[name] = QgsProcessingOutputLayerDefinition(values.raw(name))
            parameters[name].sink = QgsProperty.fromValue(path)
    return parameters
