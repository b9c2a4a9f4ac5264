"""Robbins's step 3, on the block's own reversals and on its company's workpaper. The blocks are invented."""

import numpy as np
import pytest
from pytest import approx
from support import calculate, codes, one

# Premiums of 1,000 a year for 16 years capitalize 92 each. Fifteen layers are left, at 14.5, 13.5 ... 0.5 fifteenths:
# 690 in all. They amortize 14.5, 13.5 and 12.5 times 92 / 15 in the next three years: 248.40.
TAX_DAC, AMORTIZED = 690, [92 / 15 * layers for layers in (14.5, 13.5, 12.5)]


def block(name, differences=(0, 0), past_premium=0, renewal=0, rates=None, **settings):
    """`differences` are the reserve less the tax reserve, from t = 0."""
    common = {"block_id": name, "year": 2024, "interest_rate": 0, "dac_rate": 0.092, "dac_years": 15} | settings
    past = [{"t": t, "premium": past_premium} for t in range(-15, 0)]
    future = [
        {"t": t, "premium": renewal if t else past_premium, "reserve": 1000, "tax_reserve": 1000 - difference}
        | ({"tax_rate": rates[t]} if rates else {})
        for t, difference in enumerate(differences)
    ]
    return [common | row for row in past + future]


# Each block, and its statutory DTA.
ON_THEIR_OWN = [
    (block("renewals", [0] * 6, 1000, renewal=1000), 0.21 * 248.4),
    (block("no renewals", [0] * 6, 1000), 0.21 * 248.4),
    (block("only later premiums", [0, 0, 0], renewal=1000), 0),
    (block("one year of SSAP 10", [300, 250, 0], 1000, renewal=1000, year=2008), 0.35 * (50 + AMORTIZED[0])),
    (block("three years of SSAP 10R", [300, 250, 200, 150, 0], year=2009), 0.35 * 150),
    (block("grows", [100, 150, 200, 250, 0]), 0),
    (block("grows beside Tax DAC", [100, 300, 500, 700, 0], 1000), 0.21 * 248.4),
    (block("grows then falls", [100, 150, 120, 90, 0]), 0.21 * 10),
    (block("falls then grows", [100, 60, 200, 200, 0]), 0.21 * 40),
    (block("turns taxable", [100, -300, -300, -300, 0]), 0.21 * 100),
    (block("taxable", [-200, -100, 0]), -42),
    (block("taxable, late and growing", [-200, -300, -400, -400, -400, 0], year=2008), -70),
    (block("turns deductible", [-200, 500, 0]), -42),
    # The DTA beyond the horizon, on 690 - 248.40 = 441.60, is admitted against the DTL.
    (block("DTL under the late DTA", [-200, 0], 1000), 0.21 * 248.4),
    (block("DTL over the late DTA", [-600, 0], 1000), 0.21 * (690 - 600)),
    (block("DTL over all the DTA", [-900, 0], 1000), 0.21 * (690 - 900)),
    (block("rates vary", [100, 90, 70, 40, 0], rates=[0.5, 0.4, 0.3, 0.2, 0.1]), 4 + 6 + 6),
    (block("rates vary on a DTL", [-100, -90, -70, -40, 0], rates=[0.5, 0.4, 0.3, 0.2, 0.1]), -(4 + 6 + 6 + 4)),
]


def test_only_what_exists_at_the_valuation_date_reverses():
    results = calculate(reserve_projections=[row for rows, _ in ON_THEIR_OWN for row in rows])["pba_reserve"]
    expected = {rows[0]["block_id"]: dta for rows, dta in ON_THEIR_OWN}
    assert dict(results.select("block_id", "statutory_dta").rows()) == approx(expected)
    assert set(results["statutory_dta_basis"]) == {"block"}
    # With no interest the DTL is the EDTA, so they cancel.
    assert one(results, block_id="taxable")["final_reserve"] == approx(1000)


def item(name, amount, reversals=(), kind="deductible"):
    return {"item": name, "kind": kind, "amount": amount} | {f"reversal_{k}": r for k, r in enumerate(reversals, 1)}


DAC_ITEM, NEVER_REVERSES = item("Tax DAC", TAX_DAC, AMORTIZED), item("Pension accrual", 2000)
# Each company's block, its workpaper, and what the block adds.
ON_WORKPAPERS = {
    "renewals": (([0] * 6, 1000, 1000), [DAC_ITEM, NEVER_REVERSES], 0.21 * 248.4),
    "grows then falls": (([100, 150, 120, 90, 0],), [item("Reserves", 900, [70, 70, 70])], 0.21 * 10),
    "DTL": (([-200, -100, 0],), [item("Reserves", 500, kind="taxable")], -42),
    # The DTL admits as much again of a DTA that would be non-admitted without it.
    "DTL that is offset": (([-200, -100, 0],), [item("Reserves", 200, kind="taxable"), NEVER_REVERSES], 0),
    # A company that is only its block agrees with the block on its own.
    "both, small DTL": (([-200, 0], 1000), [DAC_ITEM, item("Reserves", 200, kind="taxable")], 0.21 * 248.4),
    "both, large DTL": (([-600, 0], 1000), [DAC_ITEM, item("Reserves", 600, kind="taxable")], 0.21 * 90),
    "too much DTA": (([300, 0],), [item("Reserves", 100, [100])], 21),
    "too much DTL": (([-300, 0],), [item("Reserves", 100, kind="taxable")], -21),
}


def test_the_workpaper_loses_the_blocks_dta_dtl_and_reversals():
    keys = {name: {"company_id": name, "year": 2024} for name in ON_WORKPAPERS}
    tables = calculate(
        reserve_projections=[
            row for name, (shape, _, _) in ON_WORKPAPERS.items() for row in block(name, *shape, company_id=name)
        ],
        statements=[key | {"segment": "life", "surplus": 10_000, "tac": 10_000, "acl": 1000} for key in keys.values()],
        differences=[keys[name] | row for name, (_, items, _) in ON_WORKPAPERS.items() for row in items],
        tax_years=[key | {"tax_year": y, "ordinary_income": 500} for key in keys.values() for y in (2025, 2026, 2027)],
    )
    results = tables["pba_reserve"]
    expected = {name: effect for name, (_, _, effect) in ON_WORKPAPERS.items()}
    assert dict(results.select("block_id", "statutory_dta").rows()) == approx(expected, abs=1e-4)
    assert set(results["statutory_dta_basis"]) == {"workpaper"}
    assert set(tables["findings"].filter(code="block_exceeds_workpaper")["subject"]) == {"too much DTA", "too much DTL"}


@pytest.mark.parametrize(
    ("settings", "dta", "code"),
    [
        ({"year": 1999}, None, "statutory_dta_unknown"),
        ({"company_id": "A"}, approx(-21), "no_workpaper_for_block"),
    ],
)
def test_step_3_says_what_it_lacks(settings, dta, code):
    tables = calculate(reserve_projections=block("B", [-100, 0], **settings))
    assert (one(tables["pba_reserve"])["statutory_dta"], codes(tables)) == (dta, {code})


def test_a_later_step_is_the_same_block_valued_at_that_date():
    rng, rows = np.random.default_rng(3), []
    for name in range(12):
        common = {"year": (2008, 2024)[name % 2], "interest_rate": 0.04, "dac_rate": 0.09, "reserve": 1000}
        differences = [*rng.uniform(-300 if name % 3 else 0, 300, 7), 0]
        steps = [
            common
            | {"tax_reserve": 1000 - difference, "premium": rng.uniform(0, 900), "tax_rate": rng.uniform(0.1, 0.4)}
            | {"dac_years": int(rng.integers(1, 16))}
            for difference in differences
        ]
        rows += [row | {"block_id": f"{name} {s}", "t": t - s} for s in range(7) for t, row in enumerate(steps)]
    tables = calculate(reserve_projections=rows)
    for name in range(12):
        later = tables["edta"].filter(block_id=f"{name} 0").head(7)
        for column in ("statutory_dta", "final_reserve"):
            revalued = [one(tables["pba_reserve"], block_id=f"{name} {s}")[column] for s in range(7)]
            assert later[column].to_list() == approx(revalued, abs=1e-5)


SOON, LATE = [100, 0], [100, 100, 100, 100, 0]
# Each company's surplus, its workpaper, and its blocks with their stand-alone effect and their part of the joint one.
SHARED = {
    "no cap": (10_000, [item("Reserves", 300, [300])], [(SOON, 21, 21), ([200, 0], 42, 42)]),
    # The cap is 15, which either of the first two fills. The third reverses too late to count.
    "either fills the cap": (100, [item("Reserves", 300, [200])], [(SOON, 0, 7.5), (SOON, 0, 7.5), (LATE, 0, 0)]),
    # The cap is 45. Taken first the blocks add 21 and 42, and taken last 3 and 24: each gets its average.
    "cap binds on both": (300, [item("Reserves", 300, [300])], [(SOON, 3, 12), ([200, 0], 24, 33)]),
    # The cap is 30, and any two of the three fill it.
    "any two fill the cap": (200, [item("Reserves", 300, [300])], [(SOON, 0, 10)] * 3),
    # The late DTA is admitted only against the other block's DTL: 0 or 21 for one, and -21 or 0 for the other.
    "DTA and DTL": (
        10_000,
        [item("Reserves", 100), item("Other reserves", 100, kind="taxable")],
        [(LATE, 21, 10.5), ([-100, 0], 0, -10.5)],
    ),
    "too fast": (10_000, [item("Reserves", 900, [70, 30])], [([100, 50, 0], 16.8, 16.8)]),
    "too fast together": (10_000, [item("Reserves", 900, [150])], [(SOON, 21, 15.75)] * 2),
    "too large together": (10_000, [item("Reserves", 150)], [(LATE, 0, 0)] * 2),
}


@pytest.fixture(scope="module")
def sharing():
    keys = {name: {"company_id": name, "year": 2024} for name in SHARED}
    return calculate(
        reserve_projections=[
            row
            for name, (_, _, blocks) in SHARED.items()
            for n, (differences, _, _) in enumerate(blocks)
            for row in block(f"{n} {name}", differences, company_id=name)
        ],
        statements=[
            keys[name] | {"segment": "life", "surplus": surplus, "tac": 10_000, "acl": 10}
            for name, (surplus, _, _) in SHARED.items()
        ],
        differences=[keys[name] | row for name, (_, items, _) in SHARED.items() for row in items],
        tax_years=[key | {"tax_year": y, "ordinary_income": 500} for key in keys.values() for y in (2025, 2026, 2027)],
    )


@pytest.mark.parametrize("company", SHARED)
def test_blocks_on_one_workpaper_share_their_joint_effect(sharing, company):
    _, alone, parts = zip(*SHARED[company][2], strict=True)
    results = sharing["pba_reserve"].filter(company_id=company)
    assert results["stand_alone_dta"].to_list() == approx(alone)
    assert results["statutory_dta"].to_list() == approx(parts)
    assert results["joint_dta"].to_list() == approx([sum(parts)] * len(parts))


def test_only_the_valuation_date_rests_on_the_workpaper(sharing):
    years = sharing["edta"].filter(block_id="0 too fast")
    assert years["statutory_dta_basis"].to_list() == ["workpaper", "block", "block"]
    assert years["statutory_dta"].to_list() == approx([0.21 * 80, 0.21 * 50, 0])
    assert years["final_reserve"].to_list() == approx([1000 + 16.8 - 21, 1000, 1000])


def test_blocks_that_exceed_their_workpaper_alone_or_together_are_named(sharing):
    too_fast = sharing["findings"].filter(code="block_reversals_exceed_workpaper")
    assert set(too_fast["subject"]) == {"0 too fast", "0 too fast together", "1 too fast together"}
    assert "more in 2026" in one(too_fast, subject="0 too fast")["message"]
    size_refusal = sharing["findings"].filter(code="block_exceeds_workpaper")
    assert set(size_refusal["subject"]) == {"0 too large together", "1 too large together"}
