"""Every rule can be given a new version, which applies from its own year and no earlier.

The new versions and the companies are invented. Each expected figure is worked beside it.
"""

import pytest
from polars.testing import assert_frame_equal
from pytest import approx
from support import COMPANY, SAMPLE, calculate, one

import dtaflow
from dtaflow.transforms.rules import rule_at, rulebook

NOT_VALUES = ("from_year", "enacted", "meaning", "source", "status")
OTHER_CHOICES = {"ssap101": "ssap10", "parts_a_and_b": "net_admitted"}


@pytest.fixture
def amend(monkeypatch):
    """Give a rule a version from `year`, for one test. It keeps that year's values unless they are given."""

    def add_version(name, year, /, **values):
        new = rule_at(name, year) | values | {"from_year": year, "enacted": year}
        others = [rule for rule in rulebook()[name] if rule["from_year"] != year]
        monkeypatch.setitem(rulebook(), name, sorted([*others, new], key=lambda rule: rule["from_year"]))

    return add_version


def changed(value):
    if isinstance(value, list):
        return [changed(item) for item in value]
    if isinstance(value, str):
        return OTHER_CHOICES[value]
    return value + 1 if isinstance(value, int) else round(0.8 * value + 0.01, 4)


def published(warehouse):
    """Return every published table but the rules themselves."""
    tables = "SELECT table_name FROM information_schema.tables WHERE table_schema = 'mart' AND table_name <> 'rules'"
    names = dtaflow.query(tables, warehouse=warehouse).to_series()
    return {name: dtaflow.query(f"FROM mart.{name} ORDER BY ALL", warehouse=warehouse) for name in names}


@pytest.mark.parametrize(("year", "new_values"), [(2100, True), (2024, False)], ids=["far off", "same values"])
def test_a_new_version_of_every_rule_leaves_the_sample_alone(sample_warehouse, amend, tmp_path, year, new_values):
    rules = dict(rulebook())
    for name, versions in rules.items():
        values = {key: changed(value) for key, value in versions[-1].items() if key not in NOT_VALUES}
        amend(name, year, **(values if new_values else {}))

    dtaflow.run(SAMPLE, engine="local")

    assert dtaflow.query(f"FROM mart.rules WHERE from_year = {year}").height == len(rules)
    expected, actual = published(sample_warehouse), published("dta.duckdb")
    assert actual.keys() == expected.keys() >= {"admissibility", "rbc", "tax_provision", "edta", "calm", "uk_tax"}
    for name, table in expected.items():
        assert_frame_equal(actual[name], table, rel_tol=0, abs_tol=1e-6)
    for company in ("INV301", "INV302"):
        assert company in dtaflow.explain(company)
        assert dtaflow.report(tmp_path / f"{company}.xlsx", company=company).stat().st_size > 0
    assert "<svg" in dtaflow.report(tmp_path / "study.html").read_text("utf-8")


def by_year(table, column, **where):
    return [one(table, year=year, **where)[column] for year in (2024, 2025)]


# The company's adjusted surplus is 1,060 - 60 = 1,000, and so is its TAC without the DTA.
@pytest.mark.parametrize(
    ("rule", "values", "statement", "column", "expected"),
    [
        ("limits.full", {"cap": 0.2}, {}, "surplus_limit", [0.15 * 1000, 0.2 * 1000]),
        ("limits.full", {"years": 2}, {}, "horizon_years", [3, 2]),
        # An ACL of 400 gives a ratio of 250%, which is in the narrower band.
        ("limits.reduced", {"cap": 0.05}, {"acl": 400}, "surplus_limit", [0.1 * 1000, 0.05 * 1000]),
        ("band.rbc", {"full": 2.4}, {"acl": 400}, "surplus_limit", [0.1 * 1000, 0.15 * 1000]),
        ("corporate_rate", {"rate": 0.28}, {}, "tax_rate", [0.21, 0.28]),
    ],
)
def test_the_admissibility_test_takes_each_years_version(amend, rule, values, statement, column, expected):
    amend(rule, 2025, **values)
    tables = calculate(statements=[COMPANY | statement | {"year": year} for year in (2024, 2025)])
    assert by_year(tables["admissibility"], column) == approx(expected)


def test_the_naic_charge_takes_each_years_factor(amend):
    amend("naic_charge.pc", 2025, factor=0.02, own_return_factor=0.02)
    tables = calculate(statements=[COMPANY | {"year": year} for year in (2024, 2025)])
    # Lines 2(a) and 2(b) are 10 and 50.
    assert by_year(tables["rbc"], "dta_charge", method="naic") == approx([0.01 * 60, 0.02 * 60])


def test_the_action_level_takes_each_years_thresholds(amend):
    amend("action_level", 2025, regulatory_action=1.8)
    # A TAC of 1,060 is about 170% of this ACL.
    tables = calculate(statements=[COMPANY | {"year": year, "acl": 625} for year in (2024, 2025)])
    assert by_year(tables["rbc"], "action_level", method="naic") == ["company_action", "regulatory_action"]


def test_each_small_company_layer_keeps_its_own_years_size_and_period(amend):
    amend("tax_dac.small_company", 2025, layer=2_000_000, years=20)
    premium = {"company_id": "A", "product": "other_life", "premium": 1e9, "general_deductions": 5e6}
    years = calculate(premiums=[premium | {"year": year} for year in (2024, 2025)])["tax_dac"]
    # All of 2024's 5m takes 5 years. Of 2025's, 2m takes 20 years and 3m takes 15. A first year counts as a half.
    assert by_year(years, "amortized") == approx([5e6 / 10, 5e6 / 5 + 2e6 / 40 + 3e6 / 30])
    assert years.select("year", "balance").row(-1) == (2045, 0)


def test_a_block_counts_the_reversals_within_its_own_years_horizon(amend):
    amend("limits.full", 2025, years=4)
    block = {"interest_rate": 0.05, "tax_rate": 0.2, "tax_reserve": 0}
    rows = [
        block | {"block_id": str(year), "year": year, "t": t, "reserve": 500 - 100 * t}
        for year in (2024, 2025)
        for t in range(6)
    ]
    # The difference reverses 100 a year.
    assert by_year(calculate(reserve_projections=rows)["pba_reserve"], "statutory_dta") == approx(
        [0.2 * 300, 0.2 * 400]
    )


def test_a_canadian_loss_goes_back_as_far_as_its_valuation_year_allows(amend):
    amend("canada.loss", 2025, back=1)
    block = {"mtar": 0, "plift": 0, "tax_rate": 0.3, "interest_rate": 0.05}
    rows = [
        block | {"block_id": name, "year": year, "t": t, "permanent_difference": income}
        for name, year in (("2024", 2024), ("2025", 2025), ("no year", None))
        for t, income in enumerate([0, 100, 20, -100])
    ]
    # Three years back reaches enough income for the whole loss. One year back reaches only 20.
    refunds = calculate(calm_projections=rows)["calm"].filter(t=3)
    assert dict(refunds.select("block_id", "tax_cash_flow").rows()) == approx({"2024": -30, "2025": -6, "no year": -6})


def test_a_uk_office_takes_each_years_default_rates_and_spreading(amend):
    amend("uk.rates", 1991, basic_rate=0.2)
    amend("uk.acquisition_costs", 1991, parts=2, first_year_parts=[1])
    office = {"office_id": "A", "taxable_income": 1000, "expenses": 0, "acquisition_expenses": 700}
    office |= {"unfranked_profit": 0, "shareholder_fii": 0}
    years = calculate(uk_offices=[office | {"year": year} for year in (1990, 1991)])["uk_tax"]
    # 1990 relieves five sevenths of its costs. 1991 relieves another seventh of those, and half of its own.
    assert years["total_tax"].to_list() == approx([0.25 * 500, 0.2 * (1000 - 100 - 350)])


def test_unpaid_losses_take_a_new_years_rate(amend):
    amend("loss_discounting.rate", 2040, rate=0.05)
    claims = {"company_id": "A", "year": 2040, "line": "accident_and_health", "accident_year": 2040, "unpaid": 1025}
    tables = calculate(statements=[COMPANY | {"year": 2040}], unpaid_losses=[claims])
    # Half a year at 5% is 2.5%.
    assert one(tables["tax_reserves"])["tax_reserve"] == approx(1000)
