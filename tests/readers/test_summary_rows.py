"""Rows that sum up others, and a trial balance's sides. Every figure here is invented."""

import pytest
from sheet_support import Read

from dtaflow import DtaflowError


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
    with pytest.raises(DtaflowError, match="equals the sum of rows 6-7"):
        trial_balance("Claims,-80,-70", "Bonus,-5,-1", "Accruals,-85,-71")
    with pytest.raises(DtaflowError, match="both signs"):
        trial_balance("Liabilities,,", "Claims,80,70", "Ceded,-8,-7")
    with pytest.raises(DtaflowError, match="heading Liabilities"):
        trial_balance("Claims,80,70", "Total liabilities,80,70")


def test_a_column_that_marks_liabilities_is_not_passed_over():
    lines = ["Section,item,statutory_basis,tax_basis", "Assets,Bonds,10,8"]
    assert Read([*lines, "Liabilities,Claims,7,3"], company="A", year=2024)("side") == [None, "liability"]
    assert Read([*lines, "Liabilities,Claims,(7),(3)"], company="A", year=2024)("tax_basis") == [8, -3]


@pytest.mark.parametrize("kind", ["", "permanent"])
@pytest.mark.parametrize("items", [["Meals,permanent,7"], ["Meals,permanent,10", "Fines,permanent,-3"]])
def test_a_total_of_adjustments_is_not_counted(kind, items):
    lines = ["item,kind,amount", *items, f"Total permanent differences,{kind},7", "Housing,credit,2"]
    assert sum(Read(lines, company="A", year=2024)("amount")) == 9
