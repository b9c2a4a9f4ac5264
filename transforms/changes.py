"""Compare two runs: which inputs changed, and what that did to the results."""

import polars as pl

from dtaflow.schemas.catalog import COMPANY_YEAR, INPUTS, YEAR_END_INPUTS
from dtaflow.schemas.findings import plain
from dtaflow.schemas.table import Frames, Input
from dtaflow.transforms.arithmetic import exact_sum
from dtaflow.transforms.capital import rbc
from dtaflow.transforms.year_end import calculate_company_results

AMOUNTS = ("admitted_dta", "computed_net", "net_admitted_dta", "dta_charge")
RESULTS = (*AMOUNTS, "rbc_ratio", "ex_dta_ratio", "rbc_ratio_after", "action_level", "action_level_after")


def changed_inputs(before: pl.DataFrame, after: pl.DataFrame, table: Input) -> pl.DataFrame:
    """Return a row for each cell restated and for each row added or removed in one input.

    `owner` is the first column of the input's key, such as the company's id. `row` spells out the rest of the key.
    """
    cells = [name for name in table.columns if name not in table.key]
    if table.adds_up:
        # Lots and payments have no key of their own, so their totals are compared.
        cells = [name for name in cells if table.columns[name].unit == "amount"]
        before, after = (
            rows.group_by(table.key).agg(exact_sum(pl.col(name)) for name in cells) for rows in (before, after)
        )
    sides = [rows.select(*table.key, *cells, present=True) for rows in (before, after)]
    both = sides[0].join(sides[1], on=table.key, how="full", coalesce=True, suffix="_after").sort(table.key)
    keyed_by_year = table.key[:2] == list(COMPANY_YEAR)
    rest_of_key = [pl.format(f"{name} {{}}", name) for name in table.key[1 + keyed_by_year :]]
    location = {
        "input": pl.lit(table.name),
        "owner": pl.col(table.key[0]).cast(pl.String),
        "year": pl.col("year") if keyed_by_year else pl.lit(None, pl.Int64),
        "row": pl.concat_str(rest_of_key, separator=", ") if rest_of_key else pl.lit(None, pl.String),
    }
    was, now = pl.col("present").is_not_null(), pl.col("present_after").is_not_null()
    nothing = pl.lit(None, pl.String)
    change = pl.when(now).then(pl.lit("added")).otherwise(pl.lit("removed"))
    parts = [both.filter(was != now).select(**location, change=change, field=nothing, before=nothing, after=nothing)]
    for name in cells:
        old, new = pl.col(name), pl.col(f"{name}_after")
        restated = both.filter(was & now & old.ne_missing(new))
        parts.append(
            restated.select(
                **location, change=pl.lit("restated"), field=pl.lit(name), before=plain(old), after=plain(new)
            )
        )
    return pl.concat(parts)


def all_changed_inputs(before: Frames, after: Frames) -> pl.DataFrame:
    """Return the changes in every input, in the form that `changed_inputs` gives."""
    return pl.concat(changed_inputs(before[name], after[name], table) for name, table in INPUTS.items())


def results_of(inputs: Frames, companies: pl.Series | None, charge_basis: str) -> pl.DataFrame:
    """Return the headline results of some companies, or of all if `companies` is None.

    Every year is calculated, since the life trend test needs earlier years.
    """
    base = calculate_company_results(
        inputs, None if companies is None else pl.col("company_id").is_in(companies.implode())
    )
    charged = rbc.charges(base.positions, charge_basis).filter(method="dtabg")
    return (
        base.positions.select(*COMPANY_YEAR, "company_name", "computed_net", "net_admitted_dta")
        .join(base.tested.cases.select(*COMPANY_YEAR, "admitted_dta"), on=COMPANY_YEAR, how="left")
        .join(charged, on=COMPANY_YEAR)
        .select(*COMPANY_YEAR, "company_name", *RESULTS)
    )


def effects(before: pl.DataFrame, after: pl.DataFrame, changes: pl.DataFrame) -> pl.DataFrame:
    """Return the company-years in both runs whose inputs or results differ, with the largest change in DTA first."""
    touched = (
        changes.filter(pl.col("input").is_in(YEAR_END_INPUTS))
        .select(company_id="owner", year="year", touched=True)
        .unique()
    )

    def largest_change(names: tuple[str, ...]) -> pl.Expr:
        return pl.max_horizontal((pl.col(f"{n}_now").fill_null(0) - pl.col(n).fill_null(0)).abs() for n in names)

    differs = pl.any_horizontal(pl.col(name).ne_missing(pl.col(f"{name}_now")) for name in RESULTS)
    return (
        before.join(after, on=COMPANY_YEAR, suffix="_now")
        .join(touched, on=COMPANY_YEAR, how="left")
        .filter(differs | pl.col("touched").fill_null(False))
        .sort(-largest_change(AMOUNTS[:3]), -largest_change(("rbc_ratio", "rbc_ratio_after")), *COMPANY_YEAR)
    )
