"""Lists the endmembers with their shares, and chooses the traces that go with a selection."""

from __future__ import annotations

from dataclasses import replace
from html import escape
from math import isnan
from typing import Any

from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor, QIcon, QPixmap
from qgis.PyQt.QtWidgets import QAbstractItemView, QHeaderView, QTreeWidget, QTreeWidgetItem

from ..hsid_qgis.files.libraries.spectra import Spectrum
from ..hsid_qgis.matching.identify import GOOD
from ..hsid_qgis.steps.editing import class_colours, class_names
from ..hsid_qgis.workflows.inspection import match_beside
from ..processing_provider.resources import tr
from .plot import Trace
from .session import Session

_NAME, _SCENE, _HERE, _MATCH, _KIND, _SPECTRA = range(6)
_MOST_CANDIDATES = 6
_MATCH_STYLES = ("--", ":")
_FIT_COLOUR = "#e4483b"  # like none of the materials' colours, on light and on dark


def swatch(colour: str) -> QIcon:
    square = QPixmap(14, 14)
    square.fill(QColor(colour))
    picture = QIcon(square)
    picture.addPixmap(square, QIcon.Mode.Selected)  # or the selection would tint it
    return picture


def _percent(shares: Any, row: int | None) -> str:
    return (
        "" if shares is None or row is None or isnan(shares[row]) else f"{100 * shares[row]:.0f} %"
    )


class EndmemberList(QTreeWidget):
    renamed = pyqtSignal(int, str)

    def __init__(self) -> None:
        super().__init__()
        self.setHeaderLabels(
            [tr("Endmember"), tr("Scene"), tr("Here"), tr("Best match"), tr("Kind"), tr("Spectra")]
        )
        self.setRootIsDecorated(False)
        self.setSelectionMode(QAbstractItemView.SelectionMode.ExtendedSelection)
        self.setEditTriggers(QAbstractItemView.EditTrigger.EditKeyPressed)
        header: Any = self.header()
        header.setStretchLastSection(False)
        header.setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        for column in (_SCENE, _HERE, _SPECTRA):
            header.setSectionResizeMode(column, QHeaderView.ResizeMode.ResizeToContents)
        header.moveSection(_KIND, _NAME + 1)
        self.itemDoubleClicked.connect(self._start_renaming)
        self.itemChanged.connect(self._finish_renaming)

    def _start_renaming(self, item: QTreeWidgetItem) -> None:
        self.editItem(item, _NAME)

    def _finish_renaming(self, item: QTreeWidgetItem) -> None:
        self.renamed.emit(self.indexOfTopLevelItem(item), item.text(_NAME))

    def selected_rows(self) -> list[int]:
        return sorted(map(self.indexOfTopLevelItem, self.selectedItems()))

    def show_session(self, session: Session) -> None:
        """Fills the rows that are there, so that a name that is being typed is not disturbed."""
        spectra = session.draft.spectra
        names = [spectrum.name for spectrum in spectra]
        classes = {names.index(name): number for number, name in enumerate(class_names(spectra))}
        self.blockSignals(True)
        title: Any = self.headerItem()
        title.setText(_NAME, tr("Class") if session.is_by_class else tr("Endmember"))
        if self.topLevelItemCount() != len(spectra):
            self.clear()
            self.addTopLevelItems([QTreeWidgetItem() for _ in spectra])
        chosen = {names[row] for row in self.selected_rows()}
        for row, (spectrum, colour) in enumerate(zip(spectra, class_colours(spectra))):
            item: Any = self.topLevelItem(row)
            if self.state() == self.State.EditingState and item is self.currentItem():
                continue  # any change to its row would reset what is typed
            item.setFlags(item.flags() | Qt.ItemFlag.ItemIsEditable)
            if item.data(_NAME, Qt.ItemDataRole.UserRole) != colour:
                item.setData(_NAME, Qt.ItemDataRole.UserRole, colour)
                item.setIcon(_NAME, swatch(colour))
            item.setText(_NAME, spectrum.name)
            item.setText(_KIND, spectrum.kind and tr(spectrum.kind))
            # A class is its first row. The others show while one of them is selected.
            own = classes.get(row)
            item.setHidden(own is None and spectrum.name not in chosen)
            item.setText(_SPECTRA, "" if own is None else str(names.count(spectrum.name)))
            item.setText(_SCENE, _percent(session.preview and session.preview.shares, own))
            item.setText(_HERE, _percent(session.fit and session.fit.fractions, own))
            best = session.rankings[row].matches[0] if session.rankings else None
            doubt = "" if best is None or best.quality == GOOD else f" ({tr(best.quality)})"
            item.setText(_MATCH, "" if best is None else best.spectrum.name + doubt)
            for column in (_NAME, _KIND, _MATCH):
                item.setToolTip(column, escape(item.text(column)))
        self.setColumnHidden(_KIND, not any(spectrum.kind for spectrum in spectra))
        self.setColumnHidden(_SPECTRA, not session.is_by_class)
        self.setColumnHidden(_MATCH, not session.library_file)
        self.blockSignals(False)


def traces_of(session: Session, selected: list[int]) -> tuple[list[Trace], Spectrum | None]:
    """Returns what to plot, and the residual below it."""
    spectra = session.draft.spectra
    inspected = session.inspected
    traces = []
    for row, (spectrum, colour) in enumerate(zip(spectra, class_colours(spectra))):
        is_faint = row not in selected and bool(selected or inspected or session.candidates)
        traces.append(Trace(spectrum, colour, width=1.0 if is_faint else 1.8, is_faint=is_faint))
        if row in selected and session.rankings:
            ranking = session.rankings[row]
            for match, style in zip(ranking.matches, _MATCH_STYLES):
                beside = match_beside(ranking, match, session.need_image().cube.info)
                traces.append(Trace(beside, colour, style, in_legend=True))
    traces += [Trace(s, style="-.", in_legend=True) for s in session.candidates[:_MOST_CANDIDATES]]
    if inspected is None:
        return traces, None
    traces.append(Trace(inspected, width=1.8, in_legend=True))
    if session.fit is None:
        return traces, None
    label = tr("Fitted mixture, RMSE {:.3g}").format(session.fit.rmse)
    fitted = replace(inspected, name=label, values=session.fit.fitted)
    traces.append(Trace(fitted, _FIT_COLOUR, "--", 1.3, in_legend=True))
    return traces, replace(inspected, name=tr("Residual"), values=session.fit.residual)
