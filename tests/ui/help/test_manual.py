from PySide6.QtCore import QUrl
from PySide6.QtTest import QTest

from engine import schema
from engine.studies import STUDIES
from tests.driver import Key
from tests.helpers import ROOT
from ui.help import pages, settings_list
from ui.help.manual import Manual


def test_the_list_of_settings_is_current():
    current = (ROOT / "docs" / "settings.md").read_text(encoding="utf-8") == settings_list.markdown()
    assert current, "a setting has changed; rewrite docs/settings.md with: python -m ui.help.settings_list"


def labels_under(node):
    for field in (node.fields or node.item.fields).values():
        if field.kind != "section":
            yield field.title
        yield from labels_under(field)


def test_every_setting_of_every_study_is_listed():
    labels = {label for study in STUDIES.values() for label in labels_under(schema.root(study.settings_type))}
    assert len(labels) > 200
    assert labels - {setting.label for setting in settings_list.settings()} == set()


def test_a_label_a_choice_or_a_path_finds_the_setting_first():
    for query, path in {
        "deferred period": "policy.deferred_weeks",
        "Amount (£)": "policy.cashflows.NAME.amount",
        "Uncertainty or frailty": "model.transitions.NAME.random_multiplier",
        "Four-parameter beta": "model.transitions.NAME.random_multiplier.family",
        "policy.premium_scale": "policy.premium_scale",
    }.items():
        assert pages.search(query, [])[0] == pages.setting_at(path)
    assert pages.search("(((", ["window"]) == pages.search("xyzzy", ["window"]) == []


def test_prose_names_settings_as_the_window_does_and_code_is_left_alone():
    code = "```\n`policy.premium_scale`\n```"
    assert pages.with_labels(f"{code} `x` `premium_scale`") == (
        f"{code} `x` [Premium level](settings.md#policy.premium_scale) (`premium_scale`)"
    )


def test_f1_then_typing_leads_to_the_place(open_window):
    user = open_window()
    user.press(Key.Key_F1, settle=False)
    manual = user.window.findChild(Manual)

    def marked():
        selections = manual.text.extraSelections()
        assert manual.text.viewport().rect().contains(manual.text.cursorRect(selections[0].cursor))
        return selections[0].cursor.selectedText()

    QTest.keyClicks(manual.focusWidget(), "Seed")
    assert marked() == "Seed run.seed"
    manual.search.setText("keeping your work")
    assert marked() == "Keeping"
    manual.text.anchorClicked.emit(QUrl("settings.md#policy.premium_scale"))
    assert marked() == "Premium level policy.premium_scale"
    manual.text.anchorClicked.emit(QUrl("performance.md#against-release-10"))
    assert manual.text.textCursor().block().text() == "Against release 1.0"
    manual.text.anchorClicked.emit(QUrl("performance.md#fitting"))
    assert manual.text.textCursor().block().text() == "Fitting"
    assert manual.text.viewport().rect().contains(manual.text.cursorRect())
