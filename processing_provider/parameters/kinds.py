"""Parameters of each kind, with their help, in one line each."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from qgis.core import (
    QgsProcessingParameterBoolean,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterFile,
    QgsProcessingParameterNumber,
    QgsProcessingParameterRasterDestination,
    QgsProcessingParameterRasterLayer,
    QgsProcessingParameterString,
)

from ...hsid_qgis.base.registry import Registry
from .. import compat
from ..resources import tr

Parameter = Any  # a QgsProcessingParameterDefinition, for which QGIS ships no usable types


def described(parameter: Parameter, hint: str) -> Parameter:
    parameter.setHelp(hint)
    return parameter


def advanced(*parameters: Parameter) -> list[Parameter]:
    for parameter in parameters:
        parameter.setFlags(parameter.flags() | compat.ADVANCED)
    return list(parameters)


def choice(name: str, label: str, hint: str, options: Sequence[str]) -> Parameter:
    parameter = QgsProcessingParameterEnum(
        name, label, list(options), defaultValue=options[0], usesStaticStrings=True
    )
    return described(parameter, hint)


def method(
    name: str, label: str, hint: str, registry: Registry[Any], default: str = ""
) -> Parameter:
    lines = [hint, *(f"<b>{row.name}</b>: {tr(row.help)}" for row in registry)]
    return choice(
        name, label, "<br>".join(lines), sorted(registry.names, key=lambda n: n != default)
    )


def several(
    name: str, label: str, hint: str, options: Sequence[str], default: list[str] | None = None
) -> Parameter:
    parameter = QgsProcessingParameterEnum(
        name,
        label,
        list(options),
        allowMultiple=True,
        defaultValue=default,
        optional=True,
        usesStaticStrings=True,
    )
    return described(parameter, hint)


def integer(
    name: str, label: str, hint: str, default: int, least: int = 0, most: int = 2**31 - 1
) -> Parameter:
    parameter = QgsProcessingParameterNumber(
        name, label, compat.INTEGER, default, minValue=least, maxValue=most
    )
    return described(parameter, hint)


def number(
    name: str, label: str, hint: str, default: float | None, least: float = 0.0, most: float = 1e15
) -> Parameter:
    parameter = QgsProcessingParameterNumber(
        name, label, compat.DOUBLE, default, default is None, least, most
    )
    return described(parameter, hint)


def optional(parameter: Parameter) -> Parameter:
    """The modeler refuses a saved step that lacks a mandatory parameter, so later ones are not."""
    parameter.setFlags(parameter.flags() | compat.OPTIONAL)
    return parameter


def options_of(registry: Registry[Any]) -> list[Parameter]:
    """What single methods take. `Values.settings` reads them."""
    parameters = []
    for option in registry.options:
        users = [row.name for row in registry if option in row.options]
        hint = f"{tr('For {} only.').format(', '.join(users))} {tr(option.help)}"
        kind = compat.INTEGER if isinstance(option.default, int) else compat.DOUBLE
        parameter = QgsProcessingParameterNumber(
            option.name, tr(option.label), kind, option.default, True, option.least, option.most
        )
        parameter.setMetadata({"methods": users})
        parameters.append(described(parameter, hint))
    return advanced(*parameters)


def flag(name: str, label: str, hint: str, default: bool = False) -> Parameter:
    return described(QgsProcessingParameterBoolean(name, label, default), hint)


def text(name: str, label: str, hint: str, default: str | None = None) -> Parameter:
    return described(QgsProcessingParameterString(name, label, default, optional=True), hint)


def file(name: str, label: str, hint: str, file_filter: str, optional: bool = False) -> Parameter:
    parameter = QgsProcessingParameterFile(
        name, label, optional=optional, fileFilter=f"{file_filter};;{tr('All files')} (*)"
    )
    return described(parameter, hint)


def folder(name: str, label: str, hint: str) -> Parameter:
    return described(QgsProcessingParameterFile(name, label, compat.FOLDER, optional=True), hint)


def layer(
    name: str,
    label: str,
    hint: str,
    optional: bool = False,
    kinds: Sequence[Any] = (compat.ANY_TABLE,),
) -> Parameter:
    return described(
        QgsProcessingParameterFeatureSource(name, label, list(kinds), optional=optional), hint
    )


def raster(name: str, label: str, hint: str, optional: bool = False) -> Parameter:
    return described(QgsProcessingParameterRasterLayer(name, label, optional=optional), hint)


def field(name: str, label: str, hint: str, of_layer: str) -> Parameter:
    parameter = QgsProcessingParameterField(
        name, label, parentLayerParameterName=of_layer, optional=True
    )
    return described(parameter, hint)


def raster_output(
    name: str, label: str, hint: str, usual: bool = False, required: bool = False
) -> Parameter:
    """A `usual` output is made in the dialog unless it is skipped."""
    parameter = QgsProcessingParameterRasterDestination(
        name, label, optional=not required, createByDefault=usual or required
    )
    return described(parameter, hint)


def table_output(
    name: str, label: str, hint: str, usual: bool = False, kind: Any = compat.ANY_TABLE
) -> Parameter:
    return described(
        QgsProcessingParameterFeatureSink(name, label, kind, optional=True, createByDefault=usual),
        hint,
    )
