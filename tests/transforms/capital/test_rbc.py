import numpy as np
import polars as pl
from pytest import approx
from support import COMPANY, calculate, one

FILED = {"company_id": "A", "year": 2024, "segment": "pc", "acl": 100, "net_admitted_dta": 40, "nonadmitted_dta": 30}


def charge(method="dtabg", basis="acl", base=FILED, **changes):
    return one(calculate(basis, statements=[base | changes])["rbc"], method=method)


def test_c0_adds_half_the_charge():
    assert charge(tac=290)["rbc_ratio_after"] == approx(290 / (100 + 0.275 * 40))
    assert charge(tac=290, basis="c0")["rbc_ratio_after"] == approx(290 / (100 + 0.275 * 20))


def test_factor_is_continuous_above_200_percent_and_never_rises():
    capital = np.sort(np.random.default_rng(1).uniform(200.01, 600, 3000)).round(2)
    rows = [FILED | {"company_id": f"{index:04}", "tac": 40 + value} for index, value in enumerate(capital)]
    rbc = calculate(statements=rows)["rbc"]
    for method in ("dtabg", "dtabg_uncapped"):
        steps = rbc.filter(method=method).select(pl.col("charge_factor", "dtabg_ratio").diff()).drop_nulls()
        assert (steps["charge_factor"] <= 1e-12).all()
        assert (-steps["charge_factor"] <= 0.45 * steps["dtabg_ratio"] + 1e-9).all()
    assert charge(tac=240.01)["rbc_ratio_after"] == approx(charge(tac=240)["rbc_ratio_after"], abs=1e-3)


def test_naic_life_charge_on_what_10r_added(mart):
    # Under SSAP 10, Appendix 1 admits 40 + (63 - 40) + 70 = 133, against 215.
    assert one(mart("rbc"), company_id="DTABG-A1", method="naic")["dta_charge"] == approx(0.05 * (215 - 133))


def test_open_books_gain_the_computed_dta():
    tables = calculate(statements=[COMPANY | {"net_admitted_dta": None, "surplus": 1000, "tac": 1000}])
    row = one(tables["rbc"], method="naic")
    assert (row["rbc_ratio"], row["ex_dta_ratio"], row["rbc_ratio_after"]) == approx((10.6, 10, 1060 / 100.3))
    assert one(tables["band_study"])["pooled_nonadmitted"] == approx(220 / 1060)
