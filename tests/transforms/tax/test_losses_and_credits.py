"""The tax engine's rules, each through the admissibility test, with the working beside the figure."""

from batch_support import Batch, each, given
from pytest import approx
from workpaper_support import LARGE, before, credit, forecast, item, loss, paid

CASES = Batch()
STEADY = before(1000, 1000, 1000)

CAPITAL = {"character": "capital"}


def large(items, years, **changes):
    return CASES.workpaper(items, years, **LARGE | changes)


def realized(case):
    return case.result["future_dta"]


def limited(limit, changed):
    return {"section_382_limit": limit, "ownership_change_year": changed}


@given(
    case=CASES.workpaper(
        [loss(5000, 2024, 50, 50, 50), item(4000)], forecast(2000, 2000, 2000), valuation_allowance_ordinary=840
    )
)
def test_a_loss_keeps_to_its_own_schedule(case):
    assert case.result["net_admitted_dta"] == approx(3 * 50 * 0.21)


@given(case=large([loss(5000, 2024, 50, 0, 20), loss(7, 2023)], before(0, 0, 2000)))
def test_what_a_year_leaves_of_a_schedule_carries_on(case):
    assert realized(case) == approx(0.21 * (70 + 7))


@given(
    case=large(
        [loss(100_000, 2023), loss(80_000, 2023, **CAPITAL)],
        forecast(100_000, 0, 0, gains=[60_000, 0, 0]),
        year=2023,
        **limited(100_000, 2023),
    )
)
def test_section_382_goes_to_capital_losses_first(case):
    # 26 CFR 1.383-1(f), Example 1: of 100,000, capital takes 60,000 and the operating loss 40,000.
    assert (case.result["future_dta_capital"], case.result["future_dta_ordinary"]) == approx((12_600, 8400))


@each(
    ("changed", "incomes", "used"),
    [
        (2022, (1000, 1000, 1000), 300 + 40),  # The loss of 2023 is free, and nothing is left of earlier limits.
        (2023, (1000, 1000, 1000), 300),
        (2024, (0, 0, 1000), 300),  # Two years' limits carry on.
        (2025, (150, 1000, 1000), 150 + 200),  # The limit starts in 2026.
    ],
    lambda row: large([loss(5000, 2021), loss(40, 2023)], before(*row.incomes), **limited(100, row.changed)),
)
def test_section_382_covers_losses_up_to_the_change_from_the_year_after(case, changed, incomes, used):
    assert realized(case) == approx(0.21 * used)


@given(
    case=large(
        [loss(5000, 2023), loss(5000, 2023, **CAPITAL)], before(1000, 0, 0, gains=[0, 500]), **limited(100, 2024)
    )
)
def test_a_capital_loss_gets_only_the_limit_that_operating_losses_left(case):
    # The operating loss takes the first year's 100, so the second year's gain of 500 meets 100, not 200.
    assert realized(case) == approx(0.21 * 200)


@given(
    no_year=CASES.workpaper([loss(5000, 2024)], STEADY, section_382_limit=100),
    no_limit=CASES.workpaper([loss(5000, 2024)], STEADY, ownership_change_year=2024),
    earlier=CASES.workpaper([loss(5000, 2024)], STEADY, ownership_change_year=2023),
)
def test_half_of_an_ownership_change_is_never_passed_over(no_year, no_limit, earlier):
    assert (realized(no_year), "ownership_change_assumed" in no_year.codes) == (approx(63), True)
    assert (realized(no_limit), "loss_limit_unknown" in no_limit.codes) == (approx(630), True)
    assert earlier.all_codes == set()


@given(
    case=large(
        [loss(20_000, 2023), item(24_000, 0, 24_000, **CAPITAL)],
        paid(0, 0, 0) | forecast(0, 20_000, 0, gains=[24_000, -24_000, 0]),
        year=2023,
    )
)
def test_a_capital_carryback_frees_the_operating_loss_that_it_displaces(case):
    # 26 CFR 1.1212-1(a)(3)(iv), Example 5: all 24,000 goes back, and the 20,000 moves on to the next year.
    assert realized(case) == approx(0.21 * 44_000)


@given(
    later_income=large([item(100, 0, 100, **CAPITAL)], before(-70, 0, 500, gains=[100]), segment="life"),
    later_gain=large([item(100, 0, 100, **CAPITAL)], before(-70, 0, 0, gains=[100, 0, 500]), segment="life"),
)
def test_a_capital_carryback_cannot_deepen_a_years_loss(later_income, later_gain):
    # The first year's gain of 100 has met an operating loss of 70, so 30 goes back, and 70 on to the third year.
    assert realized(later_income) == approx(0.21 * 30)
    assert realized(later_gain) == approx(0.21 * 100)


@given(
    from_2017=large([loss(400, 2017), loss(5000, 2019)], before(1000, 0, 0), segment="life"),
    from_2018=large([loss(400, 2018), loss(5000, 2019)], before(1000, 0, 0), segment="life"),
)
def test_the_80_percent_limit_is_of_what_older_losses_leave(from_2017, from_2018):
    assert realized(from_2017) == approx(0.21 * 880)
    assert realized(from_2018) == approx(0.21 * 800)


@given(case=large([loss(100, 2020), loss(100, 2005)], before(100, 100, 0)))
def test_the_loss_that_ends_first_is_used_first(case):
    assert realized(case) == approx(0.21 * 200)


@each(
    ("status", "origin", "years_left"),
    [(status, *dates) for status in ("nonlife", "other") for dates in [(1995, 0), (1997, 2), (1998, 3)]],
    lambda row: large(
        [loss(1e6, row.origin)],
        forecast(1000, 1000, 1000),
        year=2010,
        prior_adjusted_surplus=1e8,
        tax_status=row.status,
    ),
)
def test_a_loss_from_before_1998_had_15_years(case, status, origin, years_left):
    assert realized(case) == approx(350 * years_left)


@given(
    expired=CASES.workpaper([loss(5000, 2019, **CAPITAL), item(5000, kind="taxable", **CAPITAL)], forecast(0, 0, 0)),
    alive=CASES.workpaper([loss(5000, 2020, **CAPITAL)], forecast(0, 0, 0)),
)
def test_an_expired_carryforward_is_no_asset(expired, alive):
    result = expired.result
    assert (result["gross_dta"], result["net_admitted_dta"], expired.all_codes) == (0, approx(-1050), {"loss_expired"})
    assert alive.result["gross_dta"] == approx(1050)


@each(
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
    lambda row: CASES.workpaper([credit(30, row.origin, row.kind, 10, 10, 10)], STEADY, year=row.year),
)
def test_credits_expire_by_their_type(case, kind, origin, year, gross, used):
    result, found = case.result, case.codes
    assert (result["gross_dta"], result["future_dta"], "credit_expired" in found) == (gross, approx(used), not gross)


HOUSING = credit(3e6, 2023, "general_business", 3e6)


@given(
    alone=large([HOUSING], forecast(1e7, 0, 0), segment="life"),
    with_foreign=large([HOUSING, credit(1e6, 2023, "foreign", 1e6)], forecast(1e7, 0, 0)),
    with_minimum_tax=large([HOUSING, credit(1e6, 2023, "minimum_tax", 1e6)], forecast(1e7, 0, 0)),
    small_tax=large([HOUSING], forecast(100_000, 0, 0)),
)
def test_business_credits_leave_a_quarter_of_the_tax_over_25000(alone, with_foreign, with_minimum_tax, small_tax):
    assert realized(alone) == approx(2_100_000 - 0.25 * 2_075_000)
    # Foreign credits come first, and lower the tax that sets the limit.
    assert realized(with_foreign) == approx(1e6 + 1_100_000 - 0.25 * 1_075_000)
    assert realized(with_minimum_tax) == approx(2_100_000)
    assert realized(small_tax) == approx(21_000)


@given(case=large([credit(50, 2023, None, 30, 0, 5)], before(0, 1000, 1000)))
def test_a_credit_counts_only_in_its_scheduled_year(case):
    assert realized(case) == approx(5)


@given(
    unscheduled=CASES.workpaper([credit(300, 2023, "foreign")], STEADY),
    written_off=CASES.workpaper([credit(300, 2023, "foreign")], STEADY, valuation_allowance_ordinary=300),
    undated=CASES.workpaper([loss(1000, None)], STEADY, **limited(100, 2022)),
)
def test_a_credit_with_no_schedule_and_an_undated_loss_under_a_limit_are_pointed_out(unscheduled, written_off, undated):
    assert unscheduled.all_codes == {"credit_not_scheduled"}
    assert written_off.all_codes == set()
    assert "loss_escapes_limit" in undated.codes
