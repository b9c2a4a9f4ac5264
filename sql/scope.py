"""What a run has to calculate again: the companies and blocks that it touched, and whatever is tied to them."""

from dataclasses import dataclass

import polars as pl

from dtaflow.schemas.catalog import INPUTS
from dtaflow.schemas.table import Frames
from dtaflow.sql.connection import Db, fetch, literal
from dtaflow.sql.ledger import Ledger

# Each column that names something, and what it names. Two that stand on one row tie their results together: a group
# shares its Tax DAC layer, a block its company's test, and a tax entity its losses.
NAMES = {
    **dict.fromkeys(("company_id", "entity_key"), "company_id"),
    **dict.fromkeys(("office_id", "open_fund_id"), "office_id"),
    **{name: name for name in ("group_id", "block_id", "tax_entity", "plan_id", "product_id")},
}
OWNERS = ("company_id", "block_id", "plan_id", "office_id", "product_id")
# Codes that differ only in their leading zeros bear on each other.
CODES = ("company_id", "group_id")
OWNED = [name for name, table in INPUTS.items() if table.key[0] in OWNERS]
# Past this many, it is quicker to write every table anew.
MOST_NAMES = 20_000


@dataclass(frozen=True)
class Scope:
    names: dict[str, set[str]]
    inputs: set[str]
    """Those of which the run loaded or withdrew a row."""

    @property
    def size(self) -> int:
        return sum(len(self.names[owner]) for owner in OWNERS)

    def holds(self, owner: str, column: str | None = None) -> str:
        """The condition that a row belongs to one of these."""
        return _among(column or owner, self.names[owner])


def _among(value: str, names: set[str]) -> str:
    # The bounds let DuckDB pass over most of a table that is sorted by its key.
    if not names:
        return "false"
    listed = [literal(name) for name in sorted(names)]
    return f"({value} BETWEEN {listed[0]} AND {listed[-1]} AND {value} IN ({', '.join(listed)}))"


def withdrawn_rows(db: Db, run_id: int) -> Frames:
    sources = fetch(db, "FROM audit.sources WHERE run_id = $1", run_id)
    own = "source_id IN (SELECT source_id FROM audit.sources WHERE run_id = $1)"
    return {
        name: fetch(db, f"SELECT DISTINCT {', '.join(_naming(name) or ['1'])} FROM staging.{name} WHERE {own}", run_id)
        for name in set(sources["input"])
    }


def _naming(input_name: str) -> list[str]:
    return [column for column in INPUTS[input_name].columns if column in NAMES]


def scope_of(touched: Frames, ledger: Ledger) -> Scope | None:
    """None where everything is to be calculated. Old ties count too, since breaking one changes results."""
    touched = {name: rows for name, rows in touched.items() if rows.height}
    if "charge_factors" in touched:
        return None
    names: dict[str, set[str]] = {kind: set() for kind in NAMES.values()}
    found = [rows.select(_naming(name)) for name, rows in touched.items() if name in OWNED]
    while _add(names, found):
        if sum(map(len, names.values())) > MOST_NAMES:
            return None
        found = [_tied_to(names, name, ledger.db) for name in OWNED]
    return Scope(names, set(touched))


def _add(names: dict[str, set[str]], found: list[pl.DataFrame]) -> int:
    before = sum(map(len, names.values()))
    for column in (column for rows in found for column in rows):
        names[NAMES[column.name]].update(column.drop_nulls().unique().head(MOST_NAMES + 1))
    return sum(map(len, names.values())) - before


def _tied_to(names: dict[str, set[str]], input_name: str, db: Db) -> pl.DataFrame:
    def is_named(column: str) -> str:
        own = names[NAMES[column]]
        if NAMES[column] in CODES:
            return _among(f"ltrim({column}, '0')", {name.lstrip("0") for name in own})
        return _among(column, own)

    columns = _naming(input_name)
    where = " OR ".join(map(is_named, columns))
    return fetch(db, f"SELECT DISTINCT {', '.join(columns)} FROM staging.{input_name} WHERE {where}")


def rows_within(scope: Scope, ledger: Ledger) -> Frames:
    """The stored rows of what is in scope, with the inputs that apply to every company."""
    return {
        name: ledger.accepted(name, scope.holds(table.key[0]) if name in OWNED else "true")
        for name, table in INPUTS.items()
    }
