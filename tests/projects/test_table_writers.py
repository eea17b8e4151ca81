import zipfile

import numpy as np
import pytest
from python_calamine import CalamineWorkbook

import workbench
from engine.report import Column, Table
from tests.helpers import small

TRICKY = Table(
    "=a/b [1]", [Column("=1+1", ["@x", "<b>é", "-2"], "text"), Column("n", np.array([-1.5, np.nan, 1e-20]), "money")]
)


def test_text_stays_text_in_csv(tmp_path):
    workbench.export(TRICKY, tmp_path / "t.csv")
    assert (tmp_path / "t.csv").read_text(encoding="utf-8-sig").splitlines() == [
        "'=1+1,n",
        "'@x,-1.5",
        "<b>é,",
        "'-2,1e-20",
    ]


def test_text_stays_text_in_a_workbook(tmp_path):
    workbench.export(TRICKY, tmp_path / "t.xlsx")
    rows = CalamineWorkbook.from_path(tmp_path / "t.xlsx").get_sheet_by_index(0).to_python()
    assert rows[2:] == [["=1+1", "n"], ["@x", -1.5], ["<b>é", ""], ["-2", 1e-20]]
    with zipfile.ZipFile(tmp_path / "t.xlsx") as archive:
        assert b"<f>" not in archive.read("xl/worksheets/sheet1.xml")


def test_a_workbook_of_a_run_has_numbers_and_assumptions(tmp_path):
    run = small().run()
    workbench.export(run, tmp_path / "run.xlsx")
    book = CalamineWorkbook.from_path(tmp_path / "run.xlsx")
    figures = {row[3]: row[1] for row in book.get_sheet_by_name("Figures").to_python()}
    assert figures["break_even_premium"] == pytest.approx(run.figures["break_even_premium"].value, rel=1e-14)
    assert ["Policy › Deferred period", "13 weeks"] in book.get_sheet_by_name("Assumptions").to_python()
    assert ["Seed", "1"] in book.get_sheet_by_name("About").to_python()


def test_too_many_rows_for_a_sheet(tmp_path):
    with pytest.raises(workbench.InputError, match=r"1,100,000 rows .* export it as CSV"):
        workbench.export(Table("Long", [Column("n", np.zeros(1_100_000))]), tmp_path / "t.xlsx")
