"""Folders, patterns and `column=value` subfolders. All data is invented."""

import zipfile
from pathlib import Path

import pytest
from support import COMPANY, rows_of, write_csv, write_workbook

import dtaflow
from dtaflow.readers.paths import list_files, reason_to_skip


def touch(*names):
    for name in names:
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).touch()


def read(*paths):
    return [file for file in list_files([Path(path) for path in paths]) if not reason_to_skip(file)]


def test_a_pattern_is_expanded_unless_a_file_has_that_name():
    touch("in [1]/a.csv", "in [1]/b.csv", "in [1]/c.txt", "x[1].csv", "x1.csv")
    assert [file.name for file in read("in [1]/*.csv", "x[1].csv")] == ["a.csv", "b.csv", "x[1].csv"]
    with pytest.raises(dtaflow.DtaflowError, match="no file matches"):
        read("*.xlsx")


def test_a_lock_file_is_skipped_even_when_named():
    write_workbook("peers.xlsx", {"Sheet": [list(COMPANY), list(COMPANY.values())]})
    Path("~$peers.xlsx").write_bytes(b"\x05Alice\0\0")
    assert dtaflow.run("peers.xlsx", "~$peers.xlsx").status == 0


def test_subfolders_give_their_values():
    deep = "in/Year=2024/Line=P%26C/a.csv"
    touch(deep, "in/Year=2024/_SUCCESS", "in/Year=__HIVE_DEFAULT_PARTITION__/b.csv", "in/old/c.csv")
    assert [file.folders for file in read("in")] == [{"Year": "2024", "Line": "P&C"}, {"Year": ""}]
    assert read(deep)[0].folders == {"Year": "2024", "Line": "P&C"}


def test_in_a_folder_data_that_cannot_be_read_is_an_error_and_documents_are_skipped():
    touch("in/report.html", "in/filing.pdf", "in/notes.docx", "in/settings.json")
    write_csv("in/pc.csv", [COMPANY])
    Path("in/life.xls").write_text(
        "<table><tr><td>company_id<td>year<td>segment<td>surplus<tr><td>B<td>2024<td>life<td>52000</table>"
    )
    assert dtaflow.run("in").status == 0
    assert rows_of("SELECT surplus FROM mart.statements ORDER BY 1") == [(1060,), (52000,)]
    with zipfile.ZipFile("in/more.zip", "w") as archive:
        archive.writestr("health.csv", "company_id")
    with pytest.raises(dtaflow.DtaflowError, match=r"more.zip: it is a zip archive. Unpack"):
        dtaflow.run("in")


def test_json_and_xml_count_as_data_only_by_their_content():
    Path("rows.json").write_text('[{"company_id": "A", "surplus": 1}]')
    Path("explained.json").write_text('{"company_id": "A"}')
    Path("book.xml").write_text('<Workbook xmlns="urn:schemas-microsoft-com:office:spreadsheet"/>')
    Path("settings.xml").write_text("<settings/>")
    assert [file.name for file in read(".")] == ["book.xml", "rows.json"]
