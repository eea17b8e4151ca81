"""Small widgets and dialogs. None blocks, and none takes a user's text for markup."""

from collections.abc import Callable, Mapping
from html import escape
from pathlib import Path
from typing import TypeVar

from PySide6.QtCore import QEvent, QSize, Qt
from PySide6.QtGui import QPaintEvent, QPalette, QWheelEvent
from PySide6.QtWidgets import (
    QApplication,
    QComboBox,
    QDialog,
    QFileDialog,
    QHBoxLayout,
    QInputDialog,
    QLabel,
    QMessageBox,
    QPushButton,
    QSizePolicy,
    QStyle,
    QStyleOptionComboBox,
    QStylePainter,
    QVBoxLayout,
    QWidget,
)

from ui.common import preferences, theme

PLAIN = Qt.TextFormat.PlainText
Widget = TypeVar("Widget", bound=QWidget)


def named(widget: Widget, name: str) -> Widget:
    """Give it the name by which a screen reader, or a test, knows it."""
    widget.setAccessibleName(name)
    return widget


def tooltip(text: str) -> str:
    return f"<p>{escape(text)}</p>".replace("\n", "<br>") if text else ""


def menu_text(text: str) -> str:
    return text.replace("&", "&&")


class Label(QLabel):
    """Plain wrapped text, in the colour of a level if it has one."""

    _level, _dark = "", False  # Qt sends events before the constructor ends

    def __init__(self, text: str = "", level: str = "", bold: bool = False, scale: float = 1.0) -> None:
        super().__init__(text, textFormat=PLAIN, wordWrap=True)
        policy = QSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        policy.setHeightForWidth(True)
        self.setSizePolicy(policy)
        font = self.font()
        font.setBold(bold)
        font.setPointSizeF(font.pointSizeF() * scale)
        self.setFont(font)
        self._level = level
        self._colour()

    def say(self, text: str, level: str | None = None) -> None:
        """Hidden while there is nothing to say."""
        self._level = self._level if level is None else level
        self._colour()
        self.setText(text)
        self.setVisible(bool(text))

    def _colour(self) -> None:
        palette, self._dark = QPalette(), theme.is_dark()
        if self._level:
            palette.setColor(QPalette.ColorRole.WindowText, theme.level_colour(self._level))
        self.setPalette(palette)

    def event(self, event: QEvent) -> bool:
        if event.type() == QEvent.Type.PaletteChange and self._level and self._dark != theme.is_dark():
            self._colour()
        return super().event(event)


class Choice(QComboBox):
    """A drop-down of labelled values that keeps to its room, and does not change as the page scrolls past it."""

    def __init__(self, name: str, choices: dict[str, str] | None = None) -> None:
        super().__init__()
        self.setAccessibleName(name)
        self.setMaxVisibleItems(25)
        self.setMinimumContentsLength(10)
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self._choices: list[tuple[str, str]] = []
        self.offer(choices or {})

    @property
    def value(self) -> str:
        return self.currentData() or ""

    def offer(self, choices: dict[str, str], value: str | None = None) -> None:
        value = self.value if value is None else value
        if list(choices.items()) != self._choices:
            self._choices = list(choices.items())
            self.clear()
            for key, label in self._choices:
                self.addItem(label, key)
        self.setCurrentIndex(max(self.findData(value), 0))

    def paintEvent(self, event: QPaintEvent) -> None:
        """Text that is too long ends in an ellipsis, where Qt would cut it off in mid-word."""
        option, kind = QStyleOptionComboBox(), QStyle.ComplexControl.CC_ComboBox
        self.initStyleOption(option)
        room = self.style().subControlRect(kind, option, QStyle.SubControl.SC_ComboBoxEditField, self).width()
        option.currentText = self.fontMetrics().elidedText(option.currentText, Qt.TextElideMode.ElideRight, room - 2)
        painter = QStylePainter(self)
        with painter:
            painter.setPen(self.palette().text().color())
            painter.drawComplexControl(kind, option)
            painter.drawControl(QStyle.ControlElement.CE_ComboBoxLabel, option)

    def showPopup(self) -> None:
        self.view().setMinimumWidth(min(self.view().sizeHintForColumn(0) + 30, 700))
        super().showPopup()

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()


def button(text: str, action: Callable[[], object], help_text: str = "") -> QPushButton:
    made = named(QPushButton(text), text.replace("&", "").rstrip("…"))
    made.setToolTip(tooltip(help_text))
    made.setAutoDefault(False)
    made.clicked.connect(lambda: action())
    return made


def row(*widgets: QWidget | None, stretch: QWidget | None = None) -> QHBoxLayout:
    """Side by side; None is a gap that takes the spare room."""
    layout = QHBoxLayout()
    layout.setSpacing(6)
    layout.setContentsMargins(0, 0, 0, 0)
    for widget in widgets:
        if widget is None:
            layout.addStretch()
        elif widget is stretch or isinstance(widget, Label):
            layout.addWidget(widget, stretch=1)
        else:
            layout.addWidget(widget)
    return layout


def column(
    owner: QWidget, *parts: QWidget | QHBoxLayout, margin: int = 0, stretch: QWidget | None = None
) -> QVBoxLayout:
    layout = QVBoxLayout(owner)
    layout.setContentsMargins(margin, margin, margin, margin)
    for part in parts:
        if not isinstance(part, QWidget):
            layout.addLayout(part)
        elif part is stretch:
            layout.addWidget(part, stretch=1)
        else:
            layout.addWidget(part)
    return layout


def commit_typing() -> None:
    """A toolbar button or a shortcut does not take the focus, so what is being typed would be missed."""
    if focused := QApplication.focusWidget():
        focused.clearFocus()


def keep_on_screen(window: QWidget) -> None:
    """Make it no larger than the screen, with room for its frame."""
    window.resize(window.size().boundedTo(window.screen().availableSize() - QSize(0, 30)))


def show(dialog: QDialog) -> None:
    if dialog.testAttribute(Qt.WidgetAttribute.WA_Resized):  # Qt fits the others to the screen itself
        keep_on_screen(dialog)
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    dialog.open()


def ask(
    parent: QWidget, title: str, text: str, answers: Mapping[str, Callable[[], object] | None], warning: bool = True
) -> None:
    """The first answer is the default, and Escape gives the last."""
    box = QMessageBox(QMessageBox.Icon.Warning if warning else QMessageBox.Icon.Question, title, text, parent=parent)
    box.setTextFormat(PLAIN)
    buttons = [box.addButton(label, QMessageBox.ButtonRole.AcceptRole) for label in answers]
    box.setDefaultButton(buttons[0])
    box.setEscapeButton(buttons[-1])
    actions = dict(zip(buttons, answers.values(), strict=True))

    def answered(_: int) -> None:
        action = actions.get(box.clickedButton(), actions[buttons[-1]])  # type: ignore[call-overload]
        if action is not None:
            action()

    box.finished.connect(answered)
    show(box)


def complain(parent: QWidget, title: str, problem: object) -> None:
    ask(parent, title, str(problem), {"OK": None})


def ask_text(parent: QWidget, title: str, label: str, text: str, then: Callable[[str], object]) -> None:
    dialog = QInputDialog(parent)
    dialog.setWindowTitle(title)
    dialog.setLabelText(label)
    dialog.setTextValue(text)
    dialog.textValueSelected.connect(lambda typed: then(typed.strip()))
    show(dialog)


def ask_file(
    parent: QWidget, title: str, kinds: dict[str, str], then: Callable[[Path], object], save_as: str = ""
) -> None:
    """`kinds` maps a description to its patterns. To save, give a suggested name."""
    dialog = QFileDialog(parent, title, preferences.get("folder") or str(Path.home()))
    dialog.setNameFilters([f"{name} ({patterns})" for name, patterns in kinds.items()])
    dialog.setFileMode(QFileDialog.FileMode.AnyFile if save_as else QFileDialog.FileMode.ExistingFile)
    if save_as:
        dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
        dialog.setDefaultSuffix(next(iter(kinds.values())).removeprefix("*."))
        dialog.filterSelected.connect(lambda chosen: dialog.setDefaultSuffix(chosen.rstrip(")").rpartition(".")[2]))
        dialog.selectFile("".join(c if c.isalnum() or c in " -_" else " " for c in save_as).strip())

    def chosen(name: str) -> None:
        preferences.put("folder", str(Path(name).parent))
        then(Path(name))

    dialog.fileSelected.connect(chosen)
    show(dialog)
