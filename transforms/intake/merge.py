"""The current inputs, from every row that any run accepted and no one has withdrawn."""

from dataclasses import dataclass

import polars as pl

from dtaflow.schemas.catalog import COMPANY_YEAR, INPUTS
from dtaflow.schemas.findings import Check, combine, run_checks
from dtaflow.schemas.ledger import ALL_COMPANIES
from dtaflow.schemas.statements import KEPT_WHEN_BLANK
from dtaflow.schemas.table import Frames, Input
from dtaflow.transforms.intake.closing import mark_dta_booked, open_until_amended
from dtaflow.transforms.intake.comparatives import IS_COMPARATIVE, fill_from_comparatives
from dtaflow.transforms.intake.identity import known_codes, newly_joined, under_codes, with_one_spelling_of_groups
from dtaflow.transforms.intake.merge_checks import check_left_standing, what_was_lost
from dtaflow.transforms.intake.ranks import Ranked, rank_rows
from dtaflow.transforms.intake.states import with_state_codes
from dtaflow.transforms.intake.versions import ROW, Loads
from dtaflow.transforms.keys import in_key_order, repeated_keys

# The figures whose rounding can show in a tie-out.
_TIED_OUT = ("net_admitted_dta", "gross_dta_ordinary", "surplus")
MOST_RUNS = 10**9
# Without such a row, a wider row of the map or an estimated factor would stand in, and give another tax.
_SERVES = {
    "account_map": (
        "trial_balance",
        "account",
        pl.col("account").str.starts_with(pl.col("lost_account").str.strip_suffix("*"))
        & ((pl.col("lost_company_id") == pl.col("company_id")) | (pl.col("lost_company_id") == ALL_COMPANIES)),
    ),
    "discount_factors": (
        "unpaid_losses",
        "accident_year",
        (pl.col("lost_accident_year") == pl.col("accident_year")) & (pl.col("lost_tax_year") == pl.col("year")),
    ),
}


@dataclass(frozen=True)
class Merged:
    """The inputs in force after a run's rows have been merged with the earlier runs'."""

    inputs: Frames
    """One row for each key, sorted by it."""
    places: Frames
    """The key, source and row of everything that was merged."""
    findings: pl.DataFrame
    loads: Loads
    ranks: pl.DataFrame
    """Everything that was read, and the rows of `audit.ranks`."""
    set_aside: pl.DataFrame
    """The company-year and `input` of the rows that an error has kept out, and that no other rows stand in for."""


def merge_all(loads: Loads, before: Ranked | None = None, run_id: int = 0) -> Merged:
    """Return the inputs in force. Given the rows in force `before` run `run_id`, warn of what that run took away."""
    ranked = rank_rows(loads)
    codes = known_codes(ranked.rows["statements"])
    rows, inputs, places, findings = under_codes(ranked.rows, codes), {}, {}, []

    def amend(statements: pl.DataFrame, ranks: pl.DataFrame = ranked.ranks) -> pl.DataFrame:
        return _amend_cells(statements, loads.source_columns, ranks)

    for name, table in INPUTS.items():
        history = rows[name]
        if table.whole:
            current = latest_wholes(history, table)
        else:
            own = history.filter(~IS_COMPARATIVE)
            amended, own_cells = repeated_keys(own, table.key), amend(own)
            current, restated = fill_from_comparatives(own_cells, history.filter(IS_COMPARATIVE))
            findings.append(restated)
        inputs[name] = in_key_order(current, table.key)
        places[name] = history.select(*(table.whole or table.key), "source_id", "row", _rank(history))
    if before and any(map(len, before.rows.values())):
        earlier = under_codes(before.rows, codes)
        findings.append(newly_joined(before.rows["statements"], earlier["statements"]))
        earlier = {
            name: latest_wholes(own, INPUTS[name])
            if INPUTS[name].whole
            else amend(own.filter(~IS_COMPARATIVE), before.ranks)
            for name, own in earlier.items()
        }
        findings.append(what_was_lost(earlier, inputs | {"statements": own_cells}, loads))
        findings.append(check_left_standing(loads, inputs | {"statements": rows["statements"]}, run_id))
    were_open = open_until_amended(amended, places["differences"], amend)
    inputs["statements"], closed_in_part = mark_dta_booked(inputs["statements"], were_open)
    inputs["statements"], foreign = with_state_codes(with_one_spelling_of_groups(inputs["statements"]))
    findings += [closed_in_part, foreign]
    if inputs["statements"]["segment"].has_nulls():
        message = "No standing run gives this company-year a segment, so it is left out. Load its full statement."
        orphan = Check("missing_segment", pl.col("segment").is_null(), "segment", message)
        findings.append(run_checks(inputs["statements"], "statements", [orphan]))
        inputs["statements"] = inputs["statements"].drop_nulls("segment")
    return Merged(inputs, places, combine(findings), loads, ranked.ranks, _set_aside(loads, inputs, codes))


def _set_aside(loads: Loads, inputs: Frames, codes: pl.DataFrame) -> pl.DataFrame:
    """Return each company-year and `input` that has an error in the latest version of a file, and no rows in force."""
    parts = [pl.DataFrame(schema={"company_id": pl.String, "year": pl.Int64, "input": pl.String})]
    if not all(rows["is_accepted"].all() for rows in loads.rows.values()):
        latest = loads.versions().group_by("path").agg(pl.col("precedence").max())
        for name, rows in under_codes(loads.with_paths(), codes).items():
            whole = INPUTS[name].whole or COMPANY_YEAR
            if whole != COMPANY_YEAR and name not in _SERVES:
                continue
            in_error = rows.filter(~pl.col("is_accepted")).join(latest, on=["path", "precedence"]).select(whole)
            lost = in_error.unique().join(inputs[name], on=whole, how="anti")
            parts.append(
                _records_served(lost, name, inputs) if name in _SERVES else lost.with_columns(input=pl.lit(name))
            )
    return pl.concat(parts).drop_nulls()


def _records_served(lost: pl.DataFrame, name: str, inputs: Frames) -> pl.DataFrame:
    """Return the company-years whose records a lost row of the map, or a lost factor, may have been meant for."""
    record, told_by, serves = _SERVES[name]
    rows = inputs[record].select(*COMPANY_YEAR, told_by).unique()
    pairs = rows.join(lost.select(pl.all().name.prefix("lost_")), how="cross")
    return pairs.filter(serves.fill_null(True)).select(*COMPANY_YEAR, input=pl.lit(record)).unique()


def _rank(history: pl.DataFrame) -> pl.Expr:
    """Return each row's precedence. A comparative ranks under every run, and the nearest statement's first."""
    comparative = pl.col("year") - pl.col("comparative_of") if "comparative_of" in history else pl.lit(None)
    return pl.coalesce(comparative, "precedence").alias("precedence")


def latest_wholes(history: pl.DataFrame, table: Input) -> pl.DataFrame:
    """Return the rows of the latest load of each workpaper or block, each key once."""
    if history["precedence"].n_unique() > 1:
        history = history.filter(pl.col("precedence") == pl.col("precedence").max().over(table.whole))
    if not table.adds_up and repeated_keys(history, table.key).height:
        history = history.unique(table.key, keep="first", maintain_order=True)
    return history


def _amend_cells(history: pl.DataFrame, source_columns: pl.DataFrame, ranks: pl.DataFrame) -> pl.DataFrame:
    """Return one row for each company-year, each cell from the highest-ranking file that has its column.

    At one rank a value beats a blank, and then the latest version of a file wins.
    """
    amended = repeated_keys(history, list(COMPANY_YEAR))
    if amended.is_empty():
        return history
    if (kept := ranks.drop_nulls("field").with_columns(field="kept " + pl.col("field"))).height:
        amended = amended.join(
            kept.pivot("field", index=ROW, values="precedence"), on=ROW, how="left", maintain_order="left"
        )

    def latest(name: str) -> pl.Expr:
        given = pl.col(name).is_not_null()
        sources = source_columns.filter(field=name)["source_id"].implode()
        sets_it = given if name in KEPT_WHEN_BLANK else pl.col("source_id").is_in(sources)
        rank = pl.coalesce(f"kept {name}", "precedence") if f"kept {name}" in amended else pl.col("precedence")
        return pl.when(sets_it).then((2 * rank + given) * MOST_RUNS + pl.col("precedence")).otherwise(-1)

    cells = [name for name in INPUTS["statements"].columns if name not in COMPANY_YEAR]
    used = [name for name in cells if amended[name].count()]
    ranked = amended.with_columns(latest(name).alias(f"rank of {name}") for name in {*used, *_TIED_OUT})
    unit = pl.max_horizontal(
        pl.col("filed_unit")
        .filter(pl.col(name).is_not_null())
        .sort_by(pl.col(f"rank of {name}").filter(pl.col(name).is_not_null()))
        .last()
        for name in _TIED_OUT
    )
    merged = ranked.group_by(COMPANY_YEAR).agg(
        *(pl.col(name).get(pl.col(f"rank of {name}").arg_max()) for name in used),
        *(pl.col(name).get(pl.col("precedence").arg_max()) for name in ("source_id", "row", "precedence")),
        filed_unit=unit.fill_null(pl.col("filed_unit").max()),
    )
    return pl.concat([history.join(merged, on=COMPANY_YEAR, how="anti"), merged], how="diagonal")
