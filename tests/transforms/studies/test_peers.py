"""Peers, groups, the study's year and its population, on invented companies."""

import polars as pl
import pytest
from pytest import approx
from support import one, write_csv

import dtaflow
from dtaflow.transforms.studies.default_year import default_year
from dtaflow.warehouse.opening import reading
from dtaflow.warehouse.study_extract import study_extract

COLUMNS = ["company_id", "segment", "state", "group_id", "surplus", "tac", "acl", "net_admitted_dta", "nonadmitted_dta"]
COMPANIES = [
    ("A", "pc", "ny", "0012", 100, 100, 20, 10, 30),
    ("B", "pc", "New York", "12", 200, 200, 20, 10, 0),
    ("C", "pc", "Bermuda", "12", 100, 100, 20, -5, 0),
    ("D", "pc", "TX", None, 2e9, 2e9, 1e8, 1e8, None),
    ("E", "life", "NY", "12", 100, 100, 20, 50, 0),
    ("F", "fraternal", "NY", "12", 100, 100, 20, 0, 0),
]


@pytest.fixture(scope="module")
def loaded(tmp_path_factory):
    folder = tmp_path_factory.mktemp("peers")
    rows = [dict(zip(COLUMNS, company, strict=True)) | {"year": 2024} for company in COMPANIES]
    rows += [rows[0] | {"year": 2025, "state": None}, rows[0] | {"company_id": "G", "level": "group"}]
    scenarios = [
        {"scenario": "all", "regime": "uncapped"},
        {"scenario": "one", "regime": "uncapped", "company_id": "A"},
    ]
    files = write_csv(folder / "statements.csv", rows), write_csv(folder / "scenarios.csv", scenarios)
    return dtaflow.run(*files, warehouse=folder / "dta.duckdb", engine="local")


def table(loaded, name):
    return dtaflow.query(f"FROM mart.{name}", warehouse=loaded.warehouse)


def test_a_percentile_is_the_share_of_the_others_that_are_lower(loaded):
    peers = table(loaded, "peers").filter(year=2024)
    assert peers["company_id"].to_list() == list("ABCDE")
    assert peers["dta_to_surplus"].to_list() == [0.1, 0.05, 0, 0.05, 0.5]
    assert peers["dta_to_surplus_percentile"].to_list() == approx([1, 1 / 3, 0, 1 / 3, None])
    assert peers["dta_to_surplus_band_percentile"].to_list() == [1, 0.5, 0, None, None]
    assert peers["nonadmitted_share_percentile"].to_list() == [1, 0, None, None, None]
    a = one(peers, company_id="A")
    # Appendix 2: capital of 130 at the ratio of 100 to 40 needs 52, and 12 more is 30% of the total DTA.
    assert (a["nonadmitted_share"], a["ratio_from_dta"], a["implied_charge"]) == approx((0.75, 0.5, 0.3))
    assert (a["size_band"], a["segment_companies"], a["band_companies"]) == ("under_25m", 4, 3)


def test_a_group_adds_its_members_and_not_its_own_row(loaded):
    group = one(table(loaded, "group_totals"), year=2024)
    assert [group[n] for n in ("companies", "net_admitted_dta", "net_dtl", "nonadmitted_dta")] == [4, 70, 5, 30]


@pytest.mark.parametrize(
    ("counts", "year"),
    [({2024: 4, 2025: 2}, 2025), ({2024: 5, 2025: 2, 2026: 2}, 2024), ({2020: 9, 2024: 1}, 2024), ({}, None)],
)
def test_the_default_year(counts, year):
    years = [own for own, count in counts.items() for _ in range(count)]
    assert (
        default_year(pl.DataFrame({"year": years, "level": ["company"] * len(years)}, {"year": int, "level": str}))
        == year
    )


def test_one_early_filer_does_not_take_over(loaded):
    years = table(loaded, "scenario_results").select("scenario", "year").unique().sort("scenario").rows()
    assert years == [("all", 2024), ("one", 2025)]
    assert {"later_year_passed_over", "unknown_state"} <= set(loaded.findings["code"])
    with reading(loaded.warehouse) as db:
        assert study_extract(db, None)["run"].select("year", "later_years").row(0) == (2024, "2025 has only 1 company")
        assert study_extract(db, None, "pc", "NY")["run"]["year"][0] == 2024


@pytest.mark.parametrize(
    ("narrowed", "companies", "admitted"),
    [({"segment": "life"}, "E", 50), ({"state": "ny", "segment": "pc"}, "AB", 20), ({"group": "012"}, "ABCEF", 70)],
)
def test_a_narrowed_study_adds_up_only_its_companies(loaded, narrowed, companies, admitted):
    with reading(loaded.warehouse) as db:
        study = study_extract(db, 2024, **narrowed)
    assert "".join(study["companies"]["company_id"]) == companies
    assert study["industry_history"]["admitted_dta"].sum() == admitted
    assert study["scenario_summary"]["companies"].sum() == len(companies.strip("F"))


def test_an_empty_population_is_named(loaded):
    with reading(loaded.warehouse) as db, pytest.raises(dtaflow.DtaflowError, match="no companies in OH"):
        study_extract(db, None, state="Ohio")
