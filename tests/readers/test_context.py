"""Units, years and signs that a sheet gives in other places than its header. Every figure here is invented."""

import datetime
from pathlib import Path

import openpyxl
import pytest
import xlwt
from test_layouts import ALDER, BARE, BARE_ALDER, CEDAR, HEADER, Read, book, cells

from dtaflow import DtaflowError

TABLE = [cells(HEADER), cells(ALDER)]
FIELDS = ["Surplus,5,4", "TAC,6,5", "ACL,2,1"]
ONE = {"company": "A", "segment": "life"}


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
    with pytest.raises(DtaflowError, match=r"'Current Year' \(cell B1\) and 'Prior Year' \(cell C1\).*--year"):
        Read(["Item,Current Year,Prior Year", *FIELDS], **ONE)
    workbook = openpyxl.Workbook()
    for line in (["Item", datetime.date(2024, 9, 30), datetime.date(2023, 12, 31)], *map(cells, FIELDS)):
        workbook.active.append(line)
    workbook.save("in.xlsx")
    assert Read(Path("in.xlsx"), **ONE).findings["message"].str.starts_with("'2024-09-30' is a quarter").any()


def test_a_title_gives_the_naic_code():
    assert Read(["Alder Life (NAIC #60421)", ",2024,2023", *FIELDS], segment="life")("company_id") == ["60421"] * 2


def test_a_narrow_table_below_is_left_out_aloud():
    read = Read([HEADER, ALDER, "", "Reinsurer,Rating,Share", "Oak Re,A+,0.4", "", HEADER, CEDAR])
    assert (read("company_id"), read.codes) == (["60421", "20643"], {"not_loaded"})


@pytest.mark.parametrize(
    ("row", "code"),
    [
        ("Peers,70,9", "summary_row_skipped"),
        ("75th percentile,45,6", "summary_row_skipped"),
        ("Alder Group consolidated,67,8", "possible_total"),
        ("Northeast,70,9", "possible_total"),
        ("Combined Insurance Company of Erewhon,67,8", None),
    ],
)
def test_a_row_that_sums_up_companies_is_left_out_or_questioned(row, code):
    read = Read(["company_id,surplus,acl", row, "60421,52,7", "20643,18,2"], year=2024, segment="life")
    assert (len(read("acl")), read.codes) == (2 if code == "summary_row_skipped" else 3, {code} - {None})


def trial_balance(*liabilities):
    assets = ["Assets,,", "Bonds,100,90", "Stocks,50,30", "Total admitted assets,150,120"]
    return Read(["item,statutory_basis,tax_basis", *assets, *liabilities], company="A", year=2024)


def test_a_trial_balance_with_headings_and_totals():
    read = trial_balance(
        *["Liabilities,,", "Claims,80,70", "Accrued bonus,5,0", "Total liabilities,85,70"],
        *["Surplus,65,50", "Total liabilities and surplus,150,120"],
    )
    assert read("item", "side") == [
        ("Bonds", None),
        ("Stocks", None),
        ("Claims", "liability"),
        ("Accrued bonus", "liability"),
    ]
    assert read.codes == {"summary_row_skipped"}
    assert trial_balance("LIABILITIES:,,", "Claims,-80,-70")("side") == [None] * 3
    assert "possible_total" in trial_balance("Claims,-80,-70", "Bonus,-5,-1", "Accruals,-85,-71").codes
    with pytest.raises(DtaflowError, match="both signs"):
        trial_balance("Liabilities,,", "Claims,80,70", "Ceded,-8,-7")
    with pytest.raises(DtaflowError, match="heading Liabilities"):
        trial_balance("Claims,80,70", "Total liabilities,80,70")


def test_a_column_that_marks_liabilities_is_not_passed_over():
    lines = ["Section,item,statutory_basis,tax_basis", "Assets,Bonds,10,8"]
    with pytest.raises(DtaflowError, match="Caption that column side"):
        Read([*lines, "Liabilities,Claims,7,3"], company="A", year=2024)
    assert Read([*lines, "Liabilities,Claims,(7),(3)"], company="A", year=2024)("tax_basis") == [8, -3]


def test_a_later_quarter_only_dates_the_report():
    assert Read(["First quarter 2025 peer review", HEADER, ALDER])("year") == [2024]


@pytest.mark.parametrize("kind", ["", "permanent"])
@pytest.mark.parametrize("items", [["Meals,permanent,7"], ["Meals,permanent,10", "Fines,permanent,-3"]])
def test_a_total_of_adjustments_is_not_counted(kind, items):
    lines = ["item,kind,amount", *items, f"Total permanent differences,{kind},7", "Housing,credit,2"]
    assert sum(Read(lines, company="A", year=2024)("amount")) == 9
