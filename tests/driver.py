"""Drive the window as a user does: by clicks and keys on what is visible, found by its accessible name."""

from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QContextMenuEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import (
    QAbstractButton,
    QApplication,
    QFileDialog,
    QLineEdit,
    QMenu,
    QScrollArea,
    QTabBar,
    QWidget,
)

from ui.common.background import Lane
from ui.results.report_view import ReportView

LEFT, CTRL, Key = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.ControlModifier, Qt.Key
NONE = Qt.KeyboardModifier.NoModifier


class Driver:
    def __init__(self, window, wait_until):
        self.window, self.wait_until = window, wait_until
        QApplication.processEvents()  # a dialog may open with the window
        self._activate(self.front)

    def _activate(self, widget):
        widget.activateWindow()
        self.wait_until(widget.isActiveWindow)

    @property
    def front(self):
        return QApplication.activeModalWidget() or self.window

    def settle(self):
        """Wait for all background work."""
        for _ in range(2):
            QApplication.processEvents()
            self.wait_until(
                lambda: self.window.live.settled and not any(lane.busy for lane in self.window.findChildren(Lane))
            )
        self._activate(self.front)

    def find(self, name, number=0):
        found = [w for w in self.front.findChildren(QWidget) if w.isVisible() and w.accessibleName() == name]
        found = found or [
            b for b in self.front.findChildren(QAbstractButton) if b.isVisible() and b.text().replace("&", "") == name
        ]
        assert found, f"nothing called {name!r} is visible"
        for area in self.front.findChildren(QScrollArea):
            if area.isAncestorOf(found[number]):
                area.ensureWidgetVisible(found[number])
        return found[number]

    def texts(self):
        """All the visible labels in front."""
        return "\n".join(w.text() for w in self.front.findChildren(QWidget) if w.isVisible() and w.inherits("QLabel"))

    def click(self, name, settle=True):
        widget = self.find(name)
        assert widget.isEnabled(), f"{name!r} is disabled"
        QTest.mouseClick(widget, LEFT, pos=QPoint(8, widget.height() // 2))
        if settle:
            self.settle()

    def press(self, key, modifiers=NONE, settle=True):
        QTest.keyClick(QApplication.focusWidget() or self.front, key, modifiers)
        if settle:
            self.settle()

    def _retype(self, field, text, settle=True):
        QTest.keyClick(field, Key.Key_A, CTRL)
        QTest.keyClick(field, Key.Key_Backspace)
        if isinstance(field.window(), QFileDialog):
            # Pasted, since Qt's dialog can leave selected a folder that a typed path passes through
            QApplication.clipboard().setText(text)
            QTest.keyClick(field, Key.Key_V, CTRL)
            field.completer().popup().hide()
        else:
            QTest.keyClicks(field, text)
        QTest.keyClick(field, Key.Key_Return)
        if settle:
            self.settle()

    def type(self, name, text, number=0):
        QTest.mouseClick(field := self.find(name, number), LEFT)
        self._retype(field, text)

    def answer(self, text, settle=True):
        """Type into the dialog in front, a file dialog too, and press Enter."""
        assert self.front is not self.window, "no dialog is open"
        self._retype(
            next(field for field in self.front.findChildren(QLineEdit) if field.isVisible()), str(text), settle
        )

    def show_view(self, label):
        """A chart or table of the results in front, under whichever question has it."""
        view = next(w for w in self.front.findChildren(ReportView) if w.isVisible())
        bar = view.questions
        for title in [title for title in bar.buttons if title != "Summary"]:
            if bar.isVisible():
                self.click(f"Results: {title}")
            if (row := view.picker.findText(label)) >= 0 and view.views.isVisible():
                QTest.mouseClick(
                    view.views.viewport(), LEFT, pos=view.views.visualItemRect(view.views.item(row)).center()
                )
                return
            if row >= 0:
                QTest.mouseClick(view.picker, LEFT)
                self._pick_row(view.picker.view(), row)
                return
        raise AssertionError(f"{label!r} is not offered")

    def choose(self, name, label):
        if name == "Chart or table":
            self.show_view(label)
            return
        choice = self.find(name)
        row = choice.findText(label)
        assert row >= 0, f"{label!r} is not offered"
        QTest.mouseClick(choice, LEFT)
        self._pick_row(choice.view(), row)

    def _pick_row(self, view, row):
        QTest.keyClick(view, Key.Key_Home)
        for _ in range(row):
            QTest.keyClick(view, Key.Key_Down)
        QTest.keyClick(view, Key.Key_Return)
        self.settle()

    def pick(self, text, settle=True):
        """From the menu that is open."""
        menu = QApplication.activePopupWidget()
        assert isinstance(menu, QMenu)
        action = next(action for action in menu.actions() if action.text().replace("&", "") == text)
        QTest.mouseClick(menu, LEFT, pos=menu.actionGeometry(action).center())
        if action.menu():
            self.wait_until(action.menu().isVisible)
        elif settle:
            self.settle()

    def tick(self, name, *labels):
        """Open a tick list, tick or untick some entries, and close it."""
        self.click(name, settle=False)
        self.tick_open_list(*labels)

    def tick_open_list(self, *labels):
        for label in labels:
            self.pick(label, settle=False)
        self.pick("Done")

    def add_cashflow(self, kind, amount):
        self.click("Add: Cash flows", settle=False)
        self.pick(kind)
        self.keys(f"{amount}\r")

    def keys(self, text):
        """Type at whatever has the focus, which may move on the way."""
        for letter in text:
            QTest.keyClick(QApplication.focusWidget(), Key.Key_Return if letter == "\r" else letter)
            QApplication.processEvents()
        self.settle()

    def right_click(self, widget, position=None):
        position = position or widget.rect().center()
        event = QContextMenuEvent(QContextMenuEvent.Reason.Mouse, position, widget.mapToGlobal(position))
        QApplication.sendEvent(widget, event)

    def right_click_cell(self, name, row, column):
        table = self.click_cell(name, row, column)
        self.right_click(table.viewport(), table.visualRect(table.currentIndex()).center())

    def menu(self, title, *texts, settle=True):
        bar = self.window.menuBar()
        QTest.mouseClick(
            bar,
            LEFT,
            pos=bar.actionGeometry(next(a for a in bar.actions() if a.text().replace("&", "") == title)).center(),
        )
        for text in texts:
            self.pick(text, settle)

    def export(self, text, path=None):
        self.click("Export", settle=False)
        self.pick(text)
        if path:
            self.answer(path)

    def tab(self, title):
        bar, index = next(
            (b, i) for b in self.window.findChildren(QTabBar) for i in range(b.count()) if b.tabText(i) == title
        )
        QTest.mouseClick(bar, LEFT, pos=bar.tabRect(index).center())
        self.settle()

    def click_cell(self, name, row, column, double=False):
        table = self.find(name)
        index = table.model().index(row, column)
        table.scrollTo(index)
        QTest.mouseClick(table.viewport(), LEFT, pos=table.visualRect(index).center())
        if double:
            QTest.mouseDClick(table.viewport(), LEFT, pos=table.visualRect(index).center())
        QApplication.processEvents()
        return table

    def edit_cell(self, name, row, heading, text):
        """Type in a cell, or pick from its list."""
        model = self.find(name).model()
        table = self.click_cell(name, row, next(c for c, h in enumerate(model.headings) if h.startswith(heading)))
        QTest.keyClick(table, Key.Key_F2)
        editor = table.indexWidget(table.currentIndex())
        if isinstance(editor, QLineEdit):
            self._retype(editor, text)
            return
        self.wait_until(lambda: QApplication.activePopupWidget() is not None)
        if isinstance(QApplication.activePopupWidget(), QMenu):
            self.tick_open_list(text)
        else:
            self._pick_row(editor.view(), editor.findText(text))

    def select(self, text, modifiers=NONE, number=0):
        """In the project tree."""
        tree = self.window.tree
        item = tree.findItems(
            text, Qt.MatchFlag.MatchStartsWith | Qt.MatchFlag.MatchRecursive | Qt.MatchFlag.MatchCaseSensitive
        )[number]
        QTest.mouseClick(tree.viewport(), LEFT, modifiers, tree.visualItemRect(item).center())
        self.settle()

    def problems(self):
        return "\n".join(self.window.problems.item(row).text() for row in range(self.window.problems.count()))
