"""The manual, which F1 opens."""

from pathlib import Path

from PySide6.QtCore import QRegularExpression, Qt, QUrl
from PySide6.QtGui import (
    QKeyEvent,
    QKeySequence,
    QShortcut,
    QTextBlock,
    QTextCursor,
    QTextDocument,
    QTextLength,
    QTextTable,
)
from PySide6.QtWidgets import QDialog, QLineEdit, QListWidget, QListWidgetItem, QTextBrowser, QTextEdit, QWidget

from ui.common import theme, widgets
from ui.help import pages
from ui.help.contents import beside

PAGES = (
    "tutorial",
    "window",
    "model",
    "policy",
    "book",
    "import",
    "tables",
    "price",
    "reserve",
    "simulate",
    "economy",
    "running",
    "investigations",
    "fit",
    "capital",
    "report",
    "group-cover",
    "office",
    "collective-ruin",
)
PAGES_FOR_LOOK_UP = (
    "settings",
    "validation",
    "limits",
    "command-line",
    "python",
    "file-format",
    "performance",
    "architecture",
    "solver",
    "kernel",
    "contributing",
    "licences",
)


def _blocks(document: QTextDocument) -> list[QTextBlock]:
    return [document.findBlockByNumber(number) for number in range(document.blockCount())]


def _space_out(document: QTextDocument, widths: tuple[int, ...]) -> None:
    """Qt sets Markdown solid, and gives table cells no room. `widths` are the columns', in percent."""
    for frame in document.rootFrame().childFrames():
        if isinstance(frame, QTextTable):
            table = frame.format()
            table.setCellPadding(4)
            if widths:
                table.setColumnWidthConstraints([QTextLength(QTextLength.Type.PercentageLength, w) for w in widths])
            frame.setFormat(table)
    for block in _blocks(document):
        style = block.blockFormat()
        if style.headingLevel():
            style.setTopMargin(14)
            style.setBottomMargin(6)
            QTextCursor(block).setBlockFormat(style)


class Manual(QDialog):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("Manual")
        self._pages = [*PAGES, *PAGES_FOR_LOOK_UP]
        self._found: list[pages.Found] = []
        self._document: QTextDocument | None = None
        self.search = widgets.named(QLineEdit(), "Search the manual")
        self.search.setPlaceholderText("Search for a label or a word")
        self.search.setClearButtonEnabled(True)
        self._contents = widgets.named(QListWidget(), "Contents")
        self._results = widgets.named(QListWidget(), "Found")
        self._results.setAlternatingRowColors(True)
        self._results.setVisible(False)
        self._results.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.text = widgets.named(QTextBrowser(), "Manual")
        self.text.setOpenLinks(False)
        self._contents.addItems([pages.title(page) for page in self._pages])
        self._contents.currentRowChanged.connect(self._show)
        self._results.currentRowChanged.connect(self._show_found)
        self.search.textChanged.connect(self._search)
        self.text.anchorClicked.connect(self._follow)
        QShortcut(QKeySequence.StandardKey.Find, self).activated.connect(self._start_search)
        side = QWidget()
        widgets.column(side, self.search, self._contents, self._results)
        widgets.column(self, beside(self, side, self.text), margin=6)

    def _show(self, row: int) -> None:
        page = self._pages[row]
        text = pages.read(page)
        if page in PAGES:
            text = pages.with_labels(text)
        document = QTextDocument(self)  # it is laid out only once, when it is shown
        document.setDocumentMargin(14)
        document.setMarkdown(text, QTextDocument.MarkdownFeature.MarkdownDialectGitHub)
        _space_out(document, (42, 14, 44) if page == "settings" else ())
        self.text.setExtraSelections([])
        self.text.setDocument(document)
        if self._document:
            self._document.deleteLater()
        self._document = document

    def _start_search(self) -> None:
        self.search.setFocus()
        self.search.selectAll()

    def _search(self, query: str) -> None:
        self._found = []
        self._results.clear()
        self._found = pages.search(query, self._pages)
        for found in self._found:
            item = QListWidgetItem(f"{found.name}\n    {found.place}", self._results)
            item.setToolTip(widgets.tooltip(found.place))
        self._results.setVisible(bool(query.strip()))
        self._contents.setVisible(not query.strip())
        if self._found:
            self._results.setCurrentRow(0)
        else:
            QListWidgetItem("Nothing found", self._results).setFlags(Qt.ItemFlag.NoItemFlags)
            self.text.setExtraSelections([])

    def _show_found(self, row: int) -> None:
        if 0 <= row < len(self._found):
            self._go_to(self._found[row], self.search.text().split())

    def _go_to(self, found: pages.Found, words: list[str]) -> None:
        self._contents.setCurrentRow(self._pages.index(found.page))
        document = self.text.document()
        blocks = _blocks(document)
        headings = [block for block in blocks if block.blockFormat().headingLevel()]
        target = next((block for block in headings if block.text() == found.heading), blocks[0])
        if found.mark:
            target = next((b for b in blocks[target.blockNumber() :] if b.text().endswith(found.mark)), target)
            marked = [QTextCursor(target)]
            marked[0].movePosition(QTextCursor.MoveOperation.EndOfBlock, QTextCursor.MoveMode.KeepAnchor)
        else:
            marked = [cursor for word in words for cursor in self._occurrences(word, target.position())]
        self._highlight(marked)
        self.text.setTextCursor(QTextCursor(target))
        bar = self.text.verticalScrollBar()
        bar.setValue(bar.value() + self.text.cursorRect().top() - 60)
        if marked:  # a long section may have its first match further down
            self.text.setTextCursor(QTextCursor(document.findBlock(min(cursor.position() for cursor in marked))))

    def _occurrences(self, word: str, start: int) -> list[QTextCursor]:
        if len(word) < 3:
            return []
        pattern, found = QRegularExpression(rf"\b{QRegularExpression.escape(word)}"), []
        cursor = self.text.document().find(pattern, start)
        while not cursor.isNull():
            found.append(cursor)
            cursor = self.text.document().find(pattern, cursor)
        return found

    def _highlight(self, cursors: list[QTextCursor]) -> None:
        selections = []
        for cursor in cursors:
            selection = QTextEdit.ExtraSelection()
            selection.cursor = cursor
            selection.format.setBackground(theme.series_colour(4, theme.is_dark(), alpha=90))
            selections.append(selection)
        self.text.setExtraSelections(selections)

    def _follow(self, link: QUrl) -> None:
        page = Path(link.path()).stem
        if page == "settings" and (setting := pages.setting_at(link.fragment())):
            self._go_to(setting, [])
        elif page in self._pages:
            self.open_at(page)
            if section := pages.section_at(page, link.fragment()):
                self._go_to(section, [])

    def keyPressEvent(self, event: QKeyEvent) -> None:
        """From the search box, Enter and the arrows step through what was found."""
        steps = {Qt.Key.Key_Return: 1, Qt.Key.Key_Enter: 1, Qt.Key.Key_Down: 1, Qt.Key.Key_Up: -1}
        if self._found and self.search.hasFocus() and event.key() in steps:
            self._results.setCurrentRow((self._results.currentRow() + steps[Qt.Key(event.key())]) % len(self._found))
        else:
            super().keyPressEvent(event)

    def open_at(self, page: str) -> None:
        self.search.clear()
        self._contents.setCurrentRow(self._pages.index(page))
        self.show()
        self.raise_()
        self.activateWindow()
        self.search.setFocus()
