"""The studies, from the published figures of any set of companies."""

from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from dtaflow.schemas.catalog import COMPANY_YEAR, MART
from dtaflow.schemas.results import METHODS
from dtaflow.schemas.table import Frames
from dtaflow.transforms.keys import in_key_order
from dtaflow.transforms.outcome import Outcome
from dtaflow.transforms.studies import industry, peers
from dtaflow.transforms.studies.checks import check_bands

# All that the studies read of each table, besides its key.
NEEDED = {
    "statements": ["segment", "level", "group_id", "admitted_assets", "acl", "unrealized_change"],
    "positions": ["surplus", "tac", "net_admitted_dta", "nonadmitted_dta", "in_background"],
    "rbc": ["dta_charge", "capital_deduction", "action_level", "action_level_after"],
    "deferred_items": ["kind", "category", "closing"],
}


@dataclass(frozen=True)
class Population:
    """The little that the studies keep of some companies."""

    rows: pl.DataFrame
    charge_impact: pl.DataFrame
    by_source: pl.DataFrame


def population_of(published: Frames) -> Population:
    """From tables as they are published, so that a later run can study them again and find the same."""
    statements, positions, rbc, items = (
        in_key_order(published.get(name, MART[name].empty()).select(*MART[name].key, *columns), _order(name))
        for name, columns in NEEDED.items()
    )
    rows = statements.hstack(positions.drop(COMPANY_YEAR))
    charged = rows.select("segment", "level").with_row_index().filter(pl.col("level") != "industry")
    levels = rbc["action_level"].head(charged.height)
    unknown = pl.repeat(None, rows.height, dtype=pl.String, eager=True)
    rows = rows.with_columns(
        action_level=levels if len(levels) == rows.height else unknown.scatter(charged["index"], levels)
    )
    impact = industry.charge_impact(rbc.hstack(pl.concat([charged] * len(METHODS))))
    return Population(rows, impact.collect(), industry.dta_by_source(items, rows).collect())


def _order(name: str) -> list[str]:
    return ["method", *COMPANY_YEAR] if name == "rbc" else MART[name].key


def together(parts: Sequence[Population]) -> Population:
    return Population(
        pl.concat(part.rows for part in parts),
        industry.add_up(pl.concat(part.charge_impact for part in parts), "method").collect(engine="in-memory"),
        industry.add_up(pl.concat(part.by_source for part in parts), "source").collect(engine="in-memory"),
    )


def run_studies(population: Population) -> Outcome:
    rows = industry.populations(population.rows)
    left_out = industry.left_out_of_bands(rows)
    summaries = {
        "band_study": industry.band_study(rows, left_out),
        "industry_history": industry.with_changes(industry.industry_history(rows)),
        "implied_charge": industry.implied_charge(rows),
        "charge_impact": population.charge_impact.lazy(),
        "dta_by_source": industry.with_shares(population.by_source.lazy()),
        "peers": peers.peers(rows),
        "group_totals": peers.group_totals(rows),
    }
    tables = {name: in_key_order(summary.collect(), MART[name].key) for name, summary in summaries.items()}
    return Outcome(tables, check_bands(left_out))
