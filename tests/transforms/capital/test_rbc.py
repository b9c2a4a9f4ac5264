import numpy as np
import polars as pl
from batch_support import Batch, each
from pytest import approx
from support import COMPANY, calculate, codes, one

CASES = Batch()

FILED = {"company_id": "A", "year": 2024, "segment": "pc", "acl": 100, "net_admitted_dta": 40, "nonadmitted_dta": 30}


def charge(method="dtabg", basis="acl", base=FILED, **changes):
    return one(calculate(basis, statements=[base | changes])["rbc"], method=method)


@each(
    ("ratio", "factor"),
    [(2.5, 0.275), (3, 0.05), (4, 0.025), (5, 0), (9, 0)],
    lambda row: CASES.statements(FILED | {"tac": 100 * row.ratio + 40}),
)
def test_tiered_factor(case, ratio, factor):
    assert one(case["rbc"], method="dtabg")["charge_factor"] == approx(factor)


def test_at_200_percent_the_covered_dta_comes_off_capital():
    row = charge(tac=240, carryback_ordinary=15)
    assert (row["dta_charge"], row["capital_deduction"], row["rbc_ratio_after"]) == approx((0, 25, 2.15))


def test_c0_adds_half_the_charge():
    assert charge(tac=290)["rbc_ratio_after"] == approx(290 / (100 + 0.275 * 40))
    assert charge(tac=290, basis="c0")["rbc_ratio_after"] == approx(290 / (100 + 0.275 * 20))


def test_uncapped_admits_the_total_and_keeps_a_floor():
    row = charge("dtabg_uncapped", tac=940)
    assert (row["covered_dta"], row["dta_charge"], row["rbc_ratio_after"]) == approx((70, 0.7, 970 / 100.7))


def test_dtabg_ratio_also_leaves_out_edp_goodwill_and_the_existing_charge():
    row = charge(tac=400, edp=10, goodwill=20, dta_charge_in_acl=1)
    assert (row["ex_dta_ratio"], row["dtabg_ratio"]) == approx((3.6, 330 / 99))


def test_factor_is_continuous_above_200_percent_and_never_rises():
    capital = np.sort(np.random.default_rng(1).uniform(200.01, 600, 3000)).round(2)
    rows = [FILED | {"company_id": f"{index:04}", "tac": 40 + value} for index, value in enumerate(capital)]
    rbc = calculate(statements=rows)["rbc"]
    for method in ("dtabg", "dtabg_uncapped"):
        steps = rbc.filter(method=method).select(pl.col("charge_factor", "dtabg_ratio").diff()).drop_nulls()
        assert (steps["charge_factor"] <= 1e-12).all()
        assert (-steps["charge_factor"] <= 0.45 * steps["dtabg_ratio"] + 1e-9).all()
    assert charge(tac=240.01)["rbc_ratio_after"] == approx(charge(tac=240)["rbc_ratio_after"], abs=1e-3)


@each(
    ("changes", "expected"),
    [
        ({}, 0.01 * 60),
        ({"files_own_return": True}, 0.005 * 10 + 0.01 * 50),
        ({"year": 2008}, 0.006 * 60),
        ({"year": 2008, "segment": "life"}, 0),
        ({"year": 2010, "segment": "health"}, 0),
        ({"year": 2010, "segment": "life"}, None),
        ({"realizable_ordinary": None}, None),
    ],
    lambda row: CASES.note9(**row.changes),
)
def test_naic_charge_leaves_a_filed_ratio_alone(case, changes, expected):
    row = one(case["rbc"], method="naic")
    assert (row["dta_charge"], row["rbc_ratio_after"]) == approx((expected, 10.6))


def test_naic_life_charge_on_what_10r_added(mart):
    # Under SSAP 10, Appendix 1 admits 40 + (63 - 40) + 70 = 133, against 215.
    assert one(mart("rbc"), company_id="DTABG-A1", method="naic")["dta_charge"] == approx(0.05 * (215 - 133))


def test_open_books_gain_the_computed_dta():
    tables = calculate(statements=[COMPANY | {"net_admitted_dta": None, "surplus": 1000, "tac": 1000}])
    row = one(tables["rbc"], method="naic")
    assert (row["rbc_ratio"], row["ex_dta_ratio"], row["rbc_ratio_after"]) == approx((10.6, 10, 1060 / 100.3))
    assert one(tables["band_study"])["pooled_nonadmitted"] == approx(220 / 1060)


def test_action_levels_and_trend_tests():
    cases = [
        ({"tac": 69.99}, "mandatory_control"),
        ({"tac": 70}, "authorized_control"),
        ({"tac": 100}, "regulatory_action"),
        ({"tac": 150}, "company_action"),
        ({"tac": 200, "combined_ratio": 1.2}, "none"),
        ({"tac": 299.99, "combined_ratio": 1.21}, "company_action"),
        ({"tac": 300, "combined_ratio": 1.21}, "none"),
        ({"tac": 250, "combined_ratio": 1.06, "segment": "health"}, "company_action"),
        ({"tac": 250, "acl": -1}, None),
    ]
    rbc = calculate(statements=[FILED | {"company_id": str(i)} | case for i, (case, _) in enumerate(cases)])["rbc"]
    assert rbc.filter(method="naic")["action_level"].to_list() == [level for _, level in cases]


@each(
    ("year", "earlier", "level"),
    [
        # A TAC of 260 fails once the fall passes 70: 260 - 70 is 1.9 x 100.
        (2024, {1: 330}, "none"),
        (2024, {1: 331}, "company_action"),
        (2024, {3: 470, 2: 900}, "none"),
        (2024, {3: 471}, "company_action"),
        (2011, {1: 900}, "none"),
    ],
    lambda row: CASES.statements(
        *(
            FILED | {"segment": "life", "year": row.year - back, "tac": tac}
            for back, tac in (row.earlier | {0: 260}).items()
        )
    ),
)
def test_life_trend_test(case, year, earlier, level):
    assert one(case["rbc"], year=year, method="naic")["action_level"] == level


def test_trend_test_without_inputs_is_none_with_a_finding():
    tables = calculate(statements=[FILED | {"tac": 250}])
    assert one(tables["rbc"], method="naic")["action_level"] == "none"
    assert "trend_test_unknown" in codes(tables)


LOSING = {"company_id": "A", "surplus": 1e8, "tac": 2.5e6, "acl": 1e6, "combined_ratio": 1.25, "net_admitted_dta": 0}


@each(
    ("segment", "year", "tested"),
    [
        ("pc", 2002, False),
        ("pc", 2004, False),
        ("pc", 2005, True),
        ("health", 2002, False),
        ("health", 2008, False),
        ("health", 2009, True),
    ],
    lambda row: CASES.statements(LOSING | {"segment": row.segment, "year": row.year}),
)
def test_the_pc_and_health_trend_tests_have_a_first_year(case, segment, year, tested):
    assert one(case["rbc"], method="naic")["action_level"] == ("company_action" if tested else "none")


def test_a_net_dtl_is_not_added_back_to_capital():
    row = charge(tac=400, net_admitted_dta=0, net_dtl=50)
    assert (row["ex_dta_ratio"], row["dtabg_ratio"]) == (4, 4)


def test_the_level_without_the_dta_repeats_the_trend_test():
    company = {"company_id": "A", "year": 2024, "segment": "pc", "tac": 310, "acl": 100, "net_admitted_dta": 20}
    tables = calculate(
        statements=[company | {"combined_ratio": 1.3}, company | {"company_id": "B", "combined_ratio": 1}]
    )
    assert tables["positions"]["action_level_ex_dta"].to_list() == ["company_action", "none"]
