"""Section 846 discounting at its edges. All figures are invented, and whole closes are in tests/cases/records."""

import polars as pl
import pytest
from pytest import approx
from support import frame, one

from dtaflow.schemas.catalog import INPUTS
from dtaflow.transforms.differences.unpaid_losses import unpaid_losses_differences

REVERSALS = ["reversal_1", "reversal_2", "reversal_3"]
# Half a year's interest for accident year 2024, at 3.18%.
HALF = 1.0159


def cell(**changes):
    return {"company_id": "A", "year": 2024, "line": "auto", "accident_year": 2024, "unpaid": 1000} | changes


def factors(*values, line="auto", accident_year=2024, **more):
    """Return an accident year's factors, from its own year-end on."""
    keys = {"line": line, "accident_year": accident_year, **more}
    return [keys | {"tax_year": accident_year + age, "factor": value} for age, value in enumerate(values)]


def pattern(*paid, line="auto", accident_year=2022):
    keys = {"line": line, "accident_year": accident_year}
    return [keys | {"age": age, "cumulative_paid": share} for age, share in enumerate(paid) if share is not None]


def discount(*cells, **given):
    inputs = {name: INPUTS[name].empty() for name in ("discount_factors", "discount_rates", "payment_patterns")}
    for name, rows in (given | {"unpaid_losses": cells}).items():
        empty = INPUTS[name].empty()
        numbered = frame([{"source_id": 1, "row": number} | row for number, row in enumerate(rows, 2)])
        inputs[name] = pl.concat([empty, numbered], how="diagonal_relaxed").cast(empty.schema)
    return unpaid_losses_differences(inputs)


def reserve(result, **where):
    return one(result.tables["tax_reserves"], **where)


def reversals(row):
    return [row[name] for name in REVERSALS]


def messages(result, code):
    return " ".join(result.findings.filter(code=code)["message"])


def test_a_short_tail_pays_its_rest_in_two_halves_and_then_takes_half_a_year():
    result = discount(*(cell(year=year) for year in range(2024, 2029)), payment_patterns=pattern(0.5, 0.8))
    first = (0.3 / HALF + 0.1 / HALF**3 + 0.1 / HALF**5) / 0.5
    second = (1 / HALF + 1 / HALF**3) / 2
    assert result.tables["tax_reserves"]["factor"].to_list() == approx([first, second, *[1 / HALF] * 3])
    # Of 1,000 unpaid, 400 and then 200 are left.
    balances = [1000 * (1 - first), 400 * (1 - second), 200 * (1 - 1 / HALF), 0]
    assert reversals(reserve(result, year=2024)) == approx([balances[k] - balances[k + 1] for k in range(3)])
    assert reversals(reserve(result, year=2028)) == approx([1000 * (1 - 1 / HALF), 0, 0])


@pytest.mark.parametrize(
    ("last_three", "payments"),
    [
        ((0.6, 0.7, 0.8), {10: 0.1, 11: 0.1}),
        ((0.6, 0.7, 0.86), {10: 0.12, 11: 0.02}),
        ((0.51, 0.52, 0.53), dict.fromkeys(range(10, 24), 0.01) | {24: 0.33}),
        ((0.5, 0.5, 0.5), {24: 0.5}),
    ],
    ids=["ends exactly", "what is left", "the rest at 24", "no late payments"],
)
def test_a_long_tail_runs_on_at_the_mean_of_its_last_three_years(last_three, payments):
    result = discount(cell(year=2033), payment_patterns=pattern(0.1, 0.2, 0.3, 0.35, 0.4, 0.45, 0.5, *last_three))
    value = sum(paid / HALF ** (2 * (age - 9) - 1) for age, paid in payments.items())
    assert reserve(result)["factor"] == approx(value / sum(payments.values()))


def test_a_pattern_serves_five_years_and_that_of_2017_serves_all_before():
    patterns = pattern(0.5, 0.8, accident_year=2017)
    result = discount(
        cell(year=2018, accident_year=2005), cell(year=2021, accident_year=2021), payment_patterns=patterns
    )
    assert result.tables["tax_reserves"]["rate"].to_list() == [0.0294, 0.0284]
    assert reserve(result, year=2018)["factor"] == approx(1 / 1.0147)
    assert discount(cell(accident_year=2022), payment_patterns=patterns).incomplete.rows() == [("A", 2024)]


def test_a_given_factor_wins_and_the_pattern_still_runs_it_off():
    result = discount(cell(), payment_patterns=pattern(0.5, 0.8), discount_factors=factors(0.9))
    row = reserve(result)
    assert (row["tax_reserve"], row["is_estimate"], row["run_off_basis"]) == (900, False, "pattern")
    by_pattern = reserve(discount(cell(), payment_patterns=pattern(0.5, 0.8)))
    assert reversals(row) == approx([100 * part / by_pattern["difference"] for part in reversals(by_pattern)])
    assert result.findings.is_empty()


def test_later_factors_imply_the_run_off_of_the_pattern_behind_them():
    # These are the factors of losses that pay 60%, 20% and 20% over the next three years.
    given = [0.6 / HALF + 0.2 / HALF**3 + 0.2 / HALF**5, (1 / HALF + 1 / HALF**3) / 2, 1 / HALF, 1 / HALF]
    result = discount(cell(), discount_factors=factors(*(round(value, 6) for value in given)))
    balances = [1000 * (1 - given[0]), 400 * (1 - given[1]), 200 * (1 - given[2]), 0]
    assert reversals(one(result.rows)) == approx([balances[k] - balances[k + 1] for k in range(3)], abs=0.002)
    assert result.findings.is_empty()


def test_where_later_factors_stop_the_rest_takes_reversal_years_or_a_warning():
    left = 1000 * (0.9 * HALF**2 - HALF) / (0.88 - HALF) * 0.12
    result = discount(cell(), cell(company_id="B", reversal_years=5), discount_factors=factors(0.9, 0.88))
    assert reversals(reserve(result, company_id="A")) == [approx(100 - left), None, None]
    assert reversals(reserve(result, company_id="B")) == approx([100 - left, left / 4, left / 4])
    assert result.findings.select("code", "company_id").rows() == [("nothing_scheduled", "A")]
    assert f"for {left:.0f} of the discount" in messages(result, "nothing_scheduled")


def test_factors_that_imply_growing_losses_schedule_nothing():
    result = discount(cell(), discount_factors=factors(0.7, 0.95))
    assert reversals(one(result.rows)) == [None] * 3
    assert "for 300 of the discount" in messages(result, "nothing_scheduled")


@pytest.mark.parametrize(("years", "expected"), [(1, [100, 0, 0]), (2, [50, 50, 0]), (5, [20, 20, 20])])
def test_reversal_years_run_the_discount_off_evenly(years, expected):
    row = one(discount(cell(reversal_years=years), discount_factors=factors(0.9)).rows)
    assert reversals(row) == approx(expected)
    assert (row["item"], row["category"]) == ("auto", "unpaid_losses")


@pytest.mark.parametrize(
    ("figures", "tax_reserve", "difference"),
    [
        ({"statement_discount": 40}, 900, 60),
        ({"statement_discount": 150}, 850, 0),
        ({"salvage": 200, "statement_discount": 30}, 720, 50),
        ({"salvage": 1500}, -450, -50),
        ({"unpaid": -1000}, -900, -100),
    ],
)
def test_salvage_and_the_statements_own_discount(figures, tax_reserve, difference):
    result = discount(cell(reversal_years=1, **figures), discount_factors=factors(0.9))
    assert reserve(result)["tax_reserve"] == approx(tax_reserve)
    assert (one(result.rows)["amount"], one(result.rows)["reversal_1"]) == approx((difference, difference))
    assert result.findings["code"].to_list() == ["unpaid_is_negative"] * ("unpaid" in figures)


def test_a_line_never_reverses_by_more_than_its_net_discount():
    cells = cell(reversal_years=1), cell(accident_year=2023, unpaid=-600, reversal_years=6)
    result = discount(*cells, discount_factors=factors(0.9) + factors(0.9, 0.9, accident_year=2023)[1:])
    # 100 reverses next year and -60 over six, so the net 40 is gone in the first.
    assert reversals(one(result.rows)) == approx([40, 0, 0])


def test_a_zero_needs_no_factor_even_in_a_future_accident_year():
    result = discount(cell(unpaid=0), cell(unpaid=0, accident_year=2025), cell(accident_year=2023, salvage=1000))
    assert result.tables["tax_reserves"].select("factor", "tax_reserve").rows() == [(None, 0), (None, 0)]
    assert result.findings.is_empty()


def test_a_given_rate_serves_only_a_year_that_the_rules_lack():
    rates = [{"accident_year": 2024, "rate": 0.05}, {"accident_year": 2060, "rate": 0.05}]
    cells = [cell(line="accident_and_health", year=year, accident_year=year) for year in (2024, 2060)]
    result = discount(*cells, discount_rates=rates)
    assert result.tables["tax_reserves"]["factor"].to_list() == approx([1 / HALF, 1 / 1.025])
    assert result.findings.select("code", "input", "row").rows() == [("value_not_used", "discount_rates", 2)]


def test_a_tax_year_before_2018_needs_given_factors():
    old = {"year": 2017, "accident_year": 2017}
    cells = [cell(**old), cell(line="accident_and_health", **old), cell(company_id="B", line="fire", **old)]
    given = factors(0.9, line="fire", accident_year=2017)
    result = discount(*cells, payment_patterns=pattern(0.5, 0.8, accident_year=2017), discount_factors=given)
    assert result.incomplete.rows() == [("A", 2017)]
    assert reserve(result)["tax_reserve"] == 900
    for words in ("'accident_and_health'", "'auto'", "before 2018"):
        assert words in messages(result, "discount_factor_missing")


def test_every_fault_is_listed_at_once_and_other_companies_still_close():
    patterns = [
        *pattern(0.5, 0.4, line="falls"),
        *pattern(0.1, 0.2, None, 0.4, 0.5, 0.6, 0.7, 0.8, line="gaps"),
        *pattern(0.5, 0.8, line="late", accident_year=2057),
    ]
    cells = [cell(year=2060, line=line) for line in ("falls", "gaps", "nothing", "sound")]
    cells += [cell(year=2060, line=line, accident_year=year) for line, year in (("late", 2059), ("new", 2060))]
    given = [{"line": "sound", "accident_year": 2024, "tax_year": 2060, "factor": 0.9}, *factors(0.9)]
    result = discount(*cells, cell(company_id="B"), payment_patterns=patterns, discount_factors=given)
    assert result.incomplete.rows() == [("A", 2060)]
    assert result.rows["company_id"].to_list() == result.tables["tax_reserves"]["company_id"].to_list() == ["B"]
    assert "'falls' falls from 0.5 to 0.4 at age 1" in messages(result, "invalid_pattern")
    assert "'gaps' has no row for age 2, 8, 9" in messages(result, "invalid_pattern")
    assert "rate of 2059, 2060" in messages(result, "discount_rate_missing")
    missing = messages(result, "discount_factor_missing")
    listed = [line for line in ("falls", "gaps", "nothing", "new", "sound", "late") if f"'{line}'" in missing]
    assert listed == ["falls", "gaps", "nothing", "new"]
    assert result.findings["row"].null_count() == 0


@pytest.mark.parametrize(
    ("second", "code", "field"),
    [
        (cell(line="AUTO."), "line_given_twice", "line"),
        (cell(accident_year=2025), "invalid_value", "accident_year"),
        (cell(line="accident_and_health", statement_discount=1001), "invalid_value", "statement_discount"),
    ],
)
def test_a_faulty_cell_keeps_its_whole_year_out(second, code, field):
    result = discount(cell(), second, discount_factors=factors(0.9))
    assert result.findings.select("severity", "code", "field", "row").rows() == [("error", code, field, 3)]
    assert result.incomplete.rows() == [("A", 2024)]
    assert result.rows.is_empty()


def test_line_2_1_is_not_line_21():
    given = factors(0.9, line="line 2-1") + factors(0.8, line="LINE 21")
    result = discount(cell(line="Line 2.1"), cell(line="Line 21"), discount_factors=given)
    assert dict(result.rows.select("item", "amount").rows()) == approx({"Line 2.1": 100, "Line 21": 200})


def test_two_spellings_of_a_factor_count_once():
    def twice(value, **place):
        given = factors(0.9) + factors(value, line="Auto", **place)
        return discount(cell(), discount_factors=given, payment_patterns=pattern(0.5, 0.8))

    same, amended, disputed = twice(0.9), twice(0.8, source_id=2), twice(0.8)
    assert (reserve(same)["tax_reserve"], same.findings.height) == (900, 0)
    assert (reserve(amended)["tax_reserve"], one(amended.findings)["severity"]) == (800, "warning")
    assert disputed.incomplete.rows() == [("A", 2024)]
    assert one(disputed.findings, code="line_given_twice")["severity"] == "error"
