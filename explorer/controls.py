"""Lays out the panel's widgets, without their behaviour."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsApplication
from qgis.gui import QgsFileWidget
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import (
    QCheckBox,
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QFrame,
    QHBoxLayout,
    QLabel,
    QMenu,
    QPlainTextEdit,
    QProgressBar,
    QScrollArea,
    QSizePolicy,
    QSlider,
    QSplitter,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from ..processing_provider.resources import tr
from .endmember_list import EndmemberList
from .plot import new_plot

_VERDICT_LINES, _STATUS_LINES, _LIST_LINES = 3, 2, 4  # at least


def _button(text: str, tip: str, icon: str = "") -> Any:
    button = QToolButton()
    button.setText(text)
    button.setToolTip(tip)
    if icon:
        button.setIcon(QgsApplication.getThemeIcon(icon))
        button.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
    return button


def _icon_button(text: str, tip: str, icon: str) -> Any:
    button = _button(text, f"<b>{text}</b><br>{tip}", icon)
    button.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonIconOnly)
    return button


def _text_box(lines: int) -> Any:
    box = QPlainTextEdit()
    box.setReadOnly(True)
    if document := box.document():
        document.setDocumentMargin(2)
    box.setMinimumHeight(lines * box.fontMetrics().lineSpacing() + 8)
    return box


def _stack(*parts: Any) -> QWidget:
    widget = QWidget()
    layout = QVBoxLayout(widget)
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(2)
    for part in parts:
        if isinstance(part, QHBoxLayout):
            layout.addLayout(part)
        else:
            layout.addWidget(part)
    return widget


def _menu_button(text: str, tip: str) -> Any:
    button = _button(f"{text}  ", tip)  # room for the arrow
    button.setMenu(QMenu(button))
    button.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
    return button


def _row(*widgets: Any) -> QHBoxLayout:
    """Returns the widgets in a row, where None is a gap that takes the spare room."""
    row = QHBoxLayout()
    row.setSpacing(3)
    for widget in widgets:
        if widget is None:
            row.addStretch()
        else:
            row.addWidget(widget)
    return row


def ok_and_cancel(dialog: QDialog) -> QDialogButtonBox:
    kinds = QDialogButtonBox.StandardButton
    buttons = QDialogButtonBox(kinds.Ok | kinds.Cancel)
    buttons.accepted.connect(dialog.accept)
    buttons.rejected.connect(dialog.reject)
    return buttons


class Controls(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self._make_sources()
        self._make_views()
        self._make_edits()
        views = self.inspect, self.show_as, self.continuum, self.whole, self.export
        edits = self.add, self.add_from, self.merge, self.delete, self.colour, self.take_names
        parts = QSplitter(Qt.Orientation.Vertical)
        parts.setChildrenCollapsible(False)
        parts.addWidget(self.verdict)
        parts.addWidget(_stack(_row(*views, None, self.find_more), self.plot))
        parts.addWidget(_stack(self.rows, _row(*edits, None, self.undo)))
        for place, share in enumerate((1, 4, 2)):
            parts.setStretchFactor(place, share)
        parts.setSizes([70, 300, 130])
        layout = QVBoxLayout(self)
        layout.setContentsMargins(4, 2, 4, 2)
        layout.setSpacing(2)
        layout.addLayout(_row(self.open, self.images, self.options, self.unmix, self.help))
        layout.addLayout(_row(self.endmembers, self.library))
        layout.addWidget(parts, 1)
        results = self.preview, self.apply, self.save, self.report
        layout.addLayout(_row(self.count, self.slider, self.ladder, *results))
        layout.addLayout(_row(self.message, self.progress, self.cancel))

    def _make_sources(self) -> None:
        self.images: Any = QComboBox()
        self.endmembers: Any = QComboBox()
        for box in (self.images, self.endmembers):
            box.setSizeAdjustPolicy(
                QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon
            )
            box.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
        self.images.setToolTip(tr("The image."))
        self.endmembers.setToolTip(tr("The run, or a layer of endmembers."))
        self.open = _icon_button(
            tr("Open"),
            tr("Imports a download, such as Landsat's or Sentinel-2's, and shows it."),
            "mActionFileOpen.svg",
        )
        self.options = _button(tr("Options\u2026"), tr("Bands, area and focus of the next run."))
        self.unmix = _button(
            tr("Unmix"),
            tr("Runs 'Unmix scene' with the options, as a new run."),
            "mActionStart.svg",
        )
        self.library = QgsFileWidget()
        self.library.setDialogTitle(tr("Spectral library"))
        self.library.lineEdit().setPlaceholderText(tr("Library file, for names"))

    def _make_views(self) -> None:
        self.inspect = _icon_button(
            tr("Inspect"),
            tr("Click a pixel on the map, or drag around an area."),
            "mActionIdentify.svg",
        )
        self.show_as = _menu_button(tr("Map"), tr("Shows the image in colour, or the materials."))
        self.continuum = _button(tr("Continuum"), tr("Removes it, over the range that is shown."))
        for button in (self.inspect, self.continuum):
            button.setCheckable(True)
        self.whole = _icon_button(
            tr("Zoom out"), tr("Shows all wavelengths."), "mActionZoomFullExtent.svg"
        )
        self.export = _menu_button(tr("Export"), tr("Saves the plot, or its numbers."))
        self.find_more = _menu_button(
            tr("Find more like this"), tr("Runs 'Find targets' with a spectrum.")
        )
        self.help = _icon_button(tr("Help"), tr("Opens the manual."), "mActionHelpContents.svg")
        self.plot = new_plot()
        self.rows = EndmemberList()
        self.rows.setMinimumHeight(_LIST_LINES * (self.fontMetrics().lineSpacing() + 3))
        self.verdict = _text_box(_VERDICT_LINES)
        self.verdict.setPlaceholderText(tr("Press Unmix to find the materials."))
        self.message = _text_box(_STATUS_LINES)
        self.message.setFixedHeight(self.message.minimumHeight())
        self.progress = QProgressBar()
        self.progress.setTextVisible(False)

    def _make_edits(self) -> None:
        self.count = QLabel()
        self.slider = QSlider(Qt.Orientation.Horizontal)
        self.slider.setTickPosition(QSlider.TickPosition.TicksBelow)
        self.slider.setPageStep(1)
        self.slider.setToolTip(tr("The endmembers that each count gives."))
        self.ladder = _button(tr("Other counts"), tr("Extracts endmembers for every count."))
        self.add = _menu_button(
            tr("Add"), tr("Adds the inspected pixel or area. The arrow adds it to a class.")
        )
        self.add.setPopupMode(QToolButton.ToolButtonPopupMode.MenuButtonPopup)
        self.add_from = _menu_button(
            tr("Add from"), tr("A polygon, the library or a rare spectrum.")
        )
        self.merge = _button(tr("Merge"), tr("Joins the selected endmembers into their mean."))
        self.delete = _button(tr("Delete"), tr("Removes the selected endmembers."))
        self.colour = _menu_button(tr("Colour"), tr("Of the selected endmember."))
        self.take_names = _button(tr("Take names"), tr("Names each after its best library match."))
        self.undo = _icon_button(tr("Undo"), tr("Takes back the last edit."), "mActionUndo.svg")
        self.preview = QCheckBox(tr("Preview"))
        self.preview.setChecked(True)
        self.preview.setToolTip(tr("Draws edits over the map until they are applied."))
        self.apply = _button(
            tr("Apply"),
            tr("Unmixes with these endmembers, and updates the layers."),
            "mIconSuccess.svg",
        )
        self.save = _icon_button(
            tr("Save\u2026"),
            tr("Keeps the run in a folder. Apply your edits first."),
            "mActionFileSave.svg",
        )
        self.report = _icon_button(tr("Report"), tr("Opens the run's report."), "mIconReport.svg")
        self.cancel = _button(tr("Cancel"), tr("Stops the run."))


def scrolling(controls: Controls) -> Any:
    """Lets the panel scroll, so that large letters on a small screen do not push the window out."""
    area: Any = QScrollArea()
    area.setFrameShape(QFrame.Shape.NoFrame)
    area.setWidgetResizable(True)
    area.setWidget(controls)
    area.setMinimumWidth(
        controls.minimumSizeHint().width() + area.verticalScrollBar().sizeHint().width()
    )
    return area
