"""Sheets whose fields run down the page. Every figure here is invented."""

import datetime
from pathlib import Path

import openpyxl
import pytest
from sheet_support import ALDER, CEDAR, FIELDS, HEADER, ONE, Read, book, cells
from support import rows_of

import dtaflow
from dtaflow import DtaflowError

HIGHLIGHTS = [
    ["Alder Life | Life/Fraternal Financial Highlights"],
    ["SNL STAT ENTITY KEY: C9001"],
    [],
    ["($000)", "2023 Y", "2024 Y"],
    ["Period Ended", "12/31/2023", "12/31/2024"],
    ["Capital and Surplus", 49000, 52000],
    ["RBC - Total Adjusted Capital", 53000, 56000],
    ["ACL Risk Based Capital", 6500, "#REF!"],
]


def test_fields_down_the_page_keep_their_true_cells():
    result = dtaflow.run(book(*HIGHLIGHTS))
    assert rows_of("SELECT company_id, year, segment, surplus, acl FROM mart.statements") == [
        ("C9001", 2023, "life", 49e6, 6.5e6)
    ]
    assert result.findings.filter(severity="error").select("row", "cell").rows() == [(8, "C8")]
    assert rows_of("SELECT cell, row FROM history.statement_values WHERE field = 'tac' AND year = 2023") == [("B7", 7)]


def test_other_tables_with_fields_down_the_page():
    transposed = [",".join(line) for line in zip(*(line.split(",") for line in (HEADER, ALDER, CEDAR)), strict=True)]
    assert Read(transposed)("company_id", "segment", "acl") == [("60421", "life", 7000), ("20643", "pc", 4000)]
    assert Read([line.rpartition(",")[0] for line in transposed])("company_id", "acl") == [("60421", 7000)]
    sections = [",2024,2023", "Balance sheet ($000)", "Surplus,5,4", "RBC ($M)", "TAC,6,5", "Combined Ratio (%),98,99"]
    read = Read(sections, company="A", segment="pc")
    assert read("year", "surplus", "tac", "combined_ratio") == [(2024, 5000, 6e6, 0.98), (2023, 4000, 5e6, 0.99)]
    units = ["Field,Unit,2024,2023", "Surplus,$000,5,4", "TAC,$M,6,5"]
    assert Read(units, company="A", segment="pc")("surplus", "tac") == [(5000, 6e6), (4000, 5e6)]


@pytest.mark.parametrize(
    "lines",
    [
        ["Item,2024,2023", *FIELDS],
        ["Item,2024 Actual,2023 Actual", *FIELDS],
        ["Line,Item,2024,2023", *(f"{number},{line}" for number, line in enumerate(FIELDS))],
        [",2024,2023,Change,2025 Budget", *(f"{line},1,9" for line in FIELDS)],
        ['"December 31, 2024"', "Item,Current Year,Prior Year", *FIELDS],
    ],
)
def test_fields_down_the_page_keep_their_years(lines):
    assert Read(lines, year=2020, **ONE)("year", "surplus") == [(2024, 5), (2023, 4)]


def test_columns_that_are_not_dated_are_named():
    with pytest.raises(DtaflowError, match=r"cell B1: 'Current Year' and 'Prior Year' \(cell C1\).*--year"):
        Read(["Item,Current Year,Prior Year", *FIELDS], **ONE)
    workbook = openpyxl.Workbook()
    for line in (["Item", datetime.date(2024, 9, 30), datetime.date(2023, 12, 31)], *map(cells, FIELDS)):
        workbook.active.append(line)
    workbook.save("in.xlsx")
    assert Read(Path("in.xlsx"), **ONE).findings["message"].str.starts_with("'2024-09-30' is a quarter").any()
