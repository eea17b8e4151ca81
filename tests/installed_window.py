"""CI runs this with an installed wheel: the command opens the window, and the manual is in the package."""

import os
import sys
import tempfile
from importlib.metadata import entry_points
from pathlib import Path

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QApplication

from ui import application, help_dialogs

assert Path(application.__file__).is_relative_to(sys.prefix), "this is the checkout, not the installed copy"
create_window, seen = application.create_window, []


def create_and_look(*arguments):
    window = create_window(*arguments)

    def look():
        window.show_manual()
        seen.append(window.isVisible() and window.findChild(help_dialogs.Manual).text.toPlainText())
        window.close()

    QTimer.singleShot(500, look)
    QTimer.singleShot(30_000, QApplication.quit)
    return window


application.create_window = create_and_look
with tempfile.TemporaryDirectory() as os.environ["WORKBENCH_HOME"]:
    sys.argv = ["workbench", "income-protection"]
    status = entry_points(group="console_scripts")["workbench"].load()()
assert not status and seen and seen[0].startswith("The portfolio study"), (status, seen)
print("The wheel opens the window and its manual")
