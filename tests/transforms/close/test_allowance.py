"""What supports the DTA, on invented companies."""

import pytest
from close_support import Companies, at, deductible, taxable
from pytest import approx
from workpaper_support import before, credit, forecast, loss, paid

ALL = Companies()
NOTHING, PLENTY = before(0, 0, 0), before(5000, 5000, 5000)
IMPAIRED = {"Impairments": deductible(3000, 1000, 1000, 1000, character="capital")}
SOURCES = "from_taxable_differences from_carryback from_forecast from_strategies indicated_allowance"

# The segment, items, tax years and statement; then the ordinary and the capital amounts that nothing supports.
CASES = {
    "profits cover everything": ("life", [deductible(3000, 100, 100, 100)], PLENTY, {}, 0, 0),
    "a loss has two years left": ("pc", [loss(5000, 2006)], before(1000, 1000, 1000), {}, 3000, 0),
    "a life loss takes 80%": ("life", [loss(5000, 2022), taxable(5000)], NOTHING, {}, 1000, 0),
    "no gains": ("life", [*IMPAIRED.values()], PLENTY, {}, 0, 3000),
    "the last year repeats": ("pc", [loss(5000, 2010)], before(0, 0, 1000), {}, 1000, 0),
    "a longer forecast": ("pc", [loss(5000, 2010)], before(0, 0, 1000, 500, 0), {}, 3500, 0),
    "after reversals": ("pc", [loss(5000, 2010), deductible(300, 0, 0, 300)], forecast(0, 0, 700), {}, 1300, 0),
    "a small income for ever": ("life", [loss(1e6, 2022), deductible(1e6)], before(1, 1, 1), {}, 0, 0),
    "unscheduled is too late": ("pc", [loss(1000, 2007), taxable(1000)], NOTHING, {}, 1000, 0),
    "unscheduled is in time": ("pc", [loss(1000, 2008), taxable(1000)], NOTHING, {}, 0, 0),
    "scheduled is in time": ("pc", [loss(1000, 2007), taxable(1000, 0, 600)], NOTHING, {}, 400, 0),
    "run off too slowly": ("pc", [loss(1000, 2009), taxable(1000, reversal_years=10)], NOTHING, {}, 500, 0),
    "reversals are in the forecast": (
        "pc",
        [loss(5000, 2006), taxable(2000, 1000, 1000)],
        before(1000, 1000, 0),
        {},
        3000,
        0,
    ),
    "a difference is not cut to 80%": ("life", [deductible(900, 300, 300, 300), taxable(900)], NOTHING, {}, 0, 0),
    "a difference goes before a life loss": (
        "life",
        [loss(5000, 2022), deductible(1000), taxable(5000)],
        NOTHING,
        {},
        1800,
        0,
    ),
    "forecast losses do no harm": ("life", [deductible(900), taxable(900)], before(-5000, -5000, -5000), {}, 0, 0),
    "a gain serves capital first": (
        "pc",
        [deductible(500), deductible(700, character="capital"), taxable(1000, character="capital")],
        NOTHING,
        {},
        200,
        0,
    ),
    "ordinary cannot serve capital": ("pc", [deductible(700, character="capital"), taxable(1000)], NOTHING, {}, 0, 700),
    "carryback of two years": ("pc", [deductible(3000)], paid(210, 210, 105) | NOTHING, {}, 1500, 0),
    "no carryback for life": ("life", [deductible(3000)], paid(210, 210, 105) | NOTHING, {}, 3000, 0),
    "no carryback of a loss": ("pc", [loss(3000, 2020)], paid(210, 210, 105) | NOTHING, {}, 3000, 0),
    "the parent's limit": ("pc", [deductible(3000)], paid(210, 210) | NOTHING, {"parent_refund_limit": 21}, 2900, 0),
    "section 382": (
        "pc",
        [loss(5000, 2014)],
        PLENTY,
        {"section_382_limit": 100, "ownership_change_year": 2020},
        4000,
        0,
    ),
    "section 382 and a taxable difference": (
        "pc",
        [loss(5000, 2014), taxable(9000)],
        NOTHING,
        {"section_382_limit": 100, "ownership_change_year": 2020},
        4000,
        0,
    ),
    "section 382 for ever": (
        "life",
        [loss(5000, 2019)],
        PLENTY,
        {"section_382_limit": 10, "ownership_change_year": 2020},
        0,
        0,
    ),
    "a credit has one year left": ("pc", [credit(420, 2015, "foreign")], before(1000, 1000, 1000), {}, 1000, 0),
}
RESULTS = {
    name: ALL.add(
        name, segment, at(2024, {f"item {n}": item for n, item in enumerate(items)}, years=years, **statement)
    )
    for name, (segment, items, years, statement, *_) in CASES.items()
}


@pytest.mark.parametrize("name", CASES)
def test_the_indicated_allowance(name):
    indicated = [
        RESULTS[name]("allowance_support", "indicated_allowance", character=c) for c in ("ordinary", "capital")
    ]
    assert indicated == approx([0.21 * amount for amount in CASES[name][-2:]], abs=1e-5)
    assert ("allowance_indicated" in RESULTS[name].codes()) == any(CASES[name][-2:])


def test_what_expires_unused():
    assert RESULTS["a loss has two years left"]("allowance_support", "expires_unused", character="ordinary") == approx(
        630
    )
    assert RESULTS["a life loss takes 80%"]("allowance_support", "expires_unused", character="ordinary") == 0


every_source = ALL.add(
    "sources",
    "pc",
    at(
        2024,
        {"Reserves": deductible(2000), "Discount": taxable(100)},
        years=paid(42) | before(300, 0, 0) | {2: {"income_before_reversals": 0, "strategy_income": 400}},
        valuation_allowance_ordinary=210,
    ),
)


def test_each_source_adds_to_those_before():
    assert every_source("allowance_support", SOURCES, character="ordinary") == approx((21, 42, 63, 84, 210))
    assert "allowance_indicated" not in every_source.codes()
    assert every_source("note9", "ordinary", line="A4(a)2") == approx(84 / 210)


def three_years(name, *incomes):
    earlier = [at(year, pretax_income=income) for year, income in zip((2022, 2023), incomes, strict=False)]
    return ALL.add(name, "life", *earlier, at(2024, {"Loss": loss(5000, 2022)}, years=PLENTY, pretax_income=1000))


bad, even, unknown = three_years("bad", -4000, -2000), three_years("even", -400, -600), three_years("?", None, -2000)
no_forecast = ALL.add("no forecast", "life", at(2024, {"Loss": loss(5000, 2022)}))


def test_three_years_losses_set_the_forecast_aside():
    found = [
        case("allowance_support", "cumulative_loss indicated_allowance", character="ordinary")
        for case in (bad, even, unknown, no_forecast)
    ]
    assert found == [(True, 1050), (False, 0), (None, 0), (None, None)]


def planning(name, gain):
    return ALL.add(
        name,
        "life",
        at(
            2024,
            IMPAIRED,
            years={k: row | {"strategy_gain": 1000, "gain_before_reversals": gain} for k, row in PLENTY.items()},
        ),
    )


planned, half_needed = planning("planned", None), planning("half", 500)


def test_a_planning_strategy_supports_and_admits_the_impairments():
    assert planned("allowance_support", SOURCES, character="capital") == approx((0, 0, 0, 630, 0))
    assert planned("admissibility", "net_admitted_dta") == approx(630)
    assert no_forecast("note9", "ordinary", line="A4(a)2") is None
    for case, share in ((planned, 1), (half_needed, 0.5)):
        assert [case("note9", "capital", line=f"A4(a){n}") for n in (1, 2, 3, 4)] == approx([630, share, 630, share])
