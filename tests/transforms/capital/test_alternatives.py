"""DTABG section IX.G prints no figures, so these are worked here, on an invented company and invented factors."""

import pytest
from close_support import Companies, at, deductible, taxable
from pytest import approx
from support import calculate, one
from workpaper_support import before, loss, paid

from dtaflow import DtaflowError

FACTORS = {
    "source": {"differences": 0.1, "unpaid_losses": 0.02, "loss_carryforward": 0.5},
    "timing": {"year_1": 0.01, "year_2": 0.02, "year_3": 0.03, "later": 0.2},
    "basel": {"differences": 0.004},
}
ITEMS = {
    "Losses": deductible(4000, 1000, 1000, 1000, category="unpaid_losses"),
    "Other": deductible(1000),
    "NOL": loss(2000, 2020),
    "Bonds": taxable(1000, category="investments"),
}


def rows(factors):
    return [{"alternative": a, "dta_part": p, "factor": f} for a, parts in factors.items() for p, f in parts.items()]


@pytest.fixture(scope="module")
def tables():
    companies = Companies()
    # The gross DTA is 1,470 and the DTL 210. Line 2(a) is 105, and 2(b) is 21% of 3,000 less that.
    companies.add("A", "pc", at(2024, ITEMS, years=paid(105) | before(1000, 1000, 1000)))
    companies.add(
        "B",
        "pc",
        at(2024, ITEMS | {"Credit": deductible(50) | {"kind": "credit_carryforward"}}, years=before(9000, 0, 0)),
    )
    unusable = {"Losses": ITEMS["Losses"], "NOL": loss(1000, 2020), "Sold": loss(5000, 2023, character="capital")}
    companies.add("L", "life", at(2024, unusable, years=before(9000, 9000, 9000)))
    companies.add("G", "pc", at(2024, ITEMS, level="group"))
    return calculate(**{name: given for name, given in companies.inputs.items() if given}, charge_factors=rows(FACTORS))


def result(tables, alternative, caps, company="A"):
    row = one(tables["alternative_charges"], company_id=company, alternative=alternative, caps=caps)
    return row["covered_dta"], row["dta_charge"], row["capital_deduction"], row["rbc_ratio_after"]


def test_by_source(tables):
    # Line 2(a) takes a tenth of the differences, which leaves 756, 189 and the loss's 420.
    factor = (756 * 0.02 + 189 * 0.1 + 420 * 0.5) / 1365
    assert one(tables["admissibility"], company_id="A")["net_admitted_dta"] == approx(630)
    assert result(tables, "source", "kept") == approx((525, 525 * factor, 0, 10_630 / (1000 + 525 * factor)))
    assert result(tables, "source", "removed") == approx((1155, 1155 * factor, 0, 11_260 / (1000 + 1155 * factor)))


def test_by_timing(tables):
    within = 105 * 0.01 + 210 * 0.02 + 210 * 0.03
    assert result(tables, "timing", "kept")[:2] == approx((525, within))
    assert result(tables, "timing", "removed")[:2] == approx((1155, within + 630 * 0.2))


def test_basel_takes_carryforwards_off_capital(tables):
    out = 1155 * 420 / 1365
    charge = 0.004 * (1260 - out)
    assert result(tables, "basel", "removed") == approx((1260 - out, charge, out, (11_260 - out) / (1000 + charge)))


def test_a_loss_counts_when_it_is_used_and_only_if_it_is_admitted(tables):
    # Year 1 saves 420 with the operating loss, and the next two 210 each. None of the capital loss is admitted.
    assert result(tables, "timing", "kept", "L")[:2] == approx((840, 420 * 0.01 + 210 * 0.02 + 210 * 0.03))
    assert result(tables, "basel", "kept", "L")[2] == approx(840 * 210 / 1050)


def test_a_part_with_no_factor_leaves_the_charge_unknown(tables):
    assert result(tables, "source", "kept", "B")[1] is None
    assert tables["findings"].filter(code="factor_missing").select("company_id", "subject").rows() == [("B", "source")]
    assert set(tables["rbc"]["method"]) == {"dtabg", "dtabg_uncapped", "naic"}


def test_a_part_of_another_charge_is_an_error():
    with pytest.raises(DtaflowError, match="The timing charge has no part 'pension'"):
        calculate(charge_factors=rows({"timing": {"pension": 0.1}}))


def test_the_dta_by_source_adds_companies_and_no_group(tables):
    assert tables["dta_by_source"].filter(segment="pc").select("source", "companies", "gross_dta", "dtl").rows() == [
        ("credit_carryforward", 1, 50, 0),
        ("investments", 2, 0, 420),
        ("loss_carryforward", 2, 840, 0),
        ("other", 2, 420, 0),
        ("unpaid_losses", 2, 1680, 0),
    ]
    assert one(tables["dta_by_source"], segment="pc", source="other")["share_of_gross_dta"] == approx(420 / 2990)
