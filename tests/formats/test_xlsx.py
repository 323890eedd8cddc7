"""Task tables in Excel workbooks."""

import datetime
import io
import zipfile

import pytest
from openpyxl import load_workbook
from openpyxl.styles import Alignment, Font

from mprh_env.formats import load_instance
from mprh_env.formats.parsing import limits
from tests.formats.helpers import (
    DATA,
    as_xlsx,
    assert_refused,
    put,
    read_with_notes,
    task_rows,
    zipped,
)

XLSX = "tasks.xlsx"
SHEET = "xl/worksheets/sheet1.xml"
CLEAN = load_instance(DATA / "tasks.csv")


def typed_rows():
    return [[float(cell) if cell[:1].isdigit() else cell for cell in row] for row in task_rows()]


def with_cell(row, column, value):
    rows = typed_rows()
    rows[row][column] = value
    return as_xlsx(Tasks=rows)


def with_sheet_xml(workbook, old, new):
    with zipfile.ZipFile(io.BytesIO(workbook)) as archive:
        files = {name: archive.read(name) for name in archive.namelist()}
    assert old in files[SHEET]
    return zipped(files | {SHEET: files[SHEET].replace(old, new, 1)})


@pytest.mark.parametrize("rows", [typed_rows(), task_rows()], ids=["numbers", "numbers as text"])
def test_the_table_is_found_below_a_title_and_among_other_sheets(tmp_path, rows):
    workbook = as_xlsx(Cover=[["Project", "Works"]], Tasks=[["Plan"], [], *rows], Empty=[])
    assert load_instance(put(tmp_path, XLSX, workbook)) == CLEAN


def test_a_number_cell_is_never_ambiguous(tmp_path):
    assert load_instance(put(tmp_path, XLSX, with_cell(3, 2, 1.234))).durations[1] == 1.234


def test_a_wrong_sheet_size_loses_no_rows(tmp_path):
    workbook = with_sheet_xml(as_xlsx(Tasks=typed_rows()), b'"A1:H7"', b'"A1:G5"')
    assert load_instance(put(tmp_path, XLSX, workbook)) == CLEAN


def test_a_formula_gives_its_saved_value(tmp_path):
    workbook = with_sheet_xml(with_cell(2, 6, "=1+2"), b"<v />", b"<v>3</v>")
    assert load_instance(put(tmp_path, XLSX, workbook)) == CLEAN


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        ("=1+2", "uncalculated formula"),
        (datetime.date(2030, 5, 1), "2030-05-01"),
        (True, "'True'"),
        ("#DIV/0!", "#DIV/0!"),
    ],
)
def test_a_cell_that_is_no_number_is_named_with_its_row(tmp_path, value, cause):
    assert_refused(put(tmp_path, XLSX, with_cell(2, 6, value)), 3, cause)


def changed(rows, change):
    workbook, content = load_workbook(io.BytesIO(as_xlsx(Tasks=rows))), io.BytesIO()
    change(workbook.active)
    workbook.save(content)
    return content.getvalue()


def test_a_merged_cell_holds_for_each_of_its_rows(tmp_path):
    def merge(sheet):
        for cells in ("A3:A5", "A6:A7", "H4:H5"):
            sheet.merge_cells(cells)

    assert read_with_notes(put(tmp_path, XLSX, changed(typed_rows(), merge))) == (CLEAN, "")


def test_cells_that_are_only_formatted_count_for_nothing(tmp_path, monkeypatch):
    def paint(sheet):
        for row in range(1, 40):
            sheet.cell(row, 16_384).font = Font(bold=True)
            sheet.cell(row, 16_000, " " * (row % 2))

    monkeypatch.setitem(limits.LIMITS, "cells", 100)
    assert load_instance(put(tmp_path, XLSX, changed(typed_rows(), paint))) == CLEAN


def test_dates_times_indents_and_a_sheet_of_resources(tmp_path):
    def indent(sheet):
        sheet["A3"].alignment = sheet["A4"].alignment = Alignment(indent=1)
        resources = sheet.parent.create_sheet("Resource_Table")
        for row in [["ID", "Name", "Type", "Max Units"], [1, "Ann", "Work", 2]]:
            resources.append(row)

    rows = [
        ["Task Name", "Duration", "Predecessors", "Assigned To", "Actual Start"],
        ["Shed", "5d", "", "", ""],
        ["Dig", "3d", "", "Ann", datetime.date(2027, 1, 4)],
        ["Pour", datetime.timedelta(hours=16), 2, "", ""],
    ]
    instance, _ = read_with_notes(put(tmp_path, XLSX, changed(rows, indent)))
    assert (instance.project_names, instance.critical_paths) == (("Shed",), [5])
    assert (instance.capacities, instance.calendar.start) == ([2], datetime.date(2027, 1, 4))


def test_two_tables_are_ambiguous(tmp_path):
    workbook = as_xlsx(Old=typed_rows(), New=typed_rows())
    assert_refused(put(tmp_path, XLSX, workbook), None, "'Old' and 'New' both")


def test_entities_in_a_sheet_are_refused(tmp_path):
    doctype = b'<!DOCTYPE worksheet [<!ENTITY a "1">]><worksheet'
    workbook = with_sheet_xml(as_xlsx(Tasks=typed_rows()), b"<worksheet", doctype)
    assert_refused(put(tmp_path, XLSX, workbook), None, "Entities")


def test_another_zip_is_no_workbook(tmp_path):
    assert_refused(put(tmp_path, XLSX, zipped({"a.txt": "a"})), None, "not an Excel workbook")
