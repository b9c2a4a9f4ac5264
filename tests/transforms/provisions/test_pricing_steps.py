"""Easley and Sedlak's six year-by-year tables, and their other ways to recover the cost."""

import random

import polars as pl
import pytest
from pytest import approx
from support import SAMPLE, calculate, one

# The paper adds and taxes figures that it has already rounded.
A_CENT = 0.0101
ANNUITIES = sum(1.15**-k + 1.15 ** (1 - k) for k in range(1, 11))
COST_PER_DAC_RATE = 1000 * 0.35 * (1 - ANNUITIES / 20)
PRINTED = {
    ("annuity", "none"): {
        "fund": [1000, 1060, 1123.60, 1191.02, 1262.48, 0],
        "spread": [0, 20, 21.20, 22.48, 23.82, 25.24],
        "expenses": [74.37, 0, 0, 0, 0, 0],
        "gain": [-74.37, 20, 21.20, 22.48, 23.82, 25.24],
        "tax": [-26.03, 7, 7.42, 7.87, 8.34, 8.83],
        "net_gain": [-48.34, 13, 13.78, 14.61, 15.48, 16.41],
        "present_value": [-48.34, 11.30, 10.42, 9.61, 8.85, 8.16],
    },
    ("annuity", "cost"): {
        "fund": [997.20, 1057.03, 1120.45, 1187.68, 1258.94, 0],
        "spread": [0, 19.94, 21.14, 22.41, 23.75, 25.18],
        "net_gain": [-46.52, 12.96, 13.74, 14.57, 15.44, 16.37],
        "present_value": [-46.52, 11.27, 10.39, 9.58, 8.83, 8.14],
    },
    ("annuity", "grossed_up"): {
        "fund": [995.69, 1055.43, 1118.76, 1185.88, 1257.04, 0],
        "spread": [0, 19.91, 21.11, 22.38, 23.71, 25.14],
        "net_gain": [-45.54, 12.94, 13.72, 14.54, 15.42, 16.34],
        "present_value": [-45.54, 11.25, 10.37, 9.56, 8.82, 8.12],
    },
    ("life", "none"): {
        "fund": [1000, 1057.18, 1117.27, 1180.36, 1246.55, 0],
        "spread": [0, 20, 21.14, 22.35, 23.61, 24.93],
        "expenses": [73.97, 0, 0, 0, 0, 0],
        "gain": [-73.97, 20, 21.14, 22.35, 23.61, 24.93],
        # Misprinted as (25.69).
        "tax": [-25.89, 7, 7.40, 7.82, 8.26, 8.73],
        "net_gain": [-48.08, 13, 13.74, 14.52, 15.34, 16.21],
        "present_value": [-48.08, 11.30, 10.39, 9.55, 8.77, 8.06],
    },
    ("life", "cost"): {
        "fund": [987.59, 1044.06, 1103.41, 1165.72, 1231.08, 0],
        "spread": [0, 19.75, 20.88, 22.07, 23.31, 24.62],
        "net_gain": [-40.01, 12.84, 13.57, 14.34, 15.15, 16.00],
        "present_value": [-40.01, 11.16, 10.26, 9.43, 8.66, 7.96],
    },
    ("life", "grossed_up"): {
        # Misprinted as 1,038.88, 1,098.14, 1,160.38 and 1,225.70, of which the printed spreads are not 2%.
        "fund": [0.98091 * fund for fund in (1000, 1057.18, 1117.27, 1180.36, 1246.55, 0)],
        "spread": [0, 19.62, 20.74, 21.92, 23.16, 24.46],
        "net_gain": [-35.67, 12.75, 13.48, 14.25, 15.05, 15.90],
        "present_value": [-35.67, 11.09, 10.19, 9.37, 8.61, 7.90],
    },
}
SUBTOTALS = dict(zip(PRINTED, (0, 1.69, 2.59, 0, 7.47, 11.49), strict=True))


@pytest.fixture(scope="module")
def paper():
    # The annuity's tables charge a cost rounded to 2.80, so its DAC rate is set to give that.
    rounded = pl.when(product="annuity").then(2.80 / COST_PER_DAC_RATE)
    return calculate(pricing_plans=pl.read_csv(SAMPLE / "easley_sedlak_plans.csv").with_columns(dac_rate=rounded))


@pytest.mark.parametrize(("name", "charge"), PRINTED)
def test_printed_tables(paper, name, charge):
    steps = paper["dac_pricing_steps"].filter(plan_id=f"Easley and Sedlak {name}", charge=charge)
    for column, line in PRINTED[name, charge].items():
        assert steps[column].to_list() == approx(line, abs=A_CENT), column
    assert steps["present_value"].sum() == approx(SUBTOTALS[name, charge], abs=A_CENT)


def test_the_load_brings_in_the_cost(paper):
    for name, load, cost in (("annuity", 4.65, 2.80), ("life", 20.62, 12.41)):
        steps = paper["dac_pricing_steps"].filter(plan_id=f"Easley and Sedlak {name}", charge="load")
        assert (steps["charged"].sum(), steps["present_value"].sum()) == approx((load, cost), abs=A_CENT)


def test_a_traditional_premium_is_grossed_up_for_commission_and_premium_tax(paper):
    result, cost = one(paper["dac_pricing"], plan_id="Easley and Sedlak life"), 0.077 * COST_PER_DAC_RATE
    assert result["extra_premium"] == approx(cost / 0.65 / (1 - 0.03 - 0.02))
    assert result["extra_premium_rate"] == approx(result["extra_premium"] / 1000)
    share = result["extra_premium_rate_with_dac"]
    assert 1000 * share * 0.95 * 0.65 == approx(cost * (1 + share))


def plan(name, premiums, **settings):
    usual = {"year": 2024, "product": "other_life", "earned_rate": 0.08, "spread": 0.02, "hurdle_rate": 0.12}
    return [{"plan_id": name, "t": t, "premium": premium} | usual | settings for t, premium in enumerate(premiums)]


def test_the_extra_spread_brings_in_the_cost():
    def value(premiums, spread):
        total = fund = 0
        for t, premium in enumerate(premiums):
            total += 0.79 * spread * fund / 1.12**t
            fund = fund * (1.08 - spread) + premium
        return total

    rng = random.Random(3)
    plans = {f"{n}": [1000] + [rng.uniform(0, 300) for _ in range(rng.randint(2, 40))] for n in range(30)}
    results = calculate(pricing_plans=[row for name in plans for row in plan(name, plans[name])])["dac_pricing"]
    assert results.height == 30
    for name, cost, extra in results.select("plan_id", "dac_cost", "extra_spread").rows():
        assert value(plans[name], 0.02 + extra) - value(plans[name], 0.02) == approx(cost)


def test_a_way_that_cannot_recover_the_cost_is_null_with_a_finding():
    rows = plan("thin", [1000, 0], earned_rate=0.021) + plan("costly", [1000, 0], commission_rate=1.1)
    tables = calculate(pricing_plans=rows + plan("exempt", [1000, 0], product="pension"))
    results, findings = tables["dac_pricing"], tables["findings"]
    assert one(results, plan_id="thin")["extra_spread"] is None
    assert one(results, plan_id="costly")["extra_premium"] is None
    assert results.filter(plan_id="exempt").select("extra_spread", "extra_premium").row(0) == (0, 0)
    assert findings.filter(code="no_extra_spread")["subject"].to_list() == ["thin"]
    assert findings.filter(code="no_extra_premium")["subject"].to_list() == ["costly"]
