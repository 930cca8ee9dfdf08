"""Tests of importing Excel workbooks."""

import sys
import zipfile

import pytest
import xlsxwriter

from bandwarden.agent.api import InputError, import_licenses


@pytest.fixture
def workbook(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "list.xlsx") as book:
        book.add_worksheet("About").write("A1", "Kept by the harbor office")
        sheet = book.add_worksheet("Stations")
        sheet.merge_range("B1:D1", "Frequency list")
        sheet.write_row("B3", ["Licence No.", "Frequency (MHz)", "Emission"])
        sheet.merge_range("B4:B5", 10435053)
        sheet.merge_range("C4:C5", 27.125)
        sheet.write_column("D4", ["11K0F3E", "16K0F3E", "FM"])
        sheet.write_row("B6", ["bad", 155.1 + 2e-14])
        old = book.add_worksheet("Old")
        old.write_row("A1", ["kHz", "Emission"])
        old.write_row("A2", [4125, "2K70J3E"])
        old.hide()
        book.add_worksheet("Empty")
    return tmp_path / "list.xlsx"


def test_visible_sheets_are_read_with_their_merged_cells(workbook):
    imported = import_licenses(workbook)
    assert imported["licenses"] == [
        {"id": "10435053@27.125M", "frequency": 27_125_000, "emission": ["11K0F3E", "16K0F3E"]}
    ]
    assert [(each["sheet"], each["row"]) for each in imported["skipped"]] == [("Stations", 6)]
    hidden, unread = imported["warnings"]
    assert ("'Old'" in hidden, "'About'" in unread) == (True, True)
    assert import_licenses(workbook, sheet="old")["licenses"][0]["frequency"] == 4_125_000


def test_a_workbook_without_the_extra_names_it(workbook, monkeypatch):
    monkeypatch.setitem(sys.modules, "python_calamine", None)
    with pytest.raises(InputError, match=r"\[xlsx\]"):
        import_licenses(workbook)


def test_an_archive_is_not_taken_for_a_workbook(tmp_path):
    with zipfile.ZipFile(tmp_path / "list.zip", "w") as archive:
        archive.writestr("list.csv", "MHz,Emission")
    with pytest.raises(InputError, match="unpack"):
        import_licenses(tmp_path / "list.zip")
