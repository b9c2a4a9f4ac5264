"""Titles, notes, headers on several rows, and several tables on a sheet. Every figure here is invented."""

import itertools
from pathlib import Path

import polars as pl
import pytest
import xlsxwriter
from support import rows_of, write_workbook

import dtaflow
from dtaflow import DtaflowError
from dtaflow.readers.files import read_file
from dtaflow.readers.options import ReadOptions
from dtaflow.schemas.sources import File

HEADER, ALDER = "NAIC Code,Company,Year,Segment,Surplus,TAC,ACL", "60421,Alder Life,2024,life,52000,56000,7000"
CEDAR = "20643,Cedar Casualty,2024,pc,18000,19000,4000"
BARE, BARE_ALDER, BARE_CEDAR = "NAIC Code,Surplus,TAC,ACL", "60421,52000,56000,7000", "20643,18000,19000,4000"


class Read:
    def __init__(self, source, **options):
        data = source.read_bytes() if isinstance(source, Path) else "\n".join(source).encode()
        self.file = File("in", "in")
        loaded, self.findings = read_file(data, self.file, True, ReadOptions(**options), itertools.count(1))
        self.rows = pl.concat([part.rows for part in loaded], how="diagonal")
        self.codes = set(self.findings["code"])

    def __call__(self, *columns):
        assert self.findings.filter(severity="error")["message"].to_list() == []
        return self.rows[columns[0]].to_list() if len(columns) == 1 else self.rows.select(columns).rows()


def book(*rows, **sheets):
    return Path(write_workbook("in.xlsx", sheets or {"Sheet1": rows}))


def cells(line):
    return [int(cell) if cell.isdigit() else cell or None for cell in line.split(",")]


THOUSANDS = [
    *["Thousands of dollars", '"Statutory basis, 000 omitted"', "Magnitude: Thousands (K)", "Magnitude:,Thousands"],
    *["($000)", "$000s", "(000's omitted)", "$'000", "USD '000", "USD000", "in $K", "(USD k)", "$ in 000s", "K$"],
    *["All amounts are in thousands of U.S. dollars.", "(Dollars in Thousands)", "Units: 1000", "Scale: K", "x1000"],
    *['"(in $1,000s)"', '"(In thousands, except per share data)"', "Peer statutory figures in thousands", "Thousands"],
    *["Top 25 insurers by surplus ($000)", "In thousands unless otherwise noted", "US$ thousand", "(000)", "$ Thous."],
    *["Last three digits dropped", '"In thousands, not millions"', "$ in thou"],
]
MILLIONS = ["$MM", "($M)", "$ millions", "Millions of dollars", "USD mn", "(in $mil)", '"000,000 omitted"', "$ in MM"]
MILLIONS += ["$ in mils", "$ in M"]
HARMLESS = [
    *["Downloaded 03/05/2025 10:14 AM", "© 2025 S&P Global. All rights reserved.", "Currency: U.S. Dollar"],
    *["Companies with surplus over $50 million", "Thousand Oaks Mutual and its peers", "Dates are MM/DD/YYYY"],
    *['"Generated on March 31, 2025"', "Source: 2023 Yearbook", '"Surplus of 1,000,000 or more"', "Form 10-K"],
    *['"Whole dollars, not thousands"', "In dollars (not thousands)", "Amounts in brackets are negative"],
    *["Dollars in force", "Companies in Illinois", "Companies licensed for six months", "Dollars in USD"],
]


@pytest.mark.parametrize("below", [False, True])
def test_every_usual_way_of_writing_a_unit_is_understood(below):
    for scale, texts in ((1e3, THOUSANDS), (1e6, MILLIONS), (1, HARMLESS)):
        for text in texts:
            if not (below and text.startswith(("Peer", "Top"))):
                lines = [HEADER, ALDER, "", text] if below else ["Peer statutory figures", text, "", HEADER, ALDER]
                assert Read(lines)("surplus", "year") == [(52000 * scale, 2024)], text


@pytest.mark.parametrize(
    "lines",
    [
        [HEADER, ALDER, "", "Note: the press release gives these figures in millions."],
        ["Surplus in thousands", HEADER, ALDER],
        ["Rounded to the nearest thousand", HEADER, ALDER],
        ["Dollars in thousnads", HEADER, ALDER],
        ["$ in grands", HEADER, ALDER],
        ['"In thousands, except number of agents"', HEADER, ALDER],
        ["Not in thousands", HEADER, ALDER],
        [HEADER.replace("TAC", "TAC*"), ALDER, "* In millions"],
        [",,,,($000),,", HEADER, ALDER],
    ],
)
def test_a_unit_that_is_not_understood_whole_is_quoted_and_an_option_settles_it(lines):
    with pytest.raises(DtaflowError, match=r"'.+' \(cell [A-Z]\d\).*--units"):
        Read(lines)
    assert Read(lines, units="dollars")("acl") == [7000]


def test_text_does_not_matter_where_the_table_states_it():
    note = "Note: the 2023 press release gives these figures in millions."
    assert Read([f"{HEADER},units", f"{ALDER},thousands", note])("surplus") == [52e6]
    assert Read(["NAIC Code,Year,Segment,Surplus ($000)", "60421,2024,life,5", note])("surplus") == [5000]


def test_a_unit_in_the_header_rows_reaches_the_columns_that_it_stands_over():
    assert Read([HEADER, "(in thousands),,,,,,", ALDER])("surplus", "acl") == [(52e6, 7e6)]
    assert Read([HEADER.replace("Company", "($ in thousands)"), ALDER])("surplus", "acl") == [(52e6, 7e6)]
    assert Read([HEADER.replace("Company", "Company ($000)"), ALDER])("surplus", "acl") == [(52e6, 7e6)]
    one = Read([",,,,,,,($ millions)", f"{HEADER},Net Admitted Assets", f"{ALDER},410"])
    assert (one("surplus", "admitted_assets"), one.codes) == ([(52000, 410e6)], {"suspect_units"})
    assert Read([HEADER, ",,,,$000,$000,$M", ALDER])("surplus", "acl") == [(52e6, 7e9)]
    with xlsxwriter.Workbook("in.xlsx") as workbook:
        sheet = workbook.add_worksheet()
        sheet.merge_range("E1:F1", "In thousands")
        sheet.write_row(1, 0, cells(HEADER))
        sheet.write_row(2, 0, cells(ALDER))
    assert Read(Path("in.xlsx"))("surplus", "tac", "acl") == [(52e6, 56e6, 7000)]


def test_a_format_that_shows_thousands_is_judged_cell_by_cell():
    with xlsxwriter.Workbook("in.xlsx") as workbook:
        sheet = workbook.add_worksheet()
        sheet.write(0, 0, "Dollars in thousands")
        sheet.write_row(2, 0, cells(HEADER))
        sheet.write_row(3, 0, cells(ALDER))
        sheet.write(3, 4, 52_000_000, workbook.add_format({"num_format": "#,##0,"}))
    assert Read(Path("in.xlsx"))("surplus", "tac") == [(52e6, 56e6)]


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
    with pytest.raises(DtaflowError, match=r"'Title agents' \(cell A4\).*--segment"):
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
    turned = [",".join(line) for line in zip(*(line.split(",") for line in (HEADER, ALDER, CEDAR)), strict=True)]
    assert Read(turned)("company_id", "segment", "acl") == [("60421", "life", 7000), ("20643", "pc", 4000)]
    assert Read([line.rpartition(",")[0] for line in turned])("company_id", "acl") == [("60421", 7000)]
    sections = [",2024,2023", "Balance sheet ($000)", "Surplus,5,4", "RBC ($M)", "TAC,6,5", "Combined Ratio (%),98,99"]
    read = Read(sections, company="A", segment="pc")
    assert read("year", "surplus", "tac", "combined_ratio") == [(2024, 5000, 6e6, 0.98), (2023, 4000, 5e6, 0.99)]
    units = ["Field,Unit,2024,2023", "Surplus,$000,5,4", "TAC,$M,6,5"]
    assert Read(units, company="A", segment="pc")("surplus", "tac") == [(5000, 6e6), (4000, 5e6)]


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
