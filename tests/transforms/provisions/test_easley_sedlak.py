import random

import pytest
from pytest import approx
from support import calculate, codes, one

RETURNS = ("irr_before", "irr_uncharged", "irr_cost_charged", "irr_grossed_up")


def plan(name="P", years=5, **first_row):
    first = {"year": 2001, "product": "annuity", "premium": 1000, "commission_rate": 0.05, "expense": 24.37}
    first |= {"earned_rate": 0.08, "spread": 0.02, "hurdle_rate": 0.15}
    return [{"plan_id": name, "t": t} | (first | first_row if t == 0 else {}) for t in range(years + 1)]


def test_cost_table_in_basis_points():
    rows = [
        row
        for p in (5, 10)
        for i in (9, 11, 13, 15)
        for row in plan(f"{p:02}-{i:02}", dac_years=p, hurdle_rate=i / 100)
    ]
    costs = calculate(pricing_plans=rows)["dac_pricing"]["dac_cost"]
    assert (costs * 10).round().to_list() == [11, 13, 15, 17, 20, 23, 26, 28]


@pytest.mark.parametrize(
    ("name", "amounts", "returns"),
    [
        # The paper rounds this cost of 2.82 to 2.80, which gives its 4.31 and 4.65.
        ("annuity", (2.82, 4.34, 4.69), (15.00, 12.74, 14.07, 14.82)),
        ("life", (12.41, 19.09, 20.62), (15.00, 6.27, 11.09, 14.22)),
    ],
)
def test_examples(mart, name, amounts, returns):
    result = one(mart("dac_pricing"), plan_id=f"Easley and Sedlak {name}")
    assert [result[column] for column in ("dac_cost", "grossed_up_cost", "load")] == approx(amounts, abs=0.00501)
    assert [100 * result[column] for column in RETURNS] == approx(returns, abs=0.00501)


def test_load_matches_the_closed_form(mart):
    annuities = sum(1.15**-k + 1.15 ** (1 - k) for k in range(1, 11))
    cost = 1000 * 0.35 * 0.0175 * (1 - annuities / 20)
    spreads = sum(0.65 * 20 * 1.06 ** (t - 1) / 1.15**t for t in range(1, 6))
    assert one(mart("dac_pricing"), plan_id="Easley and Sedlak annuity")["load"] == approx(
        cost / (0.65 - spreads / 1000)
    )


def present_value(premiums, load, rate, with_dac):
    """A plan worked year by year, under the law from 2018."""
    flows, fund = [0.0] * (len(premiums) + 15), 0
    for t, premium in enumerate(premiums):
        flows[t] += 0.79 * (0.02 * fund + (load - 0.05) * premium - 60 * (t == 0))
        fund = 1.06 * fund + (1 - load) * premium
        tax = 0.21 * 0.092 * premium * with_dac
        flows[t] -= tax
        for age in range(16):
            flows[t + age] += tax / 15 * (0.5 if age in (0, 15) else 1)
    return sum(flow / (1 + rate) ** t for t, flow in enumerate(flows))


def test_solved_load_restores_the_present_value_with_several_premiums():
    rng = random.Random(2)
    plans = {
        f"{n:02}": [1000] + [rng.choice([0, rng.uniform(0, 300)]) for _ in range(rng.randint(5, 30))] for n in range(40)
    }
    rows = [
        row | {"premium": premium, "commission_rate": 0.05}
        for name, premiums in plans.items()
        for row, premium in zip(
            plan(name, len(premiums) - 1, year=2024, product="other_life", expense=60), premiums, strict=True
        )
    ]
    results = calculate(pricing_plans=rows)["dac_pricing"]
    assert results.height == 40
    for result in results.iter_rows(named=True):
        premiums = plans[result["plan_id"]]
        assert present_value(premiums, result["load_rate"], 0.15, True) == approx(
            present_value(premiums, 0, 0.15, False), abs=1e-6
        )
        assert present_value(premiums, 0, result["irr_by_period"], True) == approx(0, abs=1e-6)


def test_a_return_that_does_not_exist_is_null_with_a_finding():
    tables = calculate(pricing_plans=plan(commission_rate=0, expense=0))
    assert one(tables["dac_pricing"])["irr_before"] is None
    assert "no_return" in codes(tables)


def test_of_two_returns_the_one_nearest_the_hurdle_is_shown():
    # Flows of -100, 230 and -132 are worth nil at both 10% and 20%.
    rows = [
        row | {"expense": expense}
        for name, hurdle in (("high", 0.19), ("low", 0.11))
        for row, expense in zip(plan(name, 2, premium=0, hurdle_rate=hurdle), (100, -230, 132), strict=True)
    ]
    tables = calculate(pricing_plans=rows)
    assert tables["dac_pricing"]["irr_before"].to_list() == approx([0.2, 0.1])
    assert set(tables["findings"].filter(code="return_not_unique")["subject"]) == {"high", "low"}


def test_a_load_that_loses_as_much_spread_as_it_brings_is_reported():
    # Two years of spread s on a level fund are worth 1.6257 s of the premium: 99.98% of it at 61.5%, and 114% at 70%.
    rows = plan("all", 2, earned_rate=0.615, spread=0.615) + plan("more", 2, earned_rate=0.7, spread=0.7) + plan()
    tables = calculate(pricing_plans=rows)
    assert one(tables["dac_pricing"], plan_id="more")["load"] is None
    assert set(tables["findings"].filter(code="no_load")["subject"]) == {"all", "more"}
