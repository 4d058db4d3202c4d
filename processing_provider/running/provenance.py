"""The settings of a run, and the qgis_process command that repeats it."""

from __future__ import annotations

import re
from typing import Any

from osgeo import gdal
from qgis.core import Qgis

from ...hsid_qgis.report.document import Provenance
from .command_line import qgis_process_command
from .values import Values


def provenance(values: Values, paths: dict[str, str]) -> Provenance:
    algorithm = values.algorithm
    settings = []
    arguments = []
    for definition in algorithm.parameterDefinitions():
        name = definition.name()
        texts = [paths[name]] if name in paths else _as_texts(values, definition)
        if texts and not _is_idle(values, definition):
            settings.append((f"{definition.description()} [{name}]", ", ".join(texts)))
            arguments += [f"{name}={text}" for text in texts]
    command = qgis_process_command(["run", algorithm.id(), "--", *arguments])
    versions = [("QGIS", Qgis.version()), ("GDAL", gdal.VersionInfo("RELEASE_NAME"))]
    title = f"HSID {algorithm.displayName()}"
    if algorithm.parameterDefinition("INPUT") is not None:
        title += f": {values.image.name}"
    labels = {
        d.name(): "\u201c" + re.split(r" \(|, such as", d.description())[0] + "\u201d"
        for d in algorithm.parameterDefinitions()
        if d.name() != "RMSE"  # which is a word too
    }
    return Provenance(title, settings, versions, command, labels)


def settings_of(values: Values, results: dict[str, str]) -> dict[str, str]:
    """All that was given and made, for the explorer to take the run up again."""
    texts = {d.name(): _as_texts(values, d) for d in values.algorithm.parameterDefinitions()}
    return {**{name: ",".join(text) for name, text in texts.items() if text}, **results}


def _is_idle(values: Values, definition: Any) -> bool:
    """Whether it is an option of methods of which none was chosen, and was left as it is."""
    users = definition.metadata().get("methods")
    if not users or values.number(definition.name()) != definition.defaultValue():
        return False
    menus = [d.name() for d in values.algorithm.parameterDefinitions() if d.type() == "enum"]
    return not any(name in users for menu in menus for name in values.choices(menu))


def _as_texts(values: Values, definition: Any) -> list[str]:
    name = definition.name()
    kind = definition.type()
    if kind == "enum":
        return list(values.choices(name))
    if kind == "boolean":
        return [str(values.flag(name)).lower()]
    if kind == "number" and (values.is_given(name) or definition.defaultValue() is not None):
        return [f"{values.number(name):.15g}"]
    if not values.is_given(name) or definition.isDestination():
        return []
    if kind == "raster":
        return [values.raster(name).uri]
    if kind == "source":
        return [values.layer(name).source()]
    if kind == "extent":
        crs = values.image.crs
        given = values.algorithm.parameterAsExtentCrs(values.parameters, name, values.context)
        box = values.algorithm.parameterAsExtent(
            values.parameters, name, values.context, given if given.authid() else crs
        )
        edges = f"{box.xMinimum()!r},{box.xMaximum()!r},{box.yMinimum()!r},{box.yMaximum()!r}"
        return [edges + (f" [{given.authid()}]" if given.authid() else "")]
    return [values.text(name)]
