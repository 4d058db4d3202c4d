"""The panel's widgets and their layout, without behaviour."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsApplication
from qgis.gui import QgsFileWidget
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import (
    QComboBox,
    QFormLayout,
    QHBoxLayout,
    QLabel,
    QMenu,
    QPlainTextEdit,
    QProgressBar,
    QSizePolicy,
    QSlider,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from ..processing_provider.resources import tr
from .endmember_list import EndmemberList
from .plot import new_plot

THUMBNAIL_SIDE = 84
_MESSAGE_LINES = 5


def _button(text: str, tip: str, icon: str = "") -> Any:
    button = QToolButton()
    button.setText(text)
    button.setToolTip(tip)
    if icon:
        button.setIcon(QgsApplication.getThemeIcon(icon))
        button.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
    return button


def _menu_button(text: str, tip: str) -> Any:
    button = _button(f"{text}  ", tip)  # room for the arrow
    button.setMenu(QMenu(button))
    button.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
    return button


def _row(*widgets: Any) -> QHBoxLayout:
    """None is a gap that takes the spare room."""
    row = QHBoxLayout()
    for widget in widgets:
        if widget is None:
            row.addStretch()
        else:
            row.addWidget(widget)
    return row


class Controls(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self._make_sources()
        self._make_views()
        self._make_edits()
        sources = QFormLayout()
        sources.addRow(tr("Image"), _row(self.images, self.unmix))
        sources.addRow(tr("Endmembers"), self.endmembers)
        sources.addRow(tr("Library"), _row(self.library, self.help))
        layout = QVBoxLayout(self)
        layout.setContentsMargins(6, 6, 6, 6)
        layout.setSpacing(4)
        layout.addLayout(sources)
        layout.addLayout(
            _row(self.inspect, self.continuum, self.whole, self.export, None, self.find)
        )
        layout.addWidget(self.plot, 5)
        layout.addLayout(_row(self.count, self.slider, self.ladder))
        layout.addWidget(self.rows, 4)
        edits = self.add, self.add_from, self.merge, self.delete, self.colour, None, self.undo
        layout.addLayout(_row(*edits))
        results = QVBoxLayout()
        results.addLayout(
            _row(self.apply, self.save, self.report, self.progress, self.cancel, None)
        )
        results.addWidget(self.message)
        bottom = _row(self.thumbnail)
        bottom.insertLayout(0, results)
        layout.addLayout(bottom)

    def _make_sources(self) -> None:
        self.images: Any = QComboBox()
        self.endmembers: Any = QComboBox()
        for box in (self.images, self.endmembers):
            box.setSizeAdjustPolicy(
                QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon
            )
        self.images.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
        self.unmix = _button(
            tr("Unmix"),
            tr("Runs 'Unmix scene' with its defaults, as a new run."),
            "mActionStart.svg",
        )
        self.library = QgsFileWidget()
        self.library.setDialogTitle(tr("Spectral library"))
        self.library.lineEdit().setPlaceholderText(tr("Optional: a file to name materials by"))

    def _make_views(self) -> None:
        self.inspect = _button(
            tr("Inspect"),
            tr("Click a pixel on the map, or drag around an area."),
            "mActionIdentify.svg",
        )
        self.continuum = _button(tr("Remove continuum"), tr("Over the range that is shown."))
        for button in (self.inspect, self.continuum):
            button.setCheckable(True)
        self.whole = _button(tr("Zoom out"), tr("Shows all wavelengths."))
        self.export = _menu_button(tr("Export"), tr("Saves the plot, or its numbers."))
        self.find = _menu_button(
            tr("Find more like this"), tr("Runs 'Find targets' with a spectrum.")
        )
        self.help = _button(tr("Help"), tr("Opens the manual."))
        self.plot = new_plot()
        self.rows = EndmemberList()
        self.rows.setMinimumHeight(THUMBNAIL_SIDE)
        self.thumbnail = QLabel()
        self.thumbnail.setFixedSize(THUMBNAIL_SIDE, THUMBNAIL_SIDE)
        self.thumbnail.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.thumbnail.setToolTip(tr("A preview of the dominant material."))
        self.message = QPlainTextEdit()
        self.message.setReadOnly(True)
        self.message.setFixedHeight(_MESSAGE_LINES * self.fontMetrics().lineSpacing() + 12)
        self.progress = QProgressBar()
        self.progress.setTextVisible(False)

    def _make_edits(self) -> None:
        self.count = QLabel()
        self.slider = QSlider(Qt.Orientation.Horizontal)
        self.slider.setTickPosition(QSlider.TickPosition.TicksBelow)
        self.slider.setPageStep(1)
        self.slider.setToolTip(tr("The endmembers that each count gives."))
        self.ladder = _button(tr("Find other counts"), tr("Extracts endmembers for every count."))
        self.add = _button(tr("Add"), tr("Makes the inspected pixel or area an endmember."))
        self.add_from = _menu_button(
            tr("Add from"), tr("A polygon, the library or a rare spectrum.")
        )
        self.merge = _button(tr("Merge"), tr("Joins the selected endmembers into their mean."))
        self.delete = _button(tr("Delete"), tr("Removes the selected endmembers."))
        self.colour = _menu_button(tr("Colour"), tr("Of the selected endmember."))
        self.undo = _button(tr("Undo"), tr("Takes back the last edit."), "mActionUndo.svg")
        self.apply = _button(
            tr("Apply"),
            tr("Unmixes with these endmembers, and updates the layers."),
            "mIconSuccess.svg",
        )
        self.save = _button(
            tr("Save\u2026"),
            tr("Keeps the run in a folder. Apply your edits first."),
            "mActionFileSave.svg",
        )
        self.report = _button(tr("Report"), tr("Opens the run's report."))
        self.cancel = _button(tr("Cancel"), tr("Stops the run."))
