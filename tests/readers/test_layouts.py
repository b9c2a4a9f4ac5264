"""Headers on several rows, and several tables on a sheet. Every figure here is invented."""

from pathlib import Path

import pytest
import xlsxwriter
from sheet_support import ALDER, BARE, BARE_ALDER, BARE_CEDAR, CEDAR, HEADER, Read, cells
from support import rows_of

import dtaflow
from dtaflow import DtaflowError


def test_a_second_table_has_its_own_header():
    swapped = [HEADER, ALDER, HEADER.replace("TAC,ACL", "ACL,TAC"), CEDAR.replace("19000,4000", "4000,19000")]
    assert Read(swapped)("tac", "acl") == [(56000, 7000), (19000, 4000)]
    fuller = [BARE, BARE_ALDER, "", HEADER, CEDAR]
    assert Read(fuller, year=2024, segment="life")("company_id") == ["60421", "20643"]
    repeated = Read([HEADER, ALDER, HEADER, CEDAR])
    assert (repeated("row"), len(repeated.file.sources)) == ([2, 4], 1)
    workpaper = Read([HEADER, ALDER, "", "company_id,year,item,kind,amount", "60421,2024,Reserves,deductible,5"])
    assert [source.input for source in workpaper.file.sources] == ["statements", "differences"]


def test_each_table_and_heading_has_its_own_year_segment_and_unit():
    years = ["Year: 2024,,,", BARE, BARE_ALDER, "", "Year: 2023,,,", BARE, BARE_CEDAR]
    assert Read(years, segment="pc")("year") == [2024, 2023]
    nested = ["2024", "Life", BARE, BARE_ALDER, "Property and Casualty,,,", BARE_CEDAR, "2023", BARE_CEDAR]
    assert Read(nested)("year", "segment") == [(2024, "life"), (2024, "pc"), (2023, "pc")]
    units = ["In thousands", HEADER, ALDER, "", "In millions", HEADER, CEDAR]
    assert Read(units)("acl") == [7e6, 4e9]
    assert Read(["In thousands", HEADER, ALDER, "", "Casualty writers", HEADER, CEDAR])("acl") == [7e6, 4e6]
    with pytest.raises(DtaflowError, match="--units"):
        Read([HEADER, ALDER, "", "In thousands", "", HEADER, CEDAR])


def test_a_heading_that_is_not_understood_never_passes_in_silence():
    with pytest.raises(DtaflowError, match=r"cell A4: 'Title agents'.*--segment"):
        Read(["Life", BARE, BARE_ALDER, "Title agents", BARE_CEDAR], year=2024)
    with pytest.raises(DtaflowError, match=r"'Prior year'.*--year"):
        Read(["2024", BARE, BARE_ALDER, "Prior year", BARE_CEDAR], segment="pc")
    with pytest.raises(DtaflowError, match=r"'The round before'.*--year"):
        Read(["2024", BARE, BARE_ALDER, "", "The round before", BARE, BARE_CEDAR], segment="pc")
    read = Read([HEADER, ALDER, "Mutual companies", CEDAR])
    assert (read("row"), read.codes) == ([2, 4], {"heading_not_used"})
    with pytest.raises(DtaflowError, match="Add a character column"):
        Read(["item,kind,amount", "A,deductible,5", "Capital items", "B,deductible,5"], company="A", year=2024)


def test_an_unrelated_table_below_is_left_out_aloud():
    read = Read([BARE, BARE_ALDER, "", "Code,Premiums,Losses,Expenses", "20643,1,2,3"], year=2024, segment="pc")
    assert read("company_id") == ["60421"]
    assert "rows 4 to 5 was not loaded" in read.findings["message"][0]


def test_tables_side_by_side():
    lines = ["In thousands,,,,,,,,", "Life,,,,,P&C,,,", f"{BARE},,{BARE}", f"{BARE_ALDER},,{BARE_CEDAR}"]
    assert Read(lines, year=2024)("segment", "acl") == [("life", 7e6), ("pc", 4e6)]


def test_a_caption_on_two_rows_is_read_whole():
    lines = ["NAIC,Company,,,Capital and,Total Adjusted,", "Code,Name,Year,Segment,Surplus,Capital,ACL", ALDER]
    assert Read(lines)("company_id", "surplus", "tac", "acl") == [("60421", 52000, 56000, 7000)]
    lines = ["NAIC,Company,Year,Segment,Surplus,Total Adjusted,ACL", "Code,,,,,Capital,", ALDER]
    assert Read(lines)("company_id", "surplus", "tac", "acl") == [("60421", 52000, 56000, 7000)]


@pytest.mark.parametrize("lines", [[",,,,Unassigned,,", HEADER, ALDER], [HEADER, ",,,,Growth,,", ALDER]])
def test_a_word_over_or_under_a_caption_makes_it_another_column(lines):
    read = Read(lines)
    assert (read("surplus", "tac"), read.codes) == ([(None, 56000)], {"unused_column"})


def test_a_group_heading_or_a_centered_title_changes_no_caption():
    assert Read([",,,,Balance Sheet,Risk-Based Capital,", HEADER, ALDER])("surplus", "tac") == [(52000, 56000)]
    assert Read([",,,,Our peers as we chose them last spring,,", HEADER, ALDER])("surplus") == [52000]


@pytest.mark.parametrize(("pick", "surplus"), [("E,surplus", 52000), ("column H,surplus", 9), ("E,", 9)])
def test_the_map_picks_one_of_two_columns_by_its_letter(pick, surplus):
    Path("in.csv").write_text(f"{HEADER},Capital and Surplus\n{ALDER},9")
    with pytest.raises(DtaflowError, match=r"map=FILE.*: E,surplus"):
        dtaflow.run("in.csv")
    Path("map.csv").write_text(f"caption,column\n{pick}")
    dtaflow.run("in.csv", map="map.csv")
    assert rows_of("SELECT surplus FROM mart.statements") == [(surplus,)]


def test_a_narrow_table_below_is_left_out_aloud():
    read = Read([HEADER, ALDER, "", "Reinsurer,Rating,Share", "Oak Re,A+,0.4", "", HEADER, CEDAR])
    assert (read("company_id"), read.codes) == (["60421", "20643"], {"not_loaded"})


@pytest.mark.parametrize(("band", "figures"), [("RBC ($000)", (56e6, 7e6)), ("Growth", (None, None))])
def test_a_cell_merged_under_several_captions_reaches_them_all(band, figures):
    with xlsxwriter.Workbook("in.xlsx") as workbook:
        sheet = workbook.add_worksheet()
        sheet.write_row(0, 0, cells(HEADER))
        sheet.merge_range("F2:G2", band)
        sheet.write_row(2, 0, cells(ALDER))
    assert Read(Path("in.xlsx"))("tac", "acl") == [figures]
