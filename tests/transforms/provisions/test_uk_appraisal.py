"""Sections B 3 and D print no figures, so these invented offices are tested by working and by identities."""

import polars as pl
import pytest
from pytest import approx
from support import calculate, one, rows_of, write_csv

import dtaflow

USUAL = {"basic_rate": 0.25, "corporation_rate": 0.35, "taxable_income": 1000, "expenses": 0, "discount_rate": 0.1}
USUAL |= {"unfranked_profit": 0, "shareholder_fii": 0, "pretax_earnings": 400}
ANNUITY = 1 / 1.1 + 1 / 1.21
EXCESS, GROSS = {"excess_e_brought_forward": 1600}, {"gross_discount_rate": 0.1}
NEW = {"expenses": 600, "pretax_earnings": 450}
BAD_FUNDS = {
    "late": ({"start": 1991}, "starts in another year"),
    "short": ({"years": 1}, "ends sooner"),
    "richer": ({"first": EXCESS}, "another excess_e_brought_forward"),
    "priced": ({"selling_rate": 0.2}, "another selling_rate"),
    "chained": ({"open_fund_id": "open"}, "names an open fund itself"),
}


def office(name, first=None, years=2, start=1990, **every):
    rows = [USUAL | {"office_id": name, "year": start + n} | every for n in range(years)]
    return [rows[0] | (first or {}), *rows[1:]]


@pytest.fixture(scope="module")
def tables():
    offices = [
        office("kept", EXCESS | {"open_fund_id": "open", "shareholder_assets": 50}),
        office("sold", EXCESS | {"open_fund_id": "open", "selling_rate": 0.12}),
        office("open", EXCESS, **NEW),
        office("closed", EXCESS | GROSS | {"open_fund_id": "copy"}),
        office("copy", EXCESS | GROSS),
        office("covered", GROSS, unfranked_profit=1000, pretax_earnings=650),
        office("stranded", GROSS, years=3),
        office("paying", dividend=100),
        office("loss", GROSS, pretax_earnings=100),
        office("franked", GROSS, years=1, expenses=2000, fii=600, pretax_earnings=400),
        office("unknown", GROSS | EXCESS | {"taxable_income": None, "selling_rate": 0.1}),
        office("half gross", GROSS | EXCESS | {"open_fund_id": "open"}),
        office("unvalued", pretax_earnings=None),
        office("of nothing", {"open_fund_id": "typo"}),
        *(office(f"of {name}", {"open_fund_id": name}) + office(name, **how) for name, (how, _) in BAD_FUNDS.items()),
    ]
    return calculate(uk_offices=[row for rows in offices for row in rows])


def value(tables, name, basis="in_force", investor="net"):
    return one(tables["uk_appraisal"], office_id=name, basis=basis, investor=investor)


def test_in_force_basis_relieves_excess_e_first(tables):
    # Tax is 250 a year without excess E, and 0 then 100 with it.
    kept = value(tables, "kept")
    assert (kept["in_force_value"], kept["excess_e_value"]) == approx((150 * ANNUITY, 250 / 1.1 + 150 / 1.21))
    assert kept["embedded_value"] == approx(50 + 400 / 1.1 + 300 / 1.21)
    assert kept["excess_e_value"] == approx(one(tables["uk_excess_e_value"], office_id="kept")["present_value"])


def test_open_fund_basis_relieves_it_last(tables):
    # New expenses leave I-E of 400 a year, so excess E saves 100 a year and no tax is paid.
    in_force, open_fund = value(tables, "kept"), value(tables, "kept", "open_fund")
    assert open_fund["embedded_value"] == approx(50 + (150 + 100) * ANNUITY)
    assert (in_force["appraisal_value"], open_fund["appraisal_value"]) == approx((50 + 450 * ANNUITY,) * 2)
    assert open_fund["new_business_value"] == approx((50 + 0.25 * 600) * ANNUITY)
    assert in_force["new_business_value"] == approx(50 / 1.1 + 150 / 1.21)


def test_the_selling_rate_is_a_floor(tables):
    assert value(tables, "sold")["excess_e_value"] == approx(250 / 1.1 + 150 / 1.21)
    floored = value(tables, "sold", "open_fund")
    assert (floored["excess_e_value"], floored["appraisal_value"]) == approx((192, 350 * ANNUITY + 192))


def test_no_new_business_is_worth_nothing(tables):
    assert tables["uk_appraisal"].filter(office_id="closed")["new_business_value"].to_list() == approx([0] * 4)


def test_a_gross_investor_gains_the_credit_only_where_act_is_offset(tables):
    assert value(tables, "covered")["embedded_value"] == approx(300 * ANNUITY)
    assert value(tables, "covered", investor="gross")["embedded_value"] == approx(300 / 0.75 * ANNUITY)
    assert value(tables, "stranded", investor="gross")["embedded_value"] == approx(150 * (ANNUITY + 1 / 1.331))
    assert value(tables, "loss", investor="gross")["embedded_value"] == approx(-150 * ANNUITY)
    assert value(tables, "paying")["embedded_value"] == approx((150 - 25) * ANNUITY)


def test_full_distribution_allows_for_the_tax_that_it_causes(tables):
    # A dividend D loses credits of D/4 and bears ACT of D/4, so 400 - D/2 = 3D/4.
    year = one(tables["uk_earnings"], office_id="franked", investor="gross")
    assert (year["dividend"], year["tax"], year["tax_credit"], year["earnings"]) == approx((320, 160, 80, 320))


def test_what_is_unknown_stays_null(tables):
    assert tables["uk_appraisal"].filter(office_id="unknown")["embedded_value"].to_list() == [None, None]
    assert value(tables, "paying")["appraisal_value"] is None
    assert value(tables, "half gross", investor="gross")["appraisal_value"] is None
    assert one(tables["findings"], field="gross_discount_rate")["subject"] == "half gross"
    assert tables["uk_appraisal"].filter(pl.col("office_id").is_in(["unvalued", "open"])).is_empty()


@pytest.mark.parametrize(("name", "why"), [("nothing", "not among"), *((n, w) for n, (_, w) in BAD_FUNDS.items())])
def test_an_open_fund_that_does_not_match_is_not_used(tables, name, why):
    assert why in one(tables["findings"], code="open_fund_not_used", subject=f"of {name}")["message"]
    result = value(tables, f"of {name}")
    assert (result["embedded_value"], result["appraisal_value"]) == (approx(150 * ANNUITY), None)


def test_bad_offices_go_aside_and_an_open_fund_can_come_later():
    bad = office("gap", {"pretax_earnings": None}) + office("no rate", discount_rate=None)
    bad += office("itself", {"open_fund_id": "itself"}) + office("two", {"selling_rate": 0.1}, selling_rate=0.2)
    result = dtaflow.run(write_csv("offices.csv", office("good", {"open_fund_id": "open"}) + bad))
    assert dict(result.findings.filter(severity="error").select("subject", "field").rows()) == {
        "gap": "pretax_earnings",
        "no rate": "discount_rate",
        "itself": "open_fund_id",
        "two": "selling_rate",
    }
    dtaflow.run(write_csv("open.csv", office("open", **NEW)))
    assert rows_of("SELECT office_id, appraisal_value FROM mart.uk_appraisal") == [("good", approx(350 * ANNUITY))] * 2
