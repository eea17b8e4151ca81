"""The manual, the live validation, and the preferences."""

from importlib.resources import files
from pathlib import Path

from PySide6.QtCore import Qt, QUrl
from PySide6.QtGui import QTextCursor, QTextDocument
from PySide6.QtWidgets import QDialog, QFormLayout, QLineEdit, QListWidget, QSplitter, QTextBrowser, QWidget

import workbench
from engine.study import Cancel
from ui import preferences, widgets
from ui.background import Job, Lane, Tell
from ui.results.report_view import TABLE_KINDS, export_file
from ui.results.table_view import TableView
from workbench import compiling, validation
from workbench.runs import Bench

PAGES = (
    "tutorial",
    "portfolio",
    "economy",
    "running",
    "investigations",
    "group-cover",
    "office",
    "collective-ruin",
    "import-export",
)
PAGES_FOR_LOOK_UP = (
    "validation",
    "limits",
    "command-line",
    "python",
    "file-format",
    "performance",
    "architecture",
    "licences",
)


def manual_folder() -> Path:
    """An installed copy carries the manual among its resources; a clone has it in docs."""
    packaged = Path(str(files("resources"))) / "manual"
    return packaged if packaged.is_dir() else packaged.parents[1] / "docs"


def _beside(dialog: QDialog, contents: QListWidget, page: QWidget) -> QSplitter:
    splitter = QSplitter(childrenCollapsible=False)
    splitter.addWidget(contents)
    splitter.addWidget(page)
    splitter.setSizes([260, 760])
    dialog.resize(1060, 640)
    return splitter


class Manual(QDialog):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        widgets.having(self, windowTitle="Manual")
        self._pages = [*PAGES, *PAGES_FOR_LOOK_UP]
        self._contents, self.text = (
            widgets.having(QListWidget(), accessibleName="Contents"),
            widgets.having(QTextBrowser(), accessibleName="Manual", openLinks=False),
        )
        self._contents.addItems([self._read(page).partition("\n")[0].removeprefix("# ") for page in self._pages])
        self._contents.currentRowChanged.connect(self._show)
        self.text.anchorClicked.connect(self._follow)
        self.text.document().setDocumentMargin(14)
        widgets.column(self, _beside(self, self._contents, self.text), margin=6)

    @staticmethod
    def _read(page: str) -> str:
        return (manual_folder() / f"{page}.md").read_text(encoding="utf-8")

    def _show(self, row: int) -> None:
        self.text.document().setMarkdown(
            self._read(self._pages[row]), QTextDocument.MarkdownFeature.MarkdownDialectGitHub
        )
        block = self.text.document().begin()
        while block.isValid():  # Qt sets Markdown solid, and gives table cells no room
            cursor, style = self.text.textCursor(), block.blockFormat()
            cursor.setPosition(block.position())
            if table := cursor.currentTable():
                frame = table.format()
                frame.setCellPadding(4)
                table.setFormat(frame)
            elif style.headingLevel():
                style.setTopMargin(14)
                style.setBottomMargin(6)
                cursor.setBlockFormat(style)
            block = block.next()
        self.text.moveCursor(QTextCursor.MoveOperation.Start)

    def _follow(self, link: QUrl) -> None:
        if (page := Path(link.path()).stem) in self._pages:
            self.open_at(page)

    def open_at(self, page: str) -> None:
        self._contents.setCurrentRow(self._pages.index(page))
        self.show()
        self.raise_()


class Validation(QDialog):
    """Each case is recomputed while the user watches."""

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        widgets.having(self, windowTitle="Validation against published tables")
        self.results: dict[str, validation.Result] = {}
        self.lane, self._names = Lane(self), list(validation.CASES)
        self.cases = widgets.having(
            QListWidget(),
            accessibleName="Cases",
            wordWrap=True,
            spacing=3,
            horizontalScrollBarPolicy=Qt.ScrollBarPolicy.ScrollBarAlwaysOff,
        )
        self.table, self._reasons, self._status = (
            TableView("Published and recomputed values", 420),
            widgets.Label(),
            widgets.Label(level="info"),
        )
        self.cases.addItems([f"{title}\nwaiting" for title, _ in validation.CASES.values()])
        self.cases.currentRowChanged.connect(lambda _: self._show())
        page = QWidget()
        widgets.column(page, self.table, self._reasons, stretch=self.table)
        splitter = _beside(self, self.cases, page)
        buttons = widgets.row(
            self._status, widgets.button("Save table…", self._save), widgets.button("Close", self.close)
        )
        widgets.column(self, splitter, buttons, margin=8, stretch=splitter)
        self.cases.setCurrentRow(0)
        self._status.say("Recomputing…")
        agreement = (
            "A figure agrees if the gap is within the printed rounding plus three "
            "standard errors, the paper's own included."
        )
        self.lane.start(
            Job(
                self._work,
                lambda _: self._status.say(agreement),
                lambda error: self._status.say(str(error), "error"),
                self._hear,
            )
        )

    @staticmethod
    def _work(cancel: Cancel, tell: Tell) -> None:
        compiling.wait(cancel)
        validation.validate([], Bench(cancel=cancel), lambda name, result: tell((name, result)))

    def _hear(self, news: tuple[str, validation.Result]) -> None:
        name, result = news
        self.results[name], agreeing = result, sum(row.verdict == validation.AGREES for row in result.rows)
        self.cases.item(self._names.index(name)).setText(f"{result.title}\n{agreeing} of {len(result.rows)} agree")
        self.cases.doItemsLayout()
        self._show()

    @property
    def _current(self) -> validation.Result | None:
        return self.results.get(self._names[self.cases.currentRow()])

    def _show(self) -> None:
        result = self._current
        self.table.show_table(result.table() if result else workbench.Table("", []))
        self._reasons.say("\n\n".join(result.reasons()) if result else "This case is still to be recomputed.")

    def _save(self) -> None:
        if result := self._current:
            export_file(
                self, "Save table", TABLE_KINDS, "validation", lambda path: workbench.export(result.table(), path)
            )

    def done(self, result: int) -> None:
        self.lane.shut_down()
        super().done(result)


class Preferences(QDialog):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        widgets.having(self, windowTitle="Preferences", minimumWidth=520)
        form, self._fields = QFormLayout(self), dict[str, QLineEdit]()
        self._theme = widgets.Choice("Colours")
        self._theme.offer({"system": "As the system", "light": "Light", "dark": "Dark"}, preferences.get("theme"))
        form.addRow("Colours", self._theme)
        for name, label, hint in (
            ("currency", "Currency symbol", "none"),
            ("scheduler", "Dask scheduler", "Blank to run on this machine; or tls://host:8786"),
            ("tls_ca_file", "TLS certificate authority", "A file, for a tls:// address"),
            ("tls_cert", "TLS client certificate", "A file"),
            ("tls_key", "TLS client key", "A file"),
        ):
            self._fields[name] = widgets.having(
                QLineEdit(preferences.get(name)), accessibleName=label, placeholderText=hint
            )
            form.addRow(label, self._fields[name])
        self._fields["currency"].setMaxLength(5)
        form.addRow(
            widgets.Label(
                "Use only a scheduler that you trust: it receives your models, and its workers' replies are trusted.",
                "info",
            )
        )
        save = widgets.button("OK", self._save)
        save.setDefault(True)
        form.addRow(widgets.row(None, save, widgets.button("Cancel", self.reject)))

    def _save(self) -> None:
        preferences.put("theme", self._theme.value)
        for name, field in self._fields.items():
            preferences.put(name, field.text())
        self.accept()
