"""Section 848 for a company and for a controlled group. The companies are invented."""

import numpy as np
import polars as pl
import pytest
from pytest import approx
from support import calculate, codes, one


def premium(amount, year=2016, product="other_life", **more):
    return {"company_id": "A", "year": year, "product": product, "premium": amount} | more


@pytest.mark.parametrize(("capitalized", "quick"), [(4e6, 4e6), (10e6, 5e6), (12e6, 3e6), (15e6, 0)])
def test_small_company_layer_and_the_general_deductions_limit(capitalized, quick):
    rows = [
        premium(1e9, general_deductions=capitalized),
        premium(1e9, product="annuity", general_deductions=capitalized),
    ]
    years = calculate(premiums=rows)["tax_dac"]
    assert years.select("capitalized", "amortized").row(0) == approx(
        (capitalized, quick / 10 + (capitalized - quick) / 20)
    )
    assert years["year"][-1] == (2021 if quick == capitalized else 2026)


def test_each_layer_keeps_its_years_rate_and_period():
    tables = calculate(premiums=[premium(1e9, 2016), premium(1e9, 2018), premium(1e9, 2018, "pension")])
    years = {row["year"]: row for row in tables["tax_dac"].iter_rows(named=True)}
    assert (years[2016]["dta"], years[2017]["dta"]) == approx((0.35 * 77e6 * 0.95, 0.21 * 77e6 * 0.85))
    assert (years[2018]["capitalized"], years[2019]["amortized"]) == approx((92e6, 7.7e6 + 92e6 / 15))
    assert (max(years), "gap_in_years" in codes(tables)) == (2033, True)


def test_tax_dac_amortises_to_exactly_what_was_capitalised():
    rng = np.random.default_rng(6)
    rows = [
        premium(round(10 ** rng.uniform(5, 9), 2), year, product, company_id=str(company))
        for company in range(40)
        for year in range(rng.integers(2005, 2018), rng.integers(2018, 2026))
        for product in ("annuity", "group_life", "other_life")
    ]
    totals = (
        calculate(premiums=rows)["tax_dac"]
        .group_by("company_id")
        .agg(pl.sum("capitalized", "amortized"), pl.last("balance"))
    )
    assert totals["amortized"].to_list() == approx(totals["capitalized"].to_list(), abs=0.001)
    assert totals["balance"].to_list() == [0] * 40


def member(company, group, year=2024, **more):
    figures = {"segment": "life", "surplus": 10_000, "tac": 10_000, "acl": 1000, "net_admitted_dta": 0}
    return {"company_id": company, "year": year, "group_id": group} | figures | more


def capitalizing(company, millions, year=2024):
    """Premiums so large that the general deductions are what is capitalized."""
    return premium(1e9, year, company_id=company, general_deductions=millions * 1e6)


def five_year_layers(tables, year=2024):
    """In millions. A first year amortizes layer / 10 + (capitalized - layer) / 30, which gives the layer."""
    rows = tables["tax_dac"].filter(year=year)
    return dict(rows.select("company_id", (15 * pl.col("amortized") - pl.col("capitalized") / 2) / 1e6).rows())


def found(tables, code):
    return tables["findings"].filter(code=code).sort("company_id", "year")


def test_a_group_that_capitalizes_over_15m_has_no_five_year_layer():
    # Each capitalizes 9.2% of 100m. Alone, each would have a layer of 5m.
    tables = calculate(
        premiums=[premium(1e8, 2024, company_id=name) for name in "AB"], statements=[member(n, "G1") for n in "AB"]
    )
    assert one(tables["tax_dac"], company_id="A", year=2024)["balance"] == approx(9.2e6 * (1 - 0.5 / 15), abs=0.005)


def test_members_share_one_layer_by_what_each_capitalizes():
    companies = {
        # 12m together after the general-deductions limits leaves a layer of 3m.
        "phased 1": ("P", 8, 2),
        "phased 2": ("P", 4, 1),
        "phased 3": ("P", 0, 0),
        # 8m together has the whole 5m.
        "whole 1": ("W", 6, 3.75),
        "whole 2": ("W", 2, 1.25),
        # 4m together is all within it.
        "small 1": ("S", 3, 3),
        "small 2": ("S", 1, 1),
        "nothing": ("N", 0, 0),
        **{f"no group {n}": (code, 9, 5) for n, code in enumerate([None, None, "0", "0", "0000", "0000"])},
    }
    # A total is no member: it neither shrinks the members' layer nor takes a share of it.
    totals = [member("group", "P", level="group"), member("industry", "P", level="industry")]
    tables = calculate(
        premiums=[capitalizing(name, amount) for name, (_, amount, _) in companies.items()]
        + [capitalizing("group", 12), capitalizing("industry", 11), capitalizing("no statement", 9)],
        statements=[member(name, group) for name, (group, _, _) in companies.items()] + totals,
    )
    expected = {name: layer for name, (_, _, layer) in companies.items()}
    assert five_year_layers(tables) == approx(expected | {"group": 3, "industry": 4, "no statement": 5}, abs=1e-6)
    assert not codes(tables) & {"group_assumed", "group_member_without_premiums"}


def test_membership_is_by_year_and_a_year_with_no_statement_takes_the_nearest():
    groups = {
        "stays": {2024: "G", 2025: None},
        "left": {2023: "G", 2024: None},
        "later": {2021: None, 2025: "G"},
        "tied": {2023: "G", 2025: None},
        "outside": {2020: "G", 2023: None},
        "never": {2020: None},
    }
    tables = calculate(
        # Another year's premiums do not count toward this year's total.
        premiums=[capitalizing(name, 4) for name in groups]
        + [capitalizing("tied", 50, 2025), capitalizing("next", 50, 2025)],
        statements=[member(name, group, year) for name, years in groups.items() for year, group in years.items()]
        + [member("next", "G", 2025)],
    )
    # Three members capitalize 12m, and share 3m.
    assert five_year_layers(tables) == approx({"stays": 1, "later": 1, "tied": 1, "left": 4, "outside": 4, "never": 4})
    assumed = dict(found(tables, "group_assumed").select("company_id", "message").rows())
    assert list(assumed) == ["later", "outside", "tied"]
    assert "in group G, as in 2025" in assumed["later"]
    assert "in no group, as in 2023" in assumed["outside"]


def test_a_life_member_with_no_premiums_is_named_where_it_could_change_the_layer():
    tables = calculate(
        premiums=[capitalizing("A", 4), capitalizing("large", 20), capitalizing("C", 4)],
        statements=[
            *(member(name, "G") for name in ("A", "B")),
            *(member(name, "H") for name in ("large", "its sister")),
            *(member("C", "I"), member("D", "I", segment="pc")),
        ],
    )
    finding = one(found(tables, "group_member_without_premiums"))
    assert finding["company_id"] == "A"
    assert finding["message"].startswith("Life company B is also in group G")


def test_general_deductions_may_stand_on_any_one_row_and_years_in_a_run_are_no_gap():
    rows = [premium(1e9, product="annuity"), premium(1e9, general_deductions=2e6), premium(1e6, 2017)]
    tables = calculate(premiums=rows)
    assert tables["tax_dac"]["capitalized"].to_list()[:2] == approx([2e6, 77_000])
    assert codes(tables) == set()
