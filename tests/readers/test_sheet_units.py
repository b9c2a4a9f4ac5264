"""Where a sheet gives its unit. Every figure here is invented."""

from pathlib import Path

import openpyxl
import pytest
import xlsxwriter
import xlwt
from sheet_support import ALDER, CEDAR, HEADER, TABLE, Read, book, cells

from dtaflow import DtaflowError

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
    with pytest.raises(DtaflowError, match=r"cell [A-Z]\d: '.+'.*--units"):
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
    "lines",
    [
        ['"In thousands, except surplus in millions"', HEADER, ALDER],
        ['"In thousands, except ACL"', HEADER, ALDER],
        [HEADER, ALDER, "(in thousands)", "", "", HEADER, CEDAR, "(in millions)"],
    ],
)
def test_one_option_cannot_settle_two_units(lines):
    with pytest.raises(DtaflowError, match="each amount's caption") as refusal:
        Read(lines, units="thousands")
    assert "--units" not in str(refusal.value)


def test_a_cover_gives_the_unit_and_another_table_does_not():
    assert Read(book(Data=TABLE, Notes=[["All amounts in this workbook are in thousands"]]))("acl") == [7e6]
    assert Read(book(Cover=[["Alder"], ["($000)"]], Data=[["In millions"], *TABLE]))("acl") == [7e9]
    others = {"Treaties": [["Amounts in thousands"], ["Oak Re", 5]], "Notes": [["The Treaties tab is in thousands"]]}
    assert Read(book(Data=TABLE, **others))("acl") == [7000]
    with pytest.raises(DtaflowError, match=r"sheet Contents, cell A1.*--units"):
        Read(book(Contents=[["Exhibit 3: Treaties ($000)"]], Data=TABLE))


def test_a_printed_header_gives_the_unit():
    new, old = openpyxl.Workbook(), xlwt.Workbook()
    sheet = old.add_sheet("Data")
    for row, line in enumerate(TABLE):
        new.active.append(line)
        for column, value in enumerate(line):
            sheet.write(row, column, value)
    new.active.oddFooter.left.text, sheet.header_str = "Dollars in thousands", b"&L&P&C&12($000)"
    new.save("in.xlsx")
    old.save("in.xls")
    assert Read(Path("in.xlsx"))("acl") == Read(Path("in.xls"))("acl") == [7e6]


def test_a_format_that_writes_a_unit_is_believed():
    workbook = openpyxl.Workbook()
    for line in ([*TABLE[0], "Combined Ratio"], [*TABLE[1], 98]):
        workbook.active.append(line)
    for cell, code in {"E2": '$#,##0"K"', "F2": '0.0" MM"', "G2": '#,##0,"K"', "H2": '0.0"%"'}.items():
        workbook.active[cell].number_format = code
    workbook.save("in.xlsx")
    assert Read(Path("in.xlsx"))("surplus", "tac", "acl", "combined_ratio") == [(52e6, 56e9, 7000, 0.98)]
    workbook.active["F1"] = "TAC ($000)"
    workbook.save("in.xlsx")
    read = Read(Path("in.xlsx"), units="dollars")
    assert (read("tac"), read.codes) == ([56e9], {"suspect_units"})


def test_a_column_of_remarks_gives_its_rows_their_units():
    def table(caption, first, second):
        return [f"{HEADER},{caption}", f"{ALDER},{first}", f"{CEDAR},{second}"]

    assert Read(table("Magnitude", "Thousands", "1000000"))("acl") == [7e6, 4e9]
    assert Read(table("Currency", "USD 000", "USD"))("acl") == [7e6, 4000]
    assert Read(table("Notes", "Sold for $5 million", "in thousands"))("acl") == [7000, 4e6]
    assert Read(table("Notes", "Serves thousands of farms", "000"))("acl") == [7000, 4000]
    for doubtful in (table("Notes", "all in thousands", ""), table("Premium size", "thousands", "thousands")):
        with pytest.raises(DtaflowError, match="--units"):
            Read(doubtful)
        assert Read(doubtful, units="thousands")("acl") == [7e6, 4e6]


@pytest.mark.parametrize(
    "lines",
    [
        [",,,,,$000,", HEADER, ALDER],
        [HEADER, ",,,,$M,$000,", ALDER],
        [",Financials ($000),", "NAIC Code,Premiums written,ACL", "60421,1,7000"],
        ["($000),,", "Rank,NAIC Code,ACL", "1,60421,7000"],
    ],
)
def test_a_band_that_may_have_lost_its_merge_needs_the_option(lines):
    with pytest.raises(DtaflowError, match=r"cell [A-Z]\d: 'thousands'.*'ACL'.*--units"):
        Read(lines, year=2024)
    assert Read(lines, year=2024, units="thousands")("acl") == [7e6]


def test_two_units_for_one_amount_never_pass_in_silence():
    titled = Read(["In thousands", ",,,,,$M,", HEADER, ALDER])
    assert (titled("tac", "acl"), titled.codes) == ([(56e9, 7e6)], {"suspect_units"})
    assert Read([f"{HEADER} ($)", ",,,,(000),(000),(000)", ALDER]).codes == {"suspect_units"}
    with pytest.raises(DtaflowError, match="disagrees with its folder units=thousands"):
        Read(["In millions", HEADER, ALDER], folders={"units": "thousands"})
