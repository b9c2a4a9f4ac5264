"""Unknown columns, the foot of a table, and sheets that are skipped. Every figure here is invented."""

from pathlib import Path

import pytest
from sheet_support import ALDER, HEADER, ONE, TABLE, Read, book, cells

import dtaflow
from dtaflow import DtaflowError

CAPTIONS, BONDS, IBNR = "Item,Statutory Basis,Tax Basis,Reversal Years", "Bonds,500,400,3", "IBNR,-900,-600,3"
OURS = {"company": "A", "year": 2024}


def with_column(caption, first, second):
    return [f"{CAPTIONS},{caption}", f"{BONDS},{first}", f"{IBNR},{second}"]


def padded(*lines):
    return [line + "," * (3 - line.count(",")) for line in lines]


@pytest.mark.parametrize(
    ("caption", "harmless", "doubtful", "code"),
    [
        ("Currency", "US Dollar", "Zloty", "currency_unclear"),
        ("Denom", "USD", "JPY", "currency_unclear"),
        ("FX Rate", "1.00", "150", "currency_unclear"),
        ("Sign", "+", "-", "sign_unclear"),
        ("Quarter", "4", "3", "not_year_end"),
        ("Slice", "2024 Q4", "2024 Q3", "not_year_end"),
        ("Posting Period", "013", "009", "not_year_end"),
        ("Period", "12", "9", "not_year_end"),
        ("Period", "Dec-24", "Sep-24", "not_year_end"),
        ("Period ID", "202412", "202409", "not_year_end"),
        ("Month", "December", "November", "not_year_end"),
        ("Snapshot", "12/31/2024", "11/30/2024", "not_year_end"),
        ("As of", "2024-12-31", "2023-12-31", "year_unclear"),
        ("FY", "2024", "2023", "year_unclear"),
        ("Scenario", "Actual", "Budget", "basis_unclear"),
        ("Ledger", "STAT", "GAAP", "basis_unclear"),
    ],
)
def test_a_column_that_could_change_a_row_is_a_question_and_a_harmless_one_is_not(caption, harmless, doubtful, code):
    quiet = Read(with_column(caption, harmless, harmless), **OURS)
    assert (quiet("year", "tax_basis"), quiet.codes) == ([(2024, 400), (2024, -600)], set())
    lines = with_column(caption, harmless, doubtful)
    with pytest.raises(DtaflowError, match="--map") as asked:
        Read(lines, **OURS)
    assert (asked.value.code, asked.value.place.cell) == (code, "E3")
    assert Read(lines, captions={caption.lower().replace(" ", ""): ""}, **OURS)("tax_basis") == [400, -600]


@pytest.mark.parametrize(
    "column",
    [("Maturity", "6/30/2031", "3/31/2029"), ("Owner", "May", "Ann"), ("Ref", "P1", "P2"), ("Date", "1/9/2025", "")],
)
def test_a_description_is_only_unused(column):
    assert Read(with_column(*column), **OURS).codes == {"unused_column"}


@pytest.mark.parametrize("title", ["Currency: EUR", "(in thousands of euros)", "Scenario: Budget"])
def test_a_title_that_could_change_every_row_is_a_question(title):
    with pytest.raises(DtaflowError, match="may change every row's"):
        Read([title, CAPTIONS, BONDS], **OURS)
    assert Read(["Currency: USD", "Scenario: Actual", CAPTIONS, BONDS], **OURS)("tax_basis") == [400]


def test_a_row_that_is_ignored_raises_no_question():
    assert Read(with_column("Currency", "USD", "JPY"), ignore_rows="3", **OURS)("item") == ["Bonds"]


def test_a_credit_mark_beside_an_amount_is_a_question():
    with pytest.raises(DtaflowError, match="'Cr' may change the row's sign"):
        Read(["company_id,year,product,premium,Mark", "A,2024,annuity,5,Dr", "A,2024,group_life,6,Cr"])


@pytest.mark.parametrize("period", ["12", "12/31/2024"])
def test_a_period_may_stand_beside_the_year(period):
    read = Read([f"Period,Fiscal Year,{CAPTIONS}", f"{period},2024,{BONDS}"], company="A")
    assert (read("year"), read.codes) == ([2024], set())


@pytest.mark.parametrize(
    "lines",
    [
        ["FY2024", '"As of November 30, 2024"', CAPTIONS, BONDS],
        ['"Fiscal Year 2024, Period 9"', CAPTIONS, BONDS],
        ["FY2024 P09", CAPTIONS, BONDS],
        ["January - September 2024", CAPTIONS, BONDS],
        ["October - December 2024", CAPTIONS, BONDS],
        *([title, CAPTIONS, BONDS] for title in ("Q3 2024", "Period: SEP-24", "Period: 09/2024", "Period 2024/009")),
        *(["FY2024", title, CAPTIONS, BONDS] for title in ("Month: September", "Trial Balance 10/31/2024")),
        ["Trial balance as of 9/30/24", f"year,{CAPTIONS}", f"2024,{BONDS}"],
        [f"year,quarter,{CAPTIONS}", f"2024,3,{BONDS}"],
        [",9/30/2024,", "Item,Statutory Basis,Tax Basis", "Bonds,500,400"],
    ],
)
def test_a_part_of_a_year_is_a_question_that_year_end_answers(lines):
    with pytest.raises(DtaflowError, match="--year-end"):
        Read(lines, company="A")
    assert Read(lines, company="A", year_end=True)("year", "tax_basis") == [(2024, 400)]


def test_year_end_takes_the_year_of_a_date_in_the_year_column():
    assert Read([HEADER, ALDER.replace("2024", "6/30/2024")], year_end=True)("year") == [2024]


@pytest.mark.parametrize(
    "title",
    [
        *["January - December 2024", "Jan-Dec 2024", "December 2024", "From 01/01/2024 to 12/31/2024"],
        *['"January 1, 2024 through December 31, 2024"', '"Fiscal Year 2024, Period 12"', "FY2024\nAs of 2/14/2025"],
        *["Period: DEC-24", "Period: 2024-12", "YTD Dec 2024", "Q4 2024"],
        *["For the period ending Dec 2024", "FY2024\nMarch 2025", "FY2024 Period 1 to 12", "As of 31 Dec 24"],
    ],
)
def test_an_ordinary_title_gives_the_year(title):
    assert Read([title, CAPTIONS, BONDS], company="A")("year") == [2024]


@pytest.mark.parametrize(
    ("foot", "warns"),
    [
        (["", "Prepared by,AB,1/20/2025", "Reviewed by,CD,1/24/2025"], False),
        (["Prepared by:,AB,Date:,12/31/2025"], False),
        (["Check,OK,OK"], False),
        ([",0,0", ",0,0", "----,====,===="], False),
        (["", "Record count,2"], True),
        (["", "Tax rate,,21%", "Net deferred tax asset,,42"], True),
        (["", "Tickmarks", "GL,Agreed to general ledger", "✓,Recalculated"], True),
        (["", "Sign-off,Name,Date", "Preparer,AB,1/20/2025"], False),
    ],
)
def test_what_stands_under_a_table_is_reported_and_left_out(foot, warns):
    read = Read(["FY2024", *padded(CAPTIONS, BONDS, IBNR, *foot)], company="A")
    [source] = read.file.sources
    assert read("item", "year") == [("Bonds", 2024), ("IBNR", 2024)]
    assert read.codes == ({"rows_under_table"} if warns else set())
    assert "left out" in {reading.aspect for reading in source.readings}


@pytest.mark.parametrize("between", [[""], ["", "Prepared by,AB,1/20/2025", ""], ["Alder,,,Run date: 1/15/2025"]])
@pytest.mark.parametrize(
    "item", ["Rate credits,5,0", "Interest rate swaps,,300", "Goodwill,TBD,TBD", "Leases,#REF!,#REF!"]
)
def test_an_item_under_a_gap_is_never_lost(between, item):
    assert Read(padded(CAPTIONS, BONDS, *between, item), **OURS).rows["item"].to_list() == ["Bonds", item.split(",")[0]]


def test_items_under_a_second_header_that_is_not_known_are_an_error():
    read = Read(padded(CAPTIONS, BONDS, "", "Reserves,Annual statement,Return", IBNR), **OURS)
    assert read.findings.select("code", "severity").rows() == [("input_not_loaded", "error")]


def test_a_workpaper_may_have_two_years_side_by_side():
    lines = [",12/31/2024,,12/31/2023,", "Item,Statutory Basis,Tax Basis,Statutory Basis,Tax Basis", "Bonds,5,4,3,2"]
    assert Read(lines, company="A")("year", "statutory_basis", "tax_basis") == [(2023, 3, 2), (2024, 5, 4)]


@pytest.mark.parametrize("corner", ["Line", "Line item", "Particulars", "Name", "Type", "Segment", "$"])
def test_years_may_run_across_under_any_corner_caption(corner):
    for fields in (["Surplus,5,4"], ["Surplus,5,4", "TAC,6,5", "ACL,2,1"]):
        assert Read([f"{corner},2024,2023", *fields], **ONE)("year", "surplus") == [(2024, 5), (2023, 4)]


PIVOT = ["Row Labels,Sum of Statutory Basis,Sum of Tax Basis", "Bonds,500,400"]
ACCOUNTS = ["10100,Bonds,900,", "14000,Net deferred tax asset,16,", "20100,Unpaid losses,,500", "30000,Surplus,,416"]
LEDGER = ["Alder (NAIC #60421)", "FY2024", "Account,Description,Debit,Credit", *ACCOUNTS]


@pytest.mark.parametrize(
    ("sheet", "codes"),
    [
        (PIVOT, {"input_not_loaded"}),
        ([line.replace("Debit,Credit", "Dr Side,Cr Side") for line in LEDGER], {"input_not_loaded"}),
        (["Account,Per books,Per tax return", "Surplus,5,4", "Net deferred tax asset,2,0"], {"input_not_loaded"}),
        (["Co NAIC Code,Ending Surplus", "20643,5"], {"input_not_loaded"}),
        (["Row Labels,Sum of Headcount", "Ohio,500"], set()),
        (["Contents,Page", "Trial balance,2", "Statutory and tax basis,3"], set()),
    ],
)
def test_a_skipped_sheet_is_an_error_only_if_it_looks_like_an_input(sheet, codes):
    read = Read(book(Peers=TABLE, Other=[cells(line) for line in sheet]), year=2024, **ONE)
    assert (read.rows["surplus"].to_list(), read.codes) == ([52000], codes)


def test_a_pivot_or_a_ledger_beside_the_workpaper_is_only_a_warning():
    sheets = {"Work": [CAPTIONS, BONDS], "Pivot": PIVOT, "TB": LEDGER}
    read = Read(book(**{name: [cells(line) for line in lines] for name, lines in sheets.items()}), **OURS)
    assert (read("item"), read.codes) == (["Bonds"], {"not_loaded"})


def test_a_skipped_input_makes_the_status_1_and_the_map_answers_it():
    Path("in").mkdir()
    Path("in/peers.csv").write_text(f"{HEADER}\n{ALDER}")
    Path("in/pivot.csv").write_text("\n".join(["NAIC Code: 60421", "FY2024", *PIVOT]))
    assert dtaflow.check("in").status == 1
    captions = {"rowlabels": "item", "sumofstatutorybasis": "statutory_basis", "sumoftaxbasis": "tax_basis"}
    assert Read(PIVOT, captions=captions, **OURS)("item", "tax_basis") == [("Bonds", 400)]
