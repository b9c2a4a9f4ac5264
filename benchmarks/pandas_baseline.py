"""Admissibility, RBC and the band study as an analyst would script them: SSAP 101 at Note 9 depth, with no checks."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

inputs, out = map(Path, sys.argv[1:])
d = pd.read_csv(inputs / "statements.csv", dtype={"company_id": str}).sort_values(
    ["company_id", "year"], ignore_index=True
)
key = d[["company_id", "year"]]

net = d.net_admitted_dta - d.net_dtl
ex_dta = (d.tac - net.clip(lower=0)) / d.acl
cap = np.select([ex_dta > 3, ex_dta >= 2], [0.15, 0.10], 0) * (d.surplus - net.clip(lower=0) - d.edp).clip(lower=0)
gross_o, gross_c = d.gross_dta_ordinary - d.valuation_allowance_ordinary, d.gross_dta_capital
a_o, a_c = np.minimum(d.carryback_ordinary, gross_o), np.minimum(d.carryback_capital, gross_c)
b_c = np.minimum(np.minimum(d.realizable_capital, gross_c - a_c), cap)
b_o = np.minimum(np.minimum(d.realizable_ordinary, gross_o - a_o), cap - b_c)
dtl = d.dtl_ordinary + d.dtl_capital
c_c = np.minimum(gross_c - a_c - b_c, d.dtl_capital)
c_o = np.minimum(gross_o - a_o - b_o, dtl - c_c)
a, b, c = a_o + a_c, b_o + b_c, c_o + c_c
admissibility = key.assign(surplus_limit=cap, carryback_dta=a, future_dta=b, offset_dta=c, admitted_dta=a + b + c)
admissibility = admissibility.assign(nonadmitted_dta=gross_o + gross_c - a - b - c, net_admitted_dta=a + b + c - dtl)
admissibility.to_parquet(out / "admissibility.parquet")

margins = (d.tac - d.acl).groupby(d.company_id)
margin_1, margin_3 = margins.shift(1), margins.shift(3)


def action_level(tac: pd.Series, acl: pd.Series) -> pd.Categorical:
    fall = np.fmax(margin_1 - (tac - acl), (margin_3 - (tac - acl)) / 3).clip(lower=0)
    fails = np.where(
        d.segment == "life", tac - fall < 1.9 * acl, d.combined_ratio > np.where(d.segment == "pc", 1.2, 1.05)
    )
    ratio = tac / acl
    codes = np.select([ratio < 0.7, ratio < 1, ratio < 1.5, (ratio < 2) | ((ratio < 3) & fails)], [0, 1, 2, 3], 4)
    return pd.Categorical.from_codes(
        codes, ["mandatory_control", "authorized_control", "regulatory_action", "company_action", "none"]
    )


r = (d.tac - net.clip(lower=0) - d.edp) / d.acl
common = key.assign(
    rbc_ratio=d.tac / d.acl, ex_dta_ratio=ex_dta, dtabg_ratio=r, action_level=action_level(d.tac, d.acl)
)
methods = []
for method, extra, floor in (("dtabg", 0, 0), ("dtabg_uncapped", d.nonadmitted_dta, 0.01)):
    covered = (net + extra - a).clip(lower=0)
    charge = covered * np.where(r <= 2, 0, np.maximum(np.interp(r, [2, 3, 5], [0.5, 0.05, 0]), floor))
    tac, acl = d.tac + extra - covered * (r <= 2), d.acl + charge
    methods.append(
        common.assign(
            method=method, dta_charge=charge, rbc_ratio_after=tac / acl, action_level_after=action_level(tac, acl)
        )
    )
methods.append(
    common.assign(
        method="naic",
        dta_charge=0.01 * (a + b),
        rbc_ratio_after=common.rbc_ratio,
        action_level_after=common.action_level,
    )
)
pd.concat(methods).to_parquet(out / "rbc.parquet", index=False)

ratio = common.rbc_ratio
parts = pd.DataFrame({"admitted": net.clip(lower=0), "nonadmitted": d.nonadmitted_dta})
parts["total"] = parts.admitted + parts.nonadmitted
band = pd.Series(
    np.select([ratio < 1, ratio < 2, ratio <= 3], ["below_100", "100_to_200", "200_to_300"], "over_300"), name="band"
)
rows = pd.concat(
    [d[["segment", "year", "surplus"]], band, parts, parts.div(d.surplus, axis=0).add_prefix("mean_")], axis=1
)
groups = rows[d.surplus > 0].groupby(["segment", "year", "band"])
pooled = groups[list(parts)].sum().div(groups.surplus.sum(), axis=0).add_prefix("pooled_")
bands = pd.concat(
    [groups.size().rename("companies"), groups[[f"mean_{part}" for part in parts]].mean(), pooled], axis=1
)
bands.reset_index().to_parquet(out / "band_study.parquet")
