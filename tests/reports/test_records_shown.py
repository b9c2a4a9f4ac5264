"""Test the schedules that trace a close to a company's records. The companies are invented, and model-worked."""

import json

import polars as pl
import pytest

import dtaflow
from dtaflow.reports.content import close
from dtaflow.reports.content.company import Company
from dtaflow.reports.content.company_conclusion import conclusion
from dtaflow.reports.content.long_schedules import Schedule
from dtaflow.reports.content.provenance import place_of_rows
from dtaflow.reports.content.records import record_sections
from dtaflow.reports.forms.as_json import dumps, explain_json
from dtaflow.reports.forms.explain import explain
from dtaflow.reports.forms.pages import company_page
from dtaflow.warehouse.extracts import company_extract
from dtaflow.warehouse.opening import reading

LOTS = "".join(f"A,2025,L{n},Stocks,{1000 + n},1000,1000\n" for n in range(1, 101))
FILES = {
    "statements": """company_id,year,segment,surplus,tac,acl,pretax_income,opening_tax_payable,nonadmitted_dta
A,2023,pc,500000,500000,50000,,,0
A,2024,pc,500000,500000,50000,50000,,0
A,2025,pc,,500000,50000,,2500,
B,2024,pc,1000,1000,100,,,
B,2025,pc,,1000,100,,,
C,2025,life,500000,500000,50000,,,
""",
    "differences": """company_id,year,item,kind,amount
A,2023,Bonus,deductible,1000
A,2024,Bonus,deductible,2000
B,2024,Bonus,deductible,10
""",
    "adjustments": "company_id,year,item,kind,amount\nA,2025,Old audit,prior_year,90\n",
    "tax_years": "company_id,year,tax_year,income_before_reversals\n"
    + "".join(f"A,2025,{year},90000\n" for year in (2026, 2027, 2028)),
    "trial_balance": """company_id,year,account,description,balance
A,2025,1000,Cash,505000
A,2025,2200,Accrued bonus,-3000
A,2025,2210,Accrued <b>leave</b>,-2000
A,2025,3000,Surplus,-424000
A,2025,4000,Premiums,-89000
A,2025,4120,Dividends,-8000
A,2025,4500,Exempt gains,-1000
A,2025,5200,Meals,2000
A,2025,5300,Gifts,15000
A,2025,6000,Income tax,5000
B,2025,1000,Cash,700
B,2025,9999,Suspense,-700
""",
    "account_map": """account,role,item,tax_share,kind,reversal_years
1000,balance_sheet,,,,
22*,balance_sheet,Bonus,0,,1
3000,surplus,,,,
4000,income,,,,
4120,income,,,dividends,
4500,realized_gains,,0,,
5200,income,,0.5,,
5300,income,,,charitable,
6000,current_tax,,,,
""",
    "unpaid_losses": """company_id,year,line,accident_year,unpaid,salvage,reversal_years
A,2025,Auto,2024,20000,0,2
A,2025,Auto,2025,41000,1000,2
A,2025,Property,2025,0,0,
C,2025,Property,2025,10000,0,
""",
    "discount_factors": "line,accident_year,tax_year,factor\nauto,2024,2025,0.95\nauto,2025,2025,0.9\n",
    "payment_patterns": "line,accident_year,age,cumulative_paid\nProperty,2022,0,0.8\nProperty,2022,1,1\n",
    "life_reserves": "company_id,year,block,statutory_reserve,method_reserve\nC,2025,Term,10000,10000\n",
    "investments": f"company_id,year,lot,asset_class,statement_value,book_cost,tax_basis\n{LOTS}",
    "tax_return": "company_id,year,item,amount,kind\nA,2024,bonus,1500,\nA,2024,Fines,1000,permanent\n",
    "tax_payments": "company_id,paid_on,tax_year,amount\nA,4/15/2025,2024,2500\nA,6/15/2025,2025,9000\n",
}


@pytest.fixture(scope="module")
def companies(tmp_path_factory):
    folder = tmp_path_factory.mktemp("records")
    for name, text in FILES.items():
        (folder / f"{name}.csv").write_text(text, encoding="utf-8")
    dtaflow.run(*sorted(folder.glob("*.csv")), warehouse=folder / "dta.duckdb")
    with reading(folder / "dta.duckdb") as db:
        return {name: Company(company_extract(db, name, None)) for name in "ABC"}


def lines(sections, title):
    (section,) = (section for section in sections if section.title == title)
    return [" ".join(" ".join(map(str, row)).split()) for row in section.rows]


def test_the_current_tax_working_adds_up(companies):
    # Before gifts and dividends, income is 80,000 + 1,000 of meals + 7,500 of differences + 15,000 = 103,500.
    # The differences rose by 3,000 of bonus and 5,000 of discount, of which last year's return already had 500.
    # Gifts stop at 10,350. The dividends deduction is 75% of half of 8,000. The true-up is 21% of 500 + 1,000.
    assert lines(close.sections(companies["A"]), "Current tax") == [
        "Pretax income 80,000 trial_balance.csv, rows 6, 7, 9, 10",
        "Permanent items 1,000",
        "Meals 1,000 trial_balance.csv, row 9",
        "Change in temporary differences 7,500 The ordinary items, through income",
        "Change from the balances as booked 8,000 Items in the test",
        "Less what the return for 2024 already had (500) Return to provision",
        "Gifts that are not deductible this year 4,650 Charitable gifts",
        "Dividends received deduction (3,000) Dividends received",
        "Ordinary income 90,150",
        "Realized gains 1,000 trial_balance.csv, row 8",
        "Permanent items (1,000)",
        "Exempt gains (1,000) trial_balance.csv, row 8",
        "Net capital gain, never below zero 0",
        "Taxable income (loss) 90,150",
        "Tax at 21% 18,932 IRC 11 [sourced]",
        "Last year's true-up 405",
        "The return for 2024, less its provision 315 Return to provision",
        "Old audit 90 adjustments.csv, row 2",
        "Current tax 19,337",
    ]


@pytest.mark.parametrize(
    ("title", "expected"),
    [
        ("Tie to the ledger", ["Surplus 500,000 500,000 0 trial_balance.csv, rows 2 to 4"]),
        ("Trial balance", ["Income and expenses (80,000)", "Total 0"]),
        (
            "Differences by account",
            ["Bonus (5,000) 5,000", "2200 Accrued bonus (3,000) 0.0% 3,000 trial_balance.csv, row 3"],
        ),
        ("Adjustments by account", ["5200 Meals 2,000 permanent 50.0% 1,000 trial_balance.csv, row 9"]),
        (
            "Unpaid losses",
            [
                "Auto 61,000 1,000 55,000 5,000",
                "2025 41,000 1,000 0.900000 36,000 4,000 unpaid_losses.csv, row 3 discount_factors.csv, row 3",
            ],
        ),
        ("Run-off of the loss discount", ["2025 4,000 2,000 2,000 0 Your reversal_years, evenly"]),
        # The lots have gained 1 + 2 + ... + 100, and the 60 smallest 1,830.
        ("Investments by class", ["Stocks 100 105,050 100,000 100,000 (5,050) 0 0 investments.csv, rows 2 to 101"]),
        ("Investment lots", ["60 other lots 61,830 60,000 60,000", "Total 105,050 100,000 100,000"]),
        ("Dividends received", ["Less the 25% that is prorated (1,000) IRC 832(b)(5) [sourced]", "Deduction 3,000"]),
        ("Charitable gifts", ["Taxable income before gifts and dividends 103,500", "Deduction 10,350"]),
        ("Return to provision", ["Bonus temporary 1,000 1,500 500 105 105 tax_return.csv, row 2", "Total 315 105"]),
        ("Return to provision entry", ["Deferred tax Net deferred tax asset 105.00"]),
        # 19,336.50 less the 5,000 in account 6000.
        ("Journal left to post", ["Current tax 6000 Federal and foreign income taxes incurred 14,336.50"]),
        # 2,500 + 19,336.50 - 11,500.
        ("Tax payable", ["Less payments, net of refunds (11,500)", "Payable at the end of the year 10,337"]),
    ],
)
def test_each_schedule_has_its_figures_and_their_rows(companies, title, expected):
    shown = lines(record_sections(companies["A"]), title)
    assert [line for line in expected if line not in shown] == [], shown


def test_the_workbook_can_ask_for_every_row(companies):
    assert len(lines(record_sections(companies["A"], None), "Investment lots")) == 102


def test_an_estimated_factor_is_marked_and_its_rate_is_cited(companies):
    text = " ".join(explain(companies["C"]).split())
    # All that is left is paid in the middle of next year, so the factor is 1 / 1.01785.
    assert "2025 10,000 0.982463 9,825 175 unpaid_losses.csv, row 5 An estimate, at 3.57%" in text
    assert "Accident year 2025 is discounted at 3.57%" in text
    assert "Accident year 2024" not in text
    assert "Term 10,000 10,000 0 9,281 719 life_reserves.csv, row 2" in text


def test_every_form_has_the_records(companies):
    company = companies["A"]
    page, text = company_page(company).decode(), explain(company)
    assert all(section.title in page and section.title in text for section in record_sections(company))
    assert "Accrued &lt;b&gt;leave" in page
    document = json.loads(dumps(explain_json({}, company.tables)))
    assert len(document["inputs"]["investments"]) == 100
    assert [row["item"] for row in document["inputs"]["adjustments"]] == ["Old audit"]
    assert {row["source"] for row in document["results"]["all_differences"]} >= {"trial_balance", "unpaid_losses"}


def test_a_year_that_an_error_leaves_unclosed_says_why(companies):
    first, second, *_ = conclusion(companies["B"]).lead
    assert first.startswith("The year 2025 is not closed")
    assert second.startswith("trial_balance.csv, row 13")
    assert "9999" in second
    assert "not closed" not in " ".join([*conclusion(companies["A"]).lead, *conclusion(companies["C"]).lead])


def test_a_long_schedule_keeps_its_largest_groups_and_still_adds_up():
    rows = pl.DataFrame({"item": list("abcde"), "account": list("12345"), "amount": [1.0, -50.0, 2.0, 40.0, 4.0]})
    columns = {"account": ("", "text"), "amount": ("", "money")}
    section = Schedule("T", "account", columns, ["amount"], pl.col("amount"), "item").section(rows, 2, "")
    assert lines([section], "T") == ["b (50)", "2 (50)", "d 40", "4 40", "3 other items 7", "Total (3)"]
    assert "workbook" in section.note


def test_scattered_rows_are_not_shown_as_a_range():
    rows = pl.DataFrame({"file": ["a.csv"] * 5 + ["b.xlsx"], "sheet": [None] * 5 + ["TB"], "row": [2, 3, 5, 8, 9, 4]})
    assert place_of_rows(rows) == "a.csv, among rows 2 to 9; b.xlsx, sheet TB, row 4"
