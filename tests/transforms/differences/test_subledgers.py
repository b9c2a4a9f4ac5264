"""Maturities in each form, long lists of contracts, and the years that these sources refuse. The data is invented."""

import polars as pl
import pytest
from pytest import approx

from dtaflow.schemas.catalog import INPUTS
from dtaflow.transforms.differences.investments import investments_differences
from dtaflow.transforms.differences.life_reserves import life_reserves_differences

AT = {"company_id": "A", "year": 2026}


def loaded(name, rows):
    empty = INPUTS[name].empty()
    return pl.concat(
        [empty, pl.DataFrame([AT | {"row": n} | row for n, row in enumerate(rows, 2)])], how="diagonal_relaxed"
    )


def from_lot(*maturities):
    """A lot for each maturity, each in a class of its own, with 300 of accrued discount."""
    lot = {"statement_value": 1000, "book_cost": 1000, "tax_basis": 700}
    lots = [lot | {"asset_class": f"Class {n}", "maturity": text} for n, text in enumerate(maturities)]
    return investments_differences({"investments": loaded("investments", lots)})


def first_reversals(*maturities):
    result = from_lot(*maturities)
    assert result.findings.is_empty()
    return result.rows.filter(character="ordinary")["reversal_1"].to_list()


def test_a_maturity_is_read_in_each_usual_form():
    forms = [
        *("2029", "2029.0", "12/31/2029", "12/31/29", "12-31-2029", "12-31-29", "2029-12-31", "2029/12/31", "20291231"),
        *("2029-12-31 00:00:00", "2029-12-31T00:00:00", "12/31/2029 12:00 AM", "31-Dec-29", "31-DEC-2029", "31DEC2029"),
        *("December 31, 2029", "Dec 31, 2029", "31 December 2029", "12/2029", "2029-12", "Dec 2029", "December 2029"),
    ]
    # Three years are left, so a third of the 300 reverses in the first.
    assert dict(zip(forms, first_reversals(*forms), strict=True)) == approx(dict.fromkeys(forms, -100))


def test_part_of_a_year_counts_and_a_short_year_is_in_this_century():
    # July 1 is day 183 of 366, which leaves a year and a half. The end of 2076 leaves fifty years.
    assert first_reversals("7/1/2028", "12/31/76", "3/1/2027", "Perpetual") == [-200, -6, -300, None]


def test_every_unreadable_maturity_is_an_error_and_the_year_gives_nothing():
    unreadable = ["soon", "31/12/2029", "2/30/2029", "5", "47483", "202911", "12/29", "1231"]
    result = from_lot("2029", *unreadable)
    assert result.findings.select("severity", "field", "row").rows() == [("error", "maturity", n) for n in range(3, 11)]
    assert result.incomplete.rows() == [("A", 2026)]
    assert result.rows.is_empty() and result.tables["investment_differences"].is_empty()


def from_contracts(count, typed="Other", **columns):
    contract = {"statutory_reserve": 1000, "method_reserve": 1000} | columns
    rows = [contract | {"block": f"C{n}", "reversal_years": 1 + n % 2} for n in range(count)]
    inputs = {"life_reserves": loaded("life_reserves", rows), "differences": loaded("differences", [{"item": typed}])}
    return life_reserves_differences(inputs)


def test_a_long_list_of_contracts_makes_one_item():
    result = from_contracts(1000)
    # Each has 71.90. Half reverse in one year and half in two, so three quarters reverse in the first.
    figures = result.rows.select("item", "amount", "reversal_1", "reversal_2", "reversal_3").rows()
    assert figures == [("Life reserves", approx(71_900), approx(53_925), approx(17_975), 0)]
    assert result.tables["life_tax_reserves"]["item"].to_list() == ["Life reserves"] * 1000


def test_a_typed_contract_stays_apart_so_that_it_is_not_counted_twice():
    rows = from_contracts(1000, typed="C7").rows
    assert dict(rows.select("item", "amount").rows()) == approx({"Life reserves": 999 * 71.9, "C7": 71.9})


@pytest.mark.parametrize(("year", "errors"), [(2017, ["life_reserves_too_early"]), (2018, [])])
def test_life_reserves_are_refused_before_2018(year, errors):
    result = from_contracts(3, year=year)
    assert result.findings.filter(severity="error")["code"].to_list() == errors
    assert (result.incomplete.height, result.rows.height) == ((1, 0) if errors else (0, 3))
