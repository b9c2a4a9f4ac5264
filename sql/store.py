"""The two tables of `mart` that would mostly repeat other columns. Each is a view, over what `dtaflow_store` holds."""

from collections.abc import Callable
from dataclasses import dataclass

import polars as pl

from dtaflow.schemas.catalog import COMPANY_YEAR, MART
from dtaflow.schemas.results import METHODS
from dtaflow.schemas.statements import DEFAULT_TAX_STATUS
from dtaflow.schemas.table import LINEAGE, LINEAGE_COMMENTS, Table
from dtaflow.sql.connection import literal, quoted
from dtaflow.transforms.keys import repeated_keys

STATEMENTS, RBC = MART["statements"], MART["rbc"]
# A source's row is about one company, and whole numbers are far quicker to join on than its id.
STAGED_AT = ["year", "source_id", "row"]
SHARED = [*COMPANY_YEAR, "rbc_ratio", "ex_dta_ratio", "dtabg_ratio", "action_level"]
OF_A_METHOD = [name for name in RBC.columns if name not in (*SHARED, "method")]


@dataclass(frozen=True)
class Stored:
    """A table in the warehouse."""

    name: str
    description: str
    columns: dict[str, tuple[pl.DataType, str]]


@dataclass(frozen=True)
class Layout:
    """How the warehouse holds a published table."""

    stored: list[Stored]
    split: Callable[[pl.DataFrame], list[pl.DataFrame]]
    """From published rows, those of each stored table."""
    query: str | None = None
    """The published rows again, in any order. None where they are stored as they are."""


COUNTED_BY = ("segment", "year", "level")
COUNTS = Stored(
    "dtaflow_store.statement_counts",
    "How many rows mart.statements has of each kind, which is slow to count through its view.",
    {name: (STATEMENTS.dtypes[name], STATEMENTS.columns[name].description) for name in COUNTED_BY}
    | {"len": (pl.Int64(), "Rows that a run added, or if negative, took away.")},
)


def count_statements(statements: pl.DataFrame, sign: int = 1) -> pl.DataFrame:
    """Rows for `COUNTS`."""
    return statements.group_by(COUNTED_BY).agg(len=pl.len().cast(pl.Int64) * sign)


def staged_in(input_name: str) -> str:
    """The table of an input's rows. A view of `mart` must not name `staging`, which a file may be called."""
    return "dtaflow_store.statements_loaded" if input_name == "statements" else f"staging.{input_name}"


def layout(name: str) -> Layout:
    if name in VIEWS:
        return VIEWS[name]()
    table = MART[name]
    return Layout([Stored(f"mart.{name}", table.description, _columns(table))], lambda rows: [rows])


def unsorted(name: str) -> str:
    """A published table for a FROM clause, without the sorting that its view would do."""
    return f"({layout(name).query})" if name in VIEWS else f"mart.{name}"


def _columns(table: Table) -> dict[str, tuple[pl.DataType, str]]:
    return {name: (table.dtypes[name], meaning.description) for name, meaning in table.columns.items()}


def _rbc() -> Layout:
    own = _columns(RBC)
    columns = {name: own[name] for name in SHARED} | {
        f"{method}__{name}": (own[name][0], f"{own[name][1]} Method `{method}`.")
        for method in METHODS
        for name in OF_A_METHOD
    }

    def side_by_side(rows: pl.DataFrame) -> list[pl.DataFrame]:
        each = rows.height // len(METHODS)
        methods = (rows.slice(start, each) for start in range(0, rows.height, each))
        charges = [part[name].alias(f"{part['method'][0]}__{name}") for part in methods for name in OF_A_METHOD]
        return [rows.head(each).select(SHARED).hstack(charges)]

    description = "The rows of mart.rbc, with a company-year's methods side by side."
    query = " UNION ALL ".join(map(_rbc_of_method, METHODS))
    return Layout([Stored("dtaflow_store.rbc", description, columns)], side_by_side, query)


def _rbc_of_method(method: str) -> str:
    values = {name: f"{method}__{name}" for name in OF_A_METHOD} | {"method": literal(method)}
    return f"SELECT {', '.join(f'{values.get(name, name)} AS {name}' for name in RBC.columns)} FROM dtaflow_store.rbc"


def _statements() -> Layout:
    own = _columns(STATEMENTS)
    places = own | {name: (dtype, LINEAGE_COMMENTS[name]) for name, dtype in LINEAGE.items()}
    stored = [
        Stored(
            "dtaflow_store.statements_as_staged",
            "The rows of staging.statements that stand in mart.statements as they were loaded.",
            {name: places[name] for name in ("company_id", *STAGED_AT)},
        ),
        Stored(
            "dtaflow_store.statements_merged",
            "The other rows of mart.statements: amended, filled in or respelled.",
            own,
        ),
    ]

    def split(rows: pl.DataFrame) -> list[pl.DataFrame]:
        as_staged = rows["as_staged"]
        return [rows.select("company_id", *STAGED_AT).filter(as_staged), rows.filter(~as_staged).select(list(own))]

    by_segment = " ".join(f"WHEN '{segment}' THEN '{status}'" for segment, status in DEFAULT_TAX_STATUS.items())
    blanks = {name: repr(default) for name, default in STATEMENTS.stated_choices.items()}
    blanks["tax_status"] = f"CASE segment {by_segment} END"
    values = (f"coalesce({name}, {blanks[name]}) AS {name}" if name in blanks else quoted(name) for name in own)
    query = f"""SELECT {", ".join(values)} FROM {staged_in("statements")}
        SEMI JOIN {stored[0].name} USING ({", ".join(map(quoted, STAGED_AT))})
        UNION ALL SELECT {", ".join(map(quoted, own))} FROM {stored[1].name}"""
    return Layout(stored, split, query)


def mark_as_staged(merged: pl.DataFrame, staged: pl.DataFrame) -> pl.DataFrame:
    """Add `as_staged`: whether a merged statement is, cell for cell, the one staged row at its place."""
    at: pl.Series | None = None
    if not merged.select(STAGED_AT).equals(staged.select(STAGED_AT)):
        places = staged.select(STAGED_AT).with_row_index()
        places = places.join(repeated_keys(places, STAGED_AT), on=STAGED_AT, how="anti")
        at = merged.select(STAGED_AT).join(places, on=STAGED_AT, how="left", maintain_order="left")["index"]
    same = pl.repeat(True, merged.height, eager=True) if at is None else at.is_not_null()
    for name in STATEMENTS.columns:
        if name not in STAGED_AT and (merged[name].count() or staged[name].count()):
            same &= merged[name].eq_missing(staged[name] if at is None else staged[name].gather(at))
    return merged.with_columns(as_staged=same)


VIEWS: dict[str, Callable[[], Layout]] = {"statements": _statements, "rbc": _rbc}
