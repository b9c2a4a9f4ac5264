"""The year, segment and company from titles, folders and options. Every figure here is invented."""

from pathlib import Path

import polars as pl
import pytest
from sheet_support import ALDER, BARE, BARE_ALDER, FIELDS, HEADER, ONE, Read, book, cells
from support import rows_of

import dtaflow
from dtaflow import DtaflowError


@pytest.mark.parametrize(
    "title",
    [
        *['"As of December 31, 2024"', "Year: 2024", "Year,2024", "Period Ended:,12/31/2024", "FY2024", "2024"],
        *["2024 Annual Statement", "Annual Statement for the Year 2024 of the Alder Company", "Top insurers - 2024"],
        '"Alder Company December 31, 2024"',
    ],
)
def test_a_title_gives_the_year_and_an_option_never_overrules_it_in_silence(title):
    lines = [title, "Downloaded 3/31/2025", "", BARE, BARE_ALDER, "Restated for the 2019 merger."]
    assert Read(lines, segment="life")("year") == [2024]
    overruled = Read(lines, segment="life", year=2023)
    assert (overruled("year"), overruled.codes) == ([2024], {"option_not_used"})


@pytest.mark.parametrize("title", ["2024 vs 2023", "Ranked by 2023 premium", "Changes since 12/31/2023"])
def test_a_year_that_is_only_mentioned_needs_the_option(title):
    with pytest.raises(DtaflowError, match=f"'{title}'.*--year"):
        Read([title, BARE, BARE_ALDER])
    assert Read([title, BARE, BARE_ALDER], year=2024)("year") == [2024]


@pytest.mark.parametrize("title", ["Q3 2024", '"As of September 30, 2024"', "Period: 2024Q3"])
def test_a_quarter_in_a_title_is_refused_whatever_the_option(title):
    with pytest.raises(DtaflowError, match="is a quarter"):
        Read([title, BARE, BARE_ALDER], year=2024)


def test_a_sheets_name_gives_its_year_and_segment():
    sheets = {name: [cells(BARE), cells(BARE_ALDER)] for name in ("Life 2024", "FY2023 P&C")}
    assert Read(book(**sheets))("year", "segment") == [(2024, "life"), (2023, "pc")]


def test_a_folder_gives_any_column_but_a_figure():
    folders = {"Year": "2024", "segment": "P&C", "NAIC Code": "421", "units": "thousands", "batch": "7"}
    read = Read(["Surplus,TAC", "5,6"], folders=folders)
    assert (read("company_id", "year", "segment", "tac"), read.codes) == (
        [("00421", 2024, "pc", 6000)],
        {"folder_not_used"},
    )
    assert Read([HEADER, ALDER], folders={"Year": "2023"}).codes == {"folder_not_used"}


def test_a_partitioned_folder_loads_each_year():
    for year, surplus in ((2023, 49000), (2024, 52000)):
        Path(f"in/Year={year}").mkdir(parents=True)
        pl.DataFrame({"NAIC Code": ["60421"], "Surplus": [surplus]}).write_parquet(f"in/Year={year}/part-0.parquet")
    assert "option_not_used" in dtaflow.run("in", segment="life", year=2022).summary
    assert rows_of("SELECT year, surplus FROM mart.statements") == [(2023, 49000), (2024, 52000)]


def test_the_company_comes_from_a_title_or_the_option():
    lines = ["item,kind,amount", "Reserves,deductible,5"]
    assert Read(lines, company="A", year=2024)("company_id", "year") == [("A", 2024)]
    assert Read(["NAIC Company Code:,421", *lines], year=2024)("company_id") == ["00421"]
    with pytest.raises(DtaflowError, match="--company"):
        Read(lines, year=2024)


def test_the_summary_and_the_audit_say_how_each_table_was_read():
    Path("in.csv").write_text("\n".join(["Our peers", "($000)", "FY2024", BARE, BARE_ALDER]))
    summary = dtaflow.run("in.csv", segment="life").summary
    assert "1 row of statements: thousands (cell A2); 2024 (cell A3); life (segment=)" in summary
    assert rows_of("SELECT aspect, value, origin FROM audit.readings") == [
        ("units", "thousands", "cell A2"),
        ("year", "2024", "cell A3"),
        ("segment", "life", "--segment"),
        ("text", "Our peers", "cell A1"),
    ]


@pytest.mark.parametrize(
    "title",
    [
        '"Property/Casualty - 2023 Annual Statement, prepared March 2024"',
        "P&C insurers 2023 (downloaded 3/31/2025)",
        '"Prepared March 1, 2024 - P&C 2023 Annual Statement"',
        '"P&C insurers, prepared March 2024 for the year ended December 31, 2023"',
    ],
)
def test_the_date_of_preparing_hides_nothing_else_in_a_title(title):
    assert Read([title, BARE, BARE_ALDER], year=2024, segment="life")("year", "segment") == [(2023, "pc")]


def test_the_date_of_preparing_is_never_the_year():
    stamps = ['"Printed: Monday, March 3, 2025"', "2025 download", '"Prepared by Life Actuarial, 2025"', "2025 © Us"]
    read = Read([*stamps, "Updated as of 3/31/2025", BARE, BARE_ALDER], year=2024, segment="pc")
    assert (read("year", "segment"), read.codes) == ([(2024, "pc")], set())


@pytest.mark.parametrize("title", ["Nine months 2024", "9M 2024", "First half 2024", "Six months ended June 30"])
def test_a_part_of_a_year_is_refused(title):
    for table in ([BARE, BARE_ALDER], [HEADER, ALDER], [",2024,2023", *FIELDS]):
        with pytest.raises(DtaflowError, match="part of a year"):
            Read([title, *table], year=2024, **ONE)


def test_a_title_gives_the_naic_code():
    assert Read(["Alder Life (NAIC #60421)", ",2024,2023", *FIELDS], segment="life")("company_id") == ["60421"] * 2


def test_a_later_quarter_only_dates_the_report():
    assert Read(["First quarter 2025 peer review", HEADER, ALDER])("year") == [2024]


def test_a_folder_never_overrules_a_title_in_silence():
    lines = ["P&C", "NAIC Code: 00421", "Year,Surplus,TAC", "2024,5,6"]
    assert Read(lines, folders={"segment": "Property and Casualty", "NAIC Code": "421"}).codes == set()
    for folders in ({"segment": "life"}, {"NAIC Code": "20643"}):
        assert Read(lines, folders=folders).codes == {"heading_not_used"}
