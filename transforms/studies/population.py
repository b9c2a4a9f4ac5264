"""The industry studies, from the published tables of any set of companies."""

import polars as pl

from dtaflow.schemas.catalog import COMPANY_YEAR, MART
from dtaflow.schemas.findings import combine
from dtaflow.schemas.table import Frames
from dtaflow.transforms.outcome import Outcome
from dtaflow.transforms.studies import industry, peers
from dtaflow.transforms.studies.checks import check_bands, check_ids
from dtaflow.transforms.studies.default_year import default_year

# The columns that the studies read from each table, besides its key.
STUDY_COLUMNS = {
    "statements": ["segment", "level", "group_id", "admitted_assets", "acl", "unrealized_change"],
    "positions": ["surplus", "tac", "net_admitted_dta", "nonadmitted_dta", "in_background"],
    "rbc": ["dta_charge", "capital_deduction", "action_level", "action_level_after"],
    "deferred_items": ["kind", "category", "closing"],
}


def run_studies(published: Frames) -> Outcome:
    """Return the study tables of the companies in `published`."""
    company_years = _company_years(published)
    segments = company_years.select(*COMPANY_YEAR, "segment", "level")
    charges = _read(published, "rbc").join(segments, on=COMPANY_YEAR, maintain_order="left")
    rows = industry.populations(company_years)
    left_out = industry.left_out_of_bands(rows)
    studies = {
        "band_study": industry.band_study(rows, left_out),
        "industry_history": industry.with_entry_and_exit(industry.with_changes(industry.industry_history(rows)), rows),
        "implied_charge": industry.implied_charge(rows),
        "charge_impact": industry.charge_impact(charges),
        "dta_by_source": industry.with_shares(
            industry.dta_by_source(_read(published, "deferred_items"), company_years)
        ),
        "peers": peers.peers(rows),
        "group_totals": peers.group_totals(rows),
    }
    tables = {name: study.sort(MART[name].key).collect() for name, study in studies.items()}
    return Outcome(tables, combine([check_ids(company_years), check_bands(left_out)]))


def headline_figures(published: Frames) -> pl.DataFrame:
    """Return the totals by segment that a run's summary leads with."""
    company_years = _company_years(published)
    return industry.headlines(company_years, published["charge_impact"], default_year(company_years))


def _company_years(published: Frames) -> pl.DataFrame:
    """Return one row for each statement, with its capital position and its action level."""
    # The action level before any charge is the same under every method.
    levels = _read(published, "rbc").filter(method="naic").select(*COMPANY_YEAR, "action_level")
    return (
        _read(published, "statements")
        .join(_read(published, "positions"), on=COMPANY_YEAR, how="left", maintain_order="left")
        .join(levels, on=COMPANY_YEAR, how="left", maintain_order="left")
    )


def _read(published: Frames, name: str) -> pl.DataFrame:
    return published.get(name, MART[name].empty()).select(*MART[name].key, *STUDY_COLUMNS[name])
