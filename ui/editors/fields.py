"""A widget for each kind of single setting. Each shows a value, and reports the user's with `chosen`."""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from PySide6.QtCore import QEvent, QPoint, QRect, Qt, QTimer, Signal
from PySide6.QtGui import (
    QAction,
    QContextMenuEvent,
    QFocusEvent,
    QKeyEvent,
    QKeySequence,
    QMouseEvent,
    QResizeEvent,
    QTextOption,
)
from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QLineEdit,
    QMenu,
    QPlainTextEdit,
)

from engine.multistate.model import formula
from engine.problems import Place
from engine.schema import Node
from ui.common import widgets
from ui.common.session import Session
from ui.editors.binding import Binding
from workbench.documents.formatting import is_number, setting_text, typed_value, yearly_amount

Chosen = Callable[[Any], None]
_NUMBER = re.compile(r"(?<![\w.])(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
PAUSE_MS = 300  # in the typing, after which what has been typed takes effect


def _asks_to_undo(event: QEvent) -> bool:
    """Once the typing in a field is over, Undo and Redo are the project's."""
    keys = QKeySequence.StandardKey.Undo, QKeySequence.StandardKey.Redo
    return (
        event.type() == QEvent.Type.ShortcutOverride and isinstance(event, QKeyEvent) and any(map(event.matches, keys))
    )


class _Draft:
    """A value that is still being typed. Each replaces the one before, so that the typing is one step of undo."""

    def __init__(self, session: Session, chosen: Chosen) -> None:
        self._session, self._chosen = session, chosen
        self._document: object = None  # as the last draft left it

    def _take_back(self) -> bool:
        session, document, self._document = self._session, self._document, None
        if document is not session.document:
            return False
        session.blockSignals(True)  # the value in between is not worth showing
        session.history.undo()
        session.blockSignals(False)
        return True

    def offer(self, value: Any, final: bool) -> None:
        took_back, before = self._take_back(), self._session.document
        self._chosen(value)
        if self._session.document is not before:
            self._document = None if final else self._session.document
        elif took_back:
            self._session.changed.emit()

    def withdraw(self) -> None:
        if self._take_back():
            self._session.changed.emit()


def popup(menu: QMenu, position: QPoint) -> None:
    menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    menu.popup(position)


def add_sweep(menu: QMenu, binding: Binding, place: Place | None) -> None:
    """At the top of the menu, if the setting is a number that can be swept."""
    if place is not None and binding.can_sweep(place):
        action = QAction("Sweep this number", menu)
        action.triggered.connect(lambda: binding.sweep(place))
        if menu.isEmpty():
            menu.addAction(action)
        else:
            menu.insertAction(menu.insertSeparator(menu.actions()[0]), action)


class TextField(QLineEdit):
    """Qt's own number editors round small values to 0, and misread the decimal point in some locales."""

    def __init__(self, node: Node, binding: Binding, chosen: Chosen, place: Place | None = None) -> None:
        super().__init__(maxLength=10**6)
        self._node, self._binding, self._place = node, binding, place
        self._draft, self._pause = _Draft(binding.session, chosen), QTimer(self, singleShot=True, interval=PAUSE_MS)
        self._pause.timeout.connect(self._paused)
        self.textEdited.connect(lambda _: self._pause.start())
        self.editingFinished.connect(self._finish)

    @property
    def node(self) -> Node:
        return replace(self._node, unit=self._binding.unit(self._node, self._place))

    def value(self) -> Any:
        if self._binding.is_yearly_amount(self._place):
            return yearly_amount(self.text())
        return typed_value(self.node, self.text())

    def show_value(self, value: Any) -> None:
        if not (self.hasFocus() and self.isModified()) and self.text() != (text := setting_text(self.node, value)):
            self.setText(text)
            self.setCursorPosition(0)

    def _paused(self) -> None:
        if self.isModified() and self.hasFocus() and is_number(value := self.value()):
            self._draft.offer(value, final=False)

    def _finish(self) -> None:
        self._pause.stop()
        if self.isModified():
            self.setModified(False)
            self._draft.offer(self.value(), final=True)

    def abandon(self) -> None:
        self.setModified(False)
        self._draft.withdraw()

    def contextMenuEvent(self, event: QContextMenuEvent) -> None:
        self._finish()
        menu = self.createStandardContextMenu()
        add_sweep(menu, self._binding, self._place)
        popup(menu, event.globalPos())

    def event(self, event: QEvent) -> bool:
        return False if _asks_to_undo(event) and not self.isModified() else super().event(event)


class FormulaField(QPlainTextEdit):
    """Text that wraps, and grows to show all of itself. Enter ends the typing."""

    def __init__(self, binding: Binding, chosen: Chosen) -> None:
        super().__init__()
        self.setTabChangesFocus(True)
        self.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self._draft, self._pause = _Draft(binding.session, chosen), QTimer(self, singleShot=True, interval=PAUSE_MS)
        self._pause.timeout.connect(self._paused)
        self.sweep_number: Callable[[re.Match[str]], None] | None = None
        self.document().setDocumentMargin(3)
        self.setWordWrapMode(QTextOption.WrapMode.WrapAtWordBoundaryOrAnywhere)
        self.textChanged.connect(self._fit)
        self._fit()

    def _fit(self) -> None:
        room = QRect(0, 0, max(self.width() - 14, 100), 10_000)
        needed = max(
            self.fontMetrics().boundingRect(room, wrapping, self.toPlainText() or " ").height()
            for wrapping in (Qt.TextFlag.TextWrapAnywhere, Qt.TextFlag.TextWordWrap)
        )
        self.setFixedHeight(needed + 11)

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._fit()

    def show_value(self, value: Any) -> None:
        text = "" if value is None else str(value)
        if not (self.hasFocus() and self.document().isModified()) and self.toPlainText() != text:
            self.setPlainText(text)

    def _paused(self) -> None:
        if not (self.document().isModified() and self.hasFocus()):
            return
        try:
            formula.parse(text := self.toPlainText().strip())
        except formula.FormulaError:
            return  # it is half written
        self._draft.offer(text, final=False)

    def _finish(self) -> None:
        self._pause.stop()
        if self.document().isModified():
            self.document().setModified(False)
            self.document().clearUndoRedoStacks()
            self._draft.offer(self.toPlainText().strip(), final=True)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            self._finish()
        else:
            super().keyPressEvent(event)
            self._pause.start()

    def contextMenuEvent(self, event: QContextMenuEvent) -> None:
        self._finish()
        menu = self.createStandardContextMenu()
        at = self.cursorForPosition(event.pos()).position()
        sweep = self.sweep_number
        number = next((n for n in _NUMBER.finditer(self.toPlainText()) if n.start() <= at <= n.end()), None)
        if sweep is not None and number is not None:
            action = QAction(f"Make {number[0]} a constant, and sweep it", menu)
            action.triggered.connect(lambda: sweep(number))
            menu.insertAction(menu.insertSeparator(menu.actions()[0]), action)
        popup(menu, event.globalPos())

    def focusOutEvent(self, event: QFocusEvent) -> None:
        super().focusOutEvent(event)
        self._finish()

    def event(self, event: QEvent) -> bool:
        return False if _asks_to_undo(event) and not self.document().isModified() else super().event(event)


class ChoiceField(widgets.Choice):
    def __init__(self, node: Node, binding: Binding, chosen: Chosen, place: Place | None = None) -> None:
        super().__init__(node.title)
        self._node, self._binding, self._place = node, binding, place
        self.activated.connect(lambda _: chosen(self.value or None))

    def show_value(self, value: Any) -> None:
        choices = self._binding.names(self._node.refers) if self._node.refers else self._node.choices
        if self._node.optional:
            choices = {"": self._binding.blank_text(self._place) or "(none)"} | choices
        elif value is None:
            choices = {"": "(choose)"} | choices
        if value is not None and str(value) not in choices:
            choices = choices | {str(value): self._binding.label_of(self._node.refers, str(value))}
        self.offer(choices, "" if value is None else str(value))


class TickMenu(QMenu):
    """It stays open as entries are ticked, until Done, Escape or a click elsewhere."""

    def _toggle(self, action: QAction | None) -> bool:
        if action is None or not action.isCheckable():
            return False
        action.trigger()
        return True

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if not self._toggle(self.actionAt(event.position().toPoint())):
            super().mouseReleaseEvent(event)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        ticks = event.key() in (Qt.Key.Key_Space, Qt.Key.Key_Return, Qt.Key.Key_Enter)
        if not (ticks and self._toggle(self.activeAction())):
            super().keyPressEvent(event)


class TickList(widgets.Choice):
    """Any number of names, ticked in a menu."""

    closed = Signal()

    def __init__(self, name: str, labels: Callable[[], dict[str, str]], chosen: Chosen) -> None:
        super().__init__(name)
        self._labels, self._chosen, self._value, self.blank = labels, chosen, list[str](), "(none)"
        self._menu = TickMenu(self)
        self._menu.triggered.connect(self._toggle)
        self._menu.aboutToHide.connect(self.closed)

    def show_value(self, value: Any) -> None:
        self._value = [str(item) for item in value] if isinstance(value, list) else []
        labels = self._labels()
        text = ", ".join(labels.get(name, name) for name in self._value) or self.blank
        self.setToolTip(widgets.tooltip(text))
        self.offer({"": text if len(text) < 60 else f"{len(self._value)} chosen"})

    def showPopup(self) -> None:
        labels = self._labels()
        self._menu.clear()
        for name, label in (labels | {name: name for name in self._value if name not in labels}).items():
            action = QAction(widgets.menu_text(label), self._menu, checkable=True, checked=name in self._value)
            action.setData(name)
            self._menu.addAction(action)
        self._menu.addSeparator()
        self._menu.addAction("Done")
        self._menu.setMinimumWidth(self.width())
        self._menu.popup(self.mapToGlobal(self.rect().bottomLeft()))
        self.hidePopup()  # or the box would stay drawn as pressed

    def _toggle(self, action: QAction) -> None:
        if action.isCheckable():
            self._value = [name for name in self._value if name != action.data()]
            if action.isChecked():
                self._value.append(action.data())
            self.show_value(self._value)
            self._chosen(list(self._value))


class CheckField(QCheckBox):
    def __init__(self, chosen: Chosen) -> None:
        super().__init__()
        self.clicked.connect(lambda: chosen(self.isChecked()))

    def show_value(self, value: Any) -> None:
        self.setChecked(value is True)


Field = TextField | FormulaField | ChoiceField | TickList | CheckField


def field_for(node: Node, binding: Binding, chosen: Chosen, place: Place | None = None) -> Field:
    if node.kind == "bool":
        made: Field = CheckField(chosen)
    elif node.refers and node.kind == "list":
        made = TickList(node.title, lambda: binding.names(node.refers), chosen)
    elif node.kind == "choice" or (node.refers and node.kind == "str"):
        made = ChoiceField(node, binding, chosen, place)
    elif node.title == "Formula":
        made = FormulaField(binding, chosen)
    else:
        made = TextField(node, binding, chosen, place)
    made.setAccessibleName(node.title)
    hint = ""
    if binding.is_yearly_amount(place):
        hint = "\nYou can also type: 55 a month"
    elif node.unit in ("weeks", "years") and node.kind == "float":
        hint = "\nYou can also type: 6 months"
    made.setToolTip(widgets.tooltip((node.description or node.title) + hint))
    return made


def show_blank(field: Field, text: str) -> None:
    """Say what a field stands for while it is empty."""
    if isinstance(field, TickList):
        field.blank = text or "(none)"
    elif not isinstance(field, QComboBox | QCheckBox):
        field.setPlaceholderText(text)
