"""Invented workpapers that lack a year, give a trial balance, or take their Tax DAC from premiums."""

from close_support import CLOSES, RESERVES, TOTALS, adjustment, at, bases, deductible
from pytest import approx
from workpaper_support import before, forecast

alone = CLOSES.add("alone", "pc", at(2024, RESERVES, {"Meals": adjustment("permanent", 1)}, pretax_income=100))
gap = CLOSES.add("gap", "pc", at(2022, RESERVES), at(2024, RESERVES, pretax_income=100))
as_before = CLOSES.add(
    "before", "pc", *(at(y, RESERVES, years=before(500, 500, 500), dta_in_surplus=0) for y in (2023, 2024))
)


def test_a_missing_year_gives_nulls_and_a_finding():
    for case in (alone, gap):
        assert case("tax_provision", TOTALS) == (None, None, None)
        assert case("deferred_items", "opening through_income rate_change closing") == (None, None, None, 21)
        assert "prior_year_missing" in case.codes()
        assert case.rows("journal").is_empty()
    assert "close_incomplete" in alone.codes()


def test_workpapers_alone_bring_no_noise():
    assert as_before.codes() == as_before.codes(year=2023) == set()
    assert as_before("tax_provision", TOTALS) == (None, 0, None)


trial_balance = CLOSES.add(
    "trial-balance",
    "pc",
    at(
        2024,
        {
            "Unpaid losses": bases(-9200, -8786, reversal_years=6),
            "Nonadmitted assets": bases(0, 240, reversal_years=1),
            "Common stocks": bases(2100, 1620, character="capital"),
            "Cash": bases(5, 5),
        },
        years=forecast(5000, 5000, 5000),
    ),
)


def test_a_trial_balance():
    # 414 + 240 deductible, and 480 taxable. 3 x 69 + 240 reverses in time.
    assert trial_balance("admissibility", "gross_dta dtl realizable_dta") == approx((137.34, 100.8, 93.87))
    assert trial_balance("deferred_items", "closing", item="Cash") == 0


DAC = {"DAC": {"kind": "tax_dac"}}
fed = CLOSES.add(
    "fed",
    "life",
    at(2023, DAC, premiums={"other_life": 3e8}),
    at(2024, DAC, premiums={"other_life": 0}, pretax_income=5e6),
    at(2025, DAC | RESERVES, years=before(1, 1, 1)),
)
typed = CLOSES.add("typed", "life", at(2024, {"DAC": deductible(100)}, premiums={"other_life": 3e8}))


def test_tax_dac_feeds_a_workpaper_only_when_asked():
    # 9.2% of 300m over 15 years from mid-year is 1.84m a year.
    columns = "opening_difference closing_difference reversal_1 note9_line"
    assert fed("deferred_items", columns, year=2024) == approx((26.68e6, 24.84e6, 1.84e6, "C2(a)5"))
    assert fed("tax_provision", "taxable_income", year=2024) == approx(5e6 - 1.84e6)
    assert typed("note9", "total", line="A1(a)") == 21


def test_a_workpaper_with_unknown_tax_dac_gives_no_figure():
    assert "tax_dac_unknown" in fed.codes()
    assert fed.rows("admissibility").is_empty()
