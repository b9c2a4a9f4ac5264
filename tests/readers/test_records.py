"""The account map, Schedule P, lots, payments and the filed return, as people keep them. Every figure is invented."""

from pathlib import Path

import pytest
from sheet_support import Read, book, cells

from dtaflow.flows.loading import load_history, read_files
from dtaflow.flows.request import Request, make_request
from dtaflow.readers.layouts.captions import Captions
from dtaflow.schemas.catalog import INPUTS
from dtaflow.schemas.errors import DtaflowError
from dtaflow.warehouse.opening import empty_warehouse

OURS = {"company": "A", "year": 2024}
LOTS = "CUSIP,Asset Class,Carrying Value,Amortized Cost,Tax Basis"
SCHEDULE_P = ["Schedule P: unpaid losses at 12/31/2024", "AY,Auto,Workers comp,Total", "2022,,5,5", "2023,10,20,30"]


def test_the_map_ignores_the_company_and_keeps_its_accounts_as_text():
    lines = [
        "NAIC Code: 60421",
        "Acct No,role,item,kind,tax_share",
        "0100,surplus,Surplus,,",
        "4*,income,Total,credit,",
    ]
    read = Read([*lines, "", "*,balance_sheet,,,"], **OURS)
    assert read("account", "company_id") == [("0100", "*"), ("4*", "*"), ("*", "*")]


def test_a_payment_takes_its_year_from_its_date():
    dates = ["4/15/25", "15-Jun-2025", "2023-09-15 00:00:00", "45397", "45397", '"March 3, 2022"']
    read = Read(["Date Paid,Tax Year,Quarter,Amount", *(f"{on},2021,Q1,10" for on in dates), "Total,,,60"], **OURS)
    assert read("year") == [2025, 2025, 2023, 2024, 2024, 2022]
    assert read("paid_on", "tax_year")[3] == ("2024-04-15", 2021)
    assert "unreadable_cell" in Read(["Date Paid,Amount", "spring,10"], **OURS).codes


def test_lots_are_kept_whatever_they_add_up_to_and_their_totals_are_not():
    lots = ["B1,bonds,1,1,1", "B1,bonds,1,1,1", "B2,bonds,2,2,2", "Total Capital 3%,bonds,9,8,7"]
    read = Read([LOTS, *lots, "S1,stocks,5,4,4", "Total stocks,stocks,5,4,4", ",,18,16,15", "Total,,18,16,15"], **OURS)
    assert read("statement_value") == [1, 1, 2, 9, 5]


def test_a_total_of_lots_that_does_not_add_up_is_asked_about():
    assert "row_unclear" in Read([LOTS, "B1,bonds,1,1,1", "Total bonds,bonds,7,7,7"], **OURS).codes


def test_a_copy_of_a_file_of_lots_is_loaded_once():
    for name in ("a.csv", "b.csv"):
        Path(name).write_text(f"{LOTS}\nB1,bonds,1,1,1\nB1,bonds,1,1,1\n")
    with empty_warehouse() as db:
        batch = read_files(make_request([Path("a.csv"), Path("b.csv")], Request.warehouse, OURS), load_history(db))
    assert (batch.rows["investments"].height, batch.files[1].skipped) == (2, "it is a copy of a.csv")


def test_a_return_is_told_from_adjustments_by_its_name():
    rows = [cells(line) for line in ("year,item,amount", "2024,Meals,1", "2024,Fines,2", "2024,Reserves,3")]
    read = Read(book(**{"Tax return": rows}), company="A")
    assert (read.file.sources[0].input, read("amount")) == ("tax_return", [1, 2, 3])
    with pytest.raises(DtaflowError, match="name the file or sheet tax_return"):
        Read(book(*rows), company="A")


def test_schedule_p_with_lines_across():
    read = Read([*SCHEDULE_P, "Total,10,25,35"], company="A")
    assert read("year", "line", "accident_year", "unpaid") == [
        (2024, "Auto", 2023, 10),
        (2024, "Workers comp", 2022, 5),
        (2024, "Workers comp", 2023, 20),
    ]


@pytest.mark.parametrize("at", [2, 4])
def test_schedule_p_asks_about_its_prior_row(at):
    read = Read([*SCHEDULE_P[:at], "Prior,1,2,3", *SCHEDULE_P[at:]], company="A")
    assert "several accident years" in read.findings.filter(severity="error")["message"][0]


def test_paid_losses_are_not_taken_for_unpaid():
    with pytest.raises(DtaflowError, match="does not plainly say"):
        Read(["Schedule P: paid losses", *SCHEDULE_P[1:]], **OURS)


@pytest.mark.parametrize("caption", ["NAIC Code", "Cocode"])
def test_payments_know_the_company_as_statements_do(caption):
    read = Read([f"{caption},Date Paid,Tax Year,Amount", "10421,4/15/2024,2023,120"])
    assert read("company_id", "year", "tax_year", "amount") == [("10421", 2024, 2023, 120)]


@pytest.mark.parametrize("name", INPUTS)
def test_every_input_knows_the_company_and_the_year_alike(name):
    for column, caption in (("company_id", "NAIC Code"), ("year", "Fiscal Year")):
        assert Captions(name, {}).column(caption) == (column if column in INPUTS[name].columns else None)


@pytest.mark.parametrize("caption", ["Per 1120", "Per Form 1120-PC", "Amount per return"])
def test_a_return_is_known_by_the_name_of_its_form(caption):
    read = Read([f"company_id,year,item,{caption}", "A,2024,Accrued bonus,150"])
    assert [source.input for source in read.file.sources] == ["tax_return"]
    assert read("year", "amount") == [(2024, 150)]


@pytest.mark.parametrize("paid", [[], ["A,dollars,4/15/2025,2025,70"]])
def test_a_payment_that_is_not_filled_in_is_skipped_without_a_word(paid):
    read = Read(["company_id,units,paid_on,tax_year,amount", "A,dollars,,2024,", *paid, "A,dollars,,2025,"])
    assert read("amount") == [70] * len(paid)
    assert read.codes == set()
