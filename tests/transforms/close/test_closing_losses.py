"""Losses and credits that a close uses, carries back or lets expire, on invented companies."""

from close_support import TOTALS, adjustment, paid, two_years
from pytest import approx
from workpaper_support import credit, forecast, loss

uses_loss = two_years(
    "life-loss", "life", {"Loss": loss(2000, 2021)}, {}, pretax_income=1000, years=forecast(1000, 1000, 1000)
)


def test_a_life_company_uses_80_percent_of_its_income():
    assert uses_loss("tax_provision", TOTALS) == approx((42, -168, 210))
    assert uses_loss("carryforwards", "opening used closing last_year") == (2000, 800, 1200, None)
    assert uses_loss("admissibility", "gross_dta") == approx(273)
    assert uses_loss("carryforwards", "opening used closing", year=2023) == (None, None, 2000)


goes_back = two_years(
    "back", "pc", {}, {}, pretax_income=-3000, years=paid([999, 210, 105]) | forecast(1000, 1000, 1000)
)


def test_a_loss_goes_back_two_years_and_then_forward():
    assert goes_back("tax_provision", f"taxable_income {TOTALS}") == approx((-3000, -315, 315, -630))
    assert goes_back("carryforwards", "origin_year added closing last_year") == (2024, 1500, 1500, 2044)
    assert goes_back.rows("recoverable_tax")["total"].to_list() == [0, 0, 0]
    assert goes_back("admissibility", "carryback_dta") == 0


expires = two_years(
    "expires",
    "pc",
    {"Capital loss": loss(1000, 2019, character="capital")},
    {},
    last={"valuation_allowance_capital": 210},
    pretax_income=1000,
)


def test_a_loss_expires_under_its_allowance():
    assert expires("tax_provision", f"{TOTALS} unexplained") == approx((210, 0, 210, 0))
    assert expires("carryforwards", "expired closing") == (1000, 0)
    assert expires.lines() == approx({"statutory_rate": 210, "allowance": -210, "expired": 210, "rate_change": 0})


CREDITS = {
    "Housing credit": adjustment("credit", 3e6, credit_type="general_business"),
    "Canadian branch": adjustment("foreign_tax", 50_000),
}
credits = two_years("credits", "life", {}, {}, pretax_income=1e7, adjustments=CREDITS)
sold_credits = two_years("sold", "life", {}, {}, pretax_income=1e7, adjustments=CREDITS, parent_pays_for_losses=True)
listed_credits = two_years(
    "listed", "life", {"Old": credit(100, 2020, "foreign")}, {"Old": credit(40, 2020, "foreign")}, pretax_income=1000
)


def test_a_business_credit_keeps_to_its_limit():
    # 2,100,000 less 25% of 2,075,000 is 1,581,250.
    assert credits("tax_provision", f"{TOTALS} unexplained") == approx((568_750, 1_418_750, -850_000, 0))
    assert credits("carryforwards", "credit_type closing last_year") == ("general_business", 1_418_750, 2044)
    assert credits("recoverable_tax", "total", tax_year=2024) == 518_750
    assert sold_credits("tax_provision", TOTALS) == approx((-850_000, 0, -850_000))
    assert listed_credits("tax_provision", TOTALS) == approx((150, -60, 210))
    assert "carryforward_mismatch" in listed_credits.codes()


capital_back = two_years(
    "capital-back", "life", {}, {}, pretax_income=1000, realized_gains=-900, years=paid([], [42, 21, 0])
)
capital_used = two_years(
    "capital-used", "pc", {"Loss": loss(300, 2022, character="capital")}, {}, pretax_income=-400, realized_gains=1000
)


def test_a_capital_loss_offsets_only_gains():
    assert capital_back("tax_provision", f"taxable_income capital_gains_tax {TOTALS}") == approx(
        (1000, -63, 147, 126, 21)
    )
    assert capital_back("carryforwards", "character closing last_year") == ("capital", 600, 2029)


def test_the_tax_on_gains_may_exceed_the_whole():
    assert capital_used("tax_provision", "capital_gains_tax current_tax") == approx((147, 63))
    note = capital_used.lines("note9", "total")
    assert [note[f"C1({line})"] for line in "adeg"] == approx([-84, 210, -63, 63])
    assert capital_used("recoverable_tax", "ordinary capital", tax_year=2024) == approx((0, 63))
