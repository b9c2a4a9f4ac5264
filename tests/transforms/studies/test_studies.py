import polars as pl
from pytest import approx
from support import calculate, one


def company(name, tac=500, surplus=100, admitted=10, nonadmitted=20, **more):
    figures = {"tac": tac, "acl": 100, "surplus": surplus, "net_admitted_dta": admitted, "nonadmitted_dta": nonadmitted}
    return {"company_id": name, "year": 2024, "segment": "pc"} | figures | more


def test_band_edges():
    rows = [company(str(tac), tac) for tac in (99.99, 100, 199.99, 200, 250, 300, 300.01)]
    bands = dict(calculate(statements=rows)["band_study"].select("band", "companies").rows())
    assert bands == {"below_100": 1, "100_to_200": 2, "200_to_300": 3, "over_300": 1}


def test_means_and_pooled_shares_leave_out_what_they_must():
    rows = [
        company("small"),
        company("net liability", surplus=900, admitted=0, net_dtl=50, nonadmitted=90),
        company("insolvent", surplus=-1),
        company("unknown", nonadmitted=None),
        company("group", level="group"),
        company("all", level="industry"),
    ]
    tables = calculate(statements=rows)
    band = one(tables["band_study"])
    assert (band["companies"], band["segment_left_out"]) == (2, 2)
    assert (band["mean_admitted"], band["mean_total"], band["pooled_total"]) == approx((0.05, 0.2, 0.12))
    history = one(tables["industry_history"], population="companies")
    assert (history["admitted_dta"], history["total_dta"], history["admitted_share"]) == approx((30, 150, 20 / 150))
    assert history["admitted_to_assets"] is None
    assert tables["industry_history"]["population"].to_list() == ["all", "companies"]


def test_charge_impact_counts_changes_of_level():
    impact = one(calculate(statements=[company("a", tac=205), company("b", tac=410)])["charge_impact"], method="dtabg")
    # a loses its DTA of 10 and falls to 195%; b pays 2.5% of 10.
    assert [impact[n] for n in ("companies", "dta_charge", "capital_deduction", "companies_changing_level")] == [
        2,
        0.25,
        10,
        1,
    ]


def test_regrouped_totals_agree_on_the_sample(mart):
    by_company = mart("rbc").filter(pl.col("method") == "dtabg")["dta_charge"].sum()
    assert mart("charge_impact").filter(method="dtabg")["dta_charge"].sum() == approx(by_company)
    assert mart("band_study").filter(year=2025)["companies"].sum() == 304
    assert mart("band_study").filter(year=2025).height == 3 * 4
    assert set(mart("admissibility")["basis"]) == {"workpaper", "note9"}


def test_a_change_between_years_is_split_into_entry_and_exit_and_the_rest():
    rows = [
        company("stays", year=2023, group_id="G"),
        company("stays", admitted=13, nonadmitted=21, group_id="G"),
        company("leaves", year=2023, admitted=100, nonadmitted=200),
        company("enters", admitted=1000, nonadmitted=2000, group_id="G"),
        company("fills a blank", year=2023, nonadmitted=None),
        company("fills a blank", admitted=15, nonadmitted=40, group_id="H"),
        company("all", year=2023, level="industry"),
        company("all", level="industry"),
    ]
    history = calculate(statements=rows)["industry_history"]
    first, second = (one(history, population="companies", year=year) for year in (2023, 2024))
    counts = ("companies", "companies_with_affiliates", "companies_entering", "companies_leaving")
    assert [first[name] for name in counts] == [3, 0, None, None]
    assert [second[name] for name in counts] == [3, 2, 1, 1]
    # The same companies' net admitted DTA rose by 3 + 5. Only one has a total in both years, and it rose by 4.
    assert (second["change_in_admitted_dta"], second["admitted_change_from_entry_and_exit"]) == (908, 1000 - 100)
    assert (second["change_in_total_dta"], second["total_change_from_entry_and_exit"]) == (2759, 3000 + 55 - 300)
    assert first["total_change_from_entry_and_exit"] is None
    industry = one(history, population="all", year=2024)
    assert (industry["companies"], industry["total_change_from_entry_and_exit"]) == (None, None)
    assert history.height == 4
