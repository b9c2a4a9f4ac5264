"""The tax engine's rules, each through the admissibility test, with the working beside the figure."""

import pytest
from pytest import approx
from workpaper_support import LARGE, before, credit, forecast, item, loss, paid, workpaper

CAPITAL = {"character": "capital"}


def realized(items, years, **changes):
    return workpaper(items, years, **LARGE | changes)[0]["future_dta"]


def test_a_loss_keeps_to_its_own_schedule():
    items = [loss(5000, 2024, 50, 50, 50), item(4000)]
    result, _ = workpaper(items, forecast(2000, 2000, 2000), valuation_allowance_ordinary=840)
    assert result["net_admitted_dta"] == approx(3 * 50 * 0.21)


def test_what_a_year_leaves_of_a_schedule_carries_on():
    assert realized([loss(5000, 2024, 50, 0, 20), loss(7, 2023)], before(0, 0, 2000)) == approx(0.21 * (70 + 7))


def test_section_382_goes_to_capital_losses_first():
    # 26 CFR 1.383-1(f), Example 1: of 100,000, capital takes 60,000 and the operating loss 40,000.
    items = [loss(100_000, 2023), loss(80_000, 2023, **CAPITAL)]
    limit = {"year": 2023, "section_382_limit": 100_000, "ownership_change_year": 2023}
    result, _ = workpaper(items, forecast(100_000, 0, 0, gains=[60_000, 0, 0]), **LARGE | limit)
    assert (result["future_dta_capital"], result["future_dta_ordinary"]) == approx((12_600, 8400))


@pytest.mark.parametrize(
    ("changed", "incomes", "used"),
    [
        (2022, (1000, 1000, 1000), 300 + 40),  # The loss of 2023 is free, and nothing is left of earlier limits.
        (2023, (1000, 1000, 1000), 300),
        (2024, (0, 0, 1000), 300),  # Two years' limits carry on.
        (2025, (150, 1000, 1000), 150 + 200),  # The limit starts in 2026.
    ],
)
def test_section_382_covers_losses_up_to_the_change_from_the_year_after(changed, incomes, used):
    items = [loss(5000, 2021), loss(40, 2023)]
    assert realized(items, before(*incomes), section_382_limit=100, ownership_change_year=changed) == approx(
        0.21 * used
    )


def test_a_capital_loss_gets_only_the_limit_that_operating_losses_left():
    # The operating loss takes the first year's 100, so the second year's gain of 500 meets 100, not 200.
    items = [loss(5000, 2023), loss(5000, 2023, **CAPITAL)]
    limit = {"section_382_limit": 100, "ownership_change_year": 2024}
    assert realized(items, before(1000, 0, 0, gains=[0, 500]), **limit) == approx(0.21 * 200)


def test_half_of_an_ownership_change_is_never_passed_over():
    items, years = [loss(5000, 2024)], before(1000, 1000, 1000)
    result, found = workpaper(items, years, section_382_limit=100)
    assert (result["future_dta"], "ownership_change_assumed" in found) == (approx(63), True)
    result, found = workpaper(items, years, ownership_change_year=2024)
    assert (result["future_dta"], "loss_limit_unknown" in found) == (approx(630), True)
    assert workpaper(items, years, ownership_change_year=2023)[1] == set()


def test_a_capital_carryback_frees_the_operating_loss_that_it_displaces():
    # 26 CFR 1.1212-1(a)(3)(iv), Example 5: all 24,000 goes back, and the 20,000 moves on to the next year.
    items = [loss(20_000, 2023), item(24_000, 0, 24_000, **CAPITAL)]
    years = paid(0, 0, 0) | forecast(0, 20_000, 0, gains=[24_000, -24_000, 0])
    assert realized(items, years, year=2023) == approx(0.21 * 44_000)


def test_a_capital_carryback_cannot_deepen_a_years_loss():
    # The first year's gain of 100 has met an operating loss of 70, so 30 goes back, and 70 on to the third year.
    items = [item(100, 0, 100, **CAPITAL)]
    assert realized(items, before(-70, 0, 500, gains=[100]), segment="life") == approx(0.21 * 30)
    assert realized(items, before(-70, 0, 0, gains=[100, 0, 500]), segment="life") == approx(0.21 * 100)


def test_the_80_percent_limit_is_of_what_older_losses_leave():
    assert realized([loss(400, 2017), loss(5000, 2019)], before(1000, 0, 0), segment="life") == approx(0.21 * 880)
    assert realized([loss(400, 2018), loss(5000, 2019)], before(1000, 0, 0), segment="life") == approx(0.21 * 800)


def test_the_loss_that_ends_first_is_used_first():
    assert realized([loss(100, 2020), loss(100, 2005)], before(100, 100, 0)) == approx(0.21 * 200)


@pytest.mark.parametrize(("origin", "years_left"), [(1995, 0), (1997, 2), (1998, 3)])
@pytest.mark.parametrize("status", ["nonlife", "other"])
def test_a_loss_from_before_1998_had_15_years(status, origin, years_left):
    changes = {"year": 2010, "prior_adjusted_surplus": 1e8, "tax_status": status}
    assert realized([loss(1e6, origin)], forecast(1000, 1000, 1000), **changes) == approx(350 * years_left)


def test_an_expired_carryforward_is_no_asset():
    items = [loss(5000, 2019, **CAPITAL), item(5000, kind="taxable", **CAPITAL)]
    result, found = workpaper(items, forecast(0, 0, 0))
    assert (result["gross_dta"], result["net_admitted_dta"], found) == (0, approx(-1050), {"loss_expired"})
    assert workpaper([loss(5000, 2020, **CAPITAL)], forecast(0, 0, 0))[0]["gross_dta"] == approx(1050)


@pytest.mark.parametrize(
    ("kind", "origin", "year", "gross", "used"),
    [
        ("general_business", 2004, 2024, 0, 0),
        ("general_business", 2005, 2024, 30, 10),
        ("general_business", 1997, 2013, 0, 0),
        ("foreign", 2014, 2024, 0, 0),
        ("foreign", 2016, 2024, 30, 20),
        ("foreign", 1998, 2005, 0, 0),
        ("foreign", 1999, 2003, 30, 10),
        ("foreign", 1999, 2004, 30, 10),
        ("minimum_tax", 1990, 2024, 30, 30),
        (None, 1990, 2024, 30, 30),
    ],
)
def test_credits_expire_by_their_type(kind, origin, year, gross, used):
    result, found = workpaper([credit(30, origin, kind, 10, 10, 10)], before(1000, 1000, 1000), year=year)
    assert (result["gross_dta"], result["future_dta"], "credit_expired" in found) == (gross, approx(used), not gross)


def test_business_credits_leave_a_quarter_of_the_tax_over_25000():
    housing, years = credit(3e6, 2023, "general_business", 3e6), forecast(1e7, 0, 0)
    assert realized([housing], years, segment="life") == approx(2_100_000 - 0.25 * 2_075_000)
    # Foreign credits come first, and lower the tax that sets the limit.
    foreign = credit(1e6, 2023, "foreign", 1e6)
    assert realized([housing, foreign], years) == approx(1e6 + 1_100_000 - 0.25 * 1_075_000)
    assert realized([housing, credit(1e6, 2023, "minimum_tax", 1e6)], years) == approx(2_100_000)
    assert realized([housing], forecast(100_000, 0, 0)) == approx(21_000)


def test_a_credit_counts_only_in_its_scheduled_year():
    assert realized([credit(50, 2023, None, 30, 0, 5)], before(0, 1000, 1000)) == approx(5)


def test_a_credit_with_no_schedule_and_an_undated_loss_under_a_limit_are_pointed_out():
    years, unscheduled = before(1000, 1000, 1000), [credit(300, 2023, "foreign")]
    assert workpaper(unscheduled, years)[1] == {"credit_not_scheduled"}
    assert workpaper(unscheduled, years, valuation_allowance_ordinary=300)[1] == set()
    limit = {"section_382_limit": 100, "ownership_change_year": 2022}
    assert "loss_escapes_limit" in workpaper([loss(1000, None)], years, **limit)[1]
