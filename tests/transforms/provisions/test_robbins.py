"""Robbins's Tables I and II, and his four steps."""

import numpy as np
import polars as pl
import pytest
from pytest import approx
from support import calculate, one

TABLE_I = {
    "tax_dac": [
        0,
        3.66,
        6.67,
        9.09,
        10.96,
        12.31,
        13.18,
        13.61,
        13.62,
        13.24,
        12.51,
        9.86,
        7.59,
        5.66,
        4.05,
        2.74,
        1.71,
        0.94,
        0.41,
        0.10,
        0,
    ],
    "reserve": [310.99, 316.34, 311.76, 302.87, 288.63, 267.81, 238.90, 200.09, 149.18, 83.54] + [0] * 11,
    "tax_reserve": [279.89, 284.71, 280.58, 272.58, 259.77, 241.03, 215.01, 180.08, 134.26, 75.19] + [0] * 11,
    "net_tax_liability": [
        279.89,
        281.05,
        273.91,
        263.49,
        248.81,
        228.72,
        201.83,
        166.47,
        120.64,
        61.94,
        -12.51,
        -9.86,
        -7.59,
        -5.66,
        -4.05,
        -2.74,
        -1.71,
        -0.94,
        -0.41,
        -0.10,
        0,
    ],
    "edta": [
        7.23,
        8.93,
        10.12,
        10.98,
        11.49,
        11.61,
        11.28,
        10.44,
        9.00,
        6.86,
        3.91,
        3.11,
        2.41,
        1.82,
        1.31,
        0.90,
        0.57,
        0.31,
        0.14,
        0.03,
        0,
    ],
}
TABLE_II = {
    "pretax_profit": [0.200, 0.400, 0.480, 0.576, 0.691, 0.829, 0.995, 1.194, 1.433, 1.720],
    "tax_expense": [0.070, 0.140, 0.168, 0.202, 0.242, 0.290, 0.348, 0.418, 0.502, 0.602],
    "book_profit": [0.130, 0.260, 0.312, 0.374, 0.449, 0.539, 0.647, 0.776, 0.932, 1.118],
}
# A reserve of 300 against a tax reserve of nil, reversing 50 a year.
BLOCK = [
    {"block_id": "B", "t": t, "year": 2024, "interest_rate": 0, "reserve": 300 - 50 * t, "tax_reserve": 0}
    for t in range(7)
]


def test_tables_i_and_ii(mart):
    block = mart("edta").filter(block_id="Robbins Table I")
    for column, printed in TABLE_I.items():
        assert block[column].to_list() == approx(printed, abs=0.00501), column
    for column, printed in TABLE_II.items():
        assert block[column].to_list() == approx([None, *printed, *[0] * 10], abs=0.000501), column


def test_step_3_without_a_workpaper_takes_the_regimes_longest_horizon(mart):
    paper = one(mart("pba_reserve"), block_id="Robbins Table I")
    assert (paper["statutory_dta"], paper["final_reserve"]) == approx((0, 310.99 - 7.23), abs=0.01)
    for year, expected in ((2024, 0.21 * 150), (2008, 0.35 * 50)):
        result = one(calculate(reserve_projections=[row | {"year": year} for row in BLOCK])["pba_reserve"])
        assert (result["statutory_dta"], result["statutory_dta_basis"]) == (approx(expected), "block")


@pytest.mark.parametrize(("surplus", "effect"), [(10_000, 0.21 * 150), (300, 45 - 0.21 * 150), (100, 0)])
def test_step_3_runs_the_companys_test_without_the_block(surplus, effect):
    # The company realises 63 with the block and 31.5 without, under a cap of 15% of surplus.
    key = {"company_id": "A", "year": 2024}
    tables = calculate(
        reserve_projections=[row | key for row in BLOCK],
        statements=[key | {"segment": "life", "surplus": surplus, "tac": 900, "acl": 10}],
        differences=[
            key | {"item": "Reserves", "kind": "deductible", "amount": 1000} | {f"reversal_{k}": 100 for k in (1, 2, 3)}
        ],
        tax_years=[key | {"tax_year": year, "ordinary_income": 500} for year in (2025, 2026, 2027)],
    )
    result = one(tables["pba_reserve"])
    assert (result["statutory_dta"], result["statutory_dta_basis"]) == (approx(effect), "workpaper")
    assert result["final_reserve"] == approx(300 + effect - 63)


def test_past_premiums_keep_their_own_law_and_the_tax_reserve_follows_807d():
    common = {"block_id": "B", "year": 2018, "product": "other_life", "interest_rate": 0}
    rows = [
        {"t": -1, "premium": 1000},
        {"t": 0, "premium": 1000},
        {"t": 1, "cash_flow": -100, "surrender_value": 99},
        {"t": 2, "cash_flow": -100},
    ]
    block = calculate(reserve_projections=[common | row for row in rows])["edta"]
    assert block["tax_dac"][0] == approx(77 * 0.85 + 92 * 14.5 / 15)
    assert block["tax_reserve"].to_list()[:3] == approx([0.9281 * 200, 99, 0])
    assert block["t"].to_list() == list(range(16))


def test_both_identities_hold_with_rates_that_vary():
    rng = np.random.default_rng(5)
    steps = [(f"B{block}", t) for block in range(60) for t in range(rng.integers(2, 30))]
    ranges = {"cash_flow": (-900, 300), "premium": (0, 500), "interest_rate": (0, 0.1), "margin": (0, 0.1)}
    ranges |= {
        "tax_reserve_ratio": (0.5, 1.1),
        "tax_rate": (0.1, 0.4),
        "dac_rate": (0, 0.1),
        "nonrecoverable_share": (0, 1),
    }
    rows = pl.DataFrame(steps, schema=["block_id", "t"], orient="row").with_columns(
        *(pl.Series(name, rng.uniform(*span, len(steps))) for name, span in ranges.items()), year=2024
    )
    result = calculate(reserve_projections=rows)["edta"].join(rows, on=["block_id", "t"]).filter(pl.col("t") > 0)
    margin = result["margin"] * result["cash_flow"].abs()
    assert result["book_profit"].to_list() == approx(((1 - result["tax_rate"]) * margin).to_list(), abs=1e-7)
    assert result["tax_expense"].to_list() == approx((result["tax_rate"] * result["pretax_profit"]).to_list(), abs=1e-7)


def test_a_valuation_projects_the_law_enacted_at_its_own_date():
    rows = [row | {"block_id": str(year), "year": year} for year in (2016, 2017) for row in BLOCK]
    rows += [row | {"block_id": "calendar years", "year": 2016 + row["t"]} for row in BLOCK]
    results = calculate(reserve_projections=rows)["pba_reserve"]
    assert results["year"].to_list() == [2016, 2017, 2016]
    assert results["edta"].to_list() == approx([0.35 * 300, 0.21 * 300, 0.35 * 300])


def test_tax_dac_runs_on_at_the_last_rate_and_a_reserve_still_held_becomes_unknown():
    common = {"block_id": "B", "year": 2024, "interest_rate": 0, "reserve": 500, "tax_reserve": 500}
    rows = [
        {"t": 0, "premium": 1200, "dac_rate": 0.1, "dac_years": 3},
        {"t": 1, "tax_rate": 0.4},
        {"t": 2, "tax_rate": 0.3},
    ]
    block = calculate(reserve_projections=[common | row for row in rows])["edta"]
    assert block["tax_dac"].to_list() == approx([100, 60, 20, 0])
    assert block["edta"][0] == approx(0.4 * 40 + 0.3 * 40 + 0.3 * 20)
    assert block["reserve"].to_list() == [500, 500, 500, None]


def test_a_tax_reserve_given_comes_first_and_one_by_law_stops_at_the_reserve():
    openings = {"given": {"tax_reserve": 70, "tax_reserve_ratio": 0.9}, "surrender": {"surrender_value": 120}}
    rows = [
        {"block_id": name, "year": 2024, "interest_rate": 0} | row
        for name, opening in openings.items()
        for row in ({"t": 0, "reserve": 100} | opening, {"t": 1, "reserve": 0})
    ]
    assert calculate(reserve_projections=rows)["edta"].filter(t=0)["tax_reserve"].to_list() == [70, 100]


def test_the_other_printed_columns(mart):
    def printed(figures):
        return [float(figure) for figure in figures.split()]

    block = mart("edta").filter(block_id="Robbins Table I")
    outgo = printed("10.00 20.00 24.00 28.80 34.56 41.47 49.77 59.72 71.66 86.00")
    premiums = printed("50.00 46.50 43.25 40.22 37.40 34.78 32.35 30.09 27.98 26.02")
    column_7 = printed(
        "20.66 25.52 28.91 31.38 32.84 33.18 32.24 29.83 25.71 19.61 11.16 "
        "8.88 6.89 5.19 3.75 2.56 1.61 0.89 0.39 0.10 0"
    )
    assert (-block["cash_flow"]).to_list() == approx([None, *outgo, *[0] * 10], abs=0.00501)
    assert block["premium"].to_list() == approx([0, *premiums, *[0] * 10], abs=0.00501)
    assert (-block["pv_of_differences"]).to_list() == approx(column_7, abs=0.00501)
    assert block["margin_after_tax"].to_list() == approx([None, *TABLE_II["book_profit"], *[0] * 10], abs=0.000501)
    assert block["effective_tax_rate"].to_list() == approx([None, *[0.35] * 10, *[None] * 10])


def test_the_final_reserve_at_later_steps_follows_from_table_i(mart):
    final = mart("edta").filter(block_id="Robbins Table I")["final_reserve"]
    # SSAP 10 admits one year. At t = 1 that is 3.85 / 10 of Tax DAC, and the fall in the reserve difference.
    assert final[1] == approx(316.34 + 0.35 * (0.385 + 0.1 * (316.34 - 311.76)) - 8.93, abs=0.011)
    assert final[10] == approx(0 + 0.35 * (12.51 - 9.86) - 3.91, abs=0.011)
    assert (final[0], final[20]) == approx((310.99 - 7.23, 0), abs=0.011)


def test_the_provision_is_the_discounted_tax_on_reversals_that_is_not_recovered():
    # The difference grows by 100, then reverses 120 and 80. Interest after tax is 8%.
    common = {"year": 2024, "interest_rate": 0.1, "tax_rate": 0.2, "tax_reserve": 0}
    shares = {"none": [None] * 4, "all": [1, None, None, None], "late": [0, 0.9, 0, 0.5]}
    rows = [
        common | {"block_id": name, "t": t, "reserve": reserve, "nonrecoverable_share": by_year[t]}
        for name, by_year in shares.items()
        for t, reserve in enumerate([100, 200, 80, 0])
    ]
    tables = calculate(reserve_projections=rows)
    recoverable = -20 / 1.08 + 24 / 1.08**2 + 16 / 1.08**3
    for name, provision in {"none": 0, "all": 24 / 1.08**2 + 16 / 1.08**3, "late": 8 / 1.08**3}.items():
        result = one(tables["pba_reserve"], block_id=name)
        assert (result["nonrecoverable_provision"], result["edta"]) == approx((provision, recoverable - provision))
        assert result["final_reserve"] == approx(100 + 20 - recoverable + provision)
    assert tables["edta"].filter(block_id="late")["nonrecoverable_provision"][2] == approx(8 / 1.08)
