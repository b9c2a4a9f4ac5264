"""The current inputs, from every row that any run accepted and no one has withdrawn."""

from dataclasses import dataclass

import polars as pl

from dtaflow.schemas.catalog import COMPANY_YEAR, INPUTS
from dtaflow.schemas.findings import Check, combine, no_findings, plain, report, run_checks
from dtaflow.schemas.statements import KEPT_WHEN_BLANK
from dtaflow.schemas.table import Frames, Input
from dtaflow.transforms.intake.closing import mark_dta_booked, open_until_amended
from dtaflow.transforms.intake.comparatives import IS_COMPARATIVE, fill_from_comparatives
from dtaflow.transforms.intake.identity import known_codes, newly_joined, under_codes, with_one_spelling_of_groups
from dtaflow.transforms.intake.states import with_state_codes
from dtaflow.transforms.keys import in_key_order, repeated_keys

# The figures whose rounding can show in a tie-out.
_TIED_OUT = ("net_admitted_dta", "gross_dta_ordinary", "surplus")


@dataclass(frozen=True)
class Merged:
    """The inputs in force after a run's rows have been merged with the earlier runs'."""

    inputs: Frames
    """One row for each key, sorted by it."""
    places: Frames
    """The key, source and row of everything that was merged."""
    findings: pl.DataFrame


def merge_all(stored: Frames, new: Frames, source_columns: pl.DataFrame) -> Merged:
    """Return the inputs in force. `source_columns` says which `field`s each `source_id` has."""
    codes = known_codes(*(frames["statements"] for frames in (stored, new) if "statements" in frames))
    as_filed, stored, new = stored["statements"], under_codes(stored, codes), under_codes(new, codes)
    inputs, places, findings = {}, {}, [newly_joined(as_filed, stored["statements"])]
    for name, table in INPUTS.items():
        history = pl.concat([stored[name], new[name]]) if name in new else stored[name]
        if table.whole:
            current = latest_wholes(history, table)
        else:
            own = history.filter(~IS_COMPARATIVE) if history["comparative_of"].count() else history
            amended = repeated_keys(own, table.key)
            current = _amend_cells(own, source_columns) if amended.height else own
            if name in new and stored[name].height:
                before = stored[name].filter(~IS_COMPARATIVE).join(new[name], on=COMPANY_YEAR, how="semi")
                findings.append(_cleared(_amend_cells(before, source_columns), current))
            current, restated = fill_from_comparatives(current, history.filter(IS_COMPARATIVE))
            findings.append(restated)
        inputs[name] = in_key_order(current, table.key)
        places[name] = history.select(*(table.whole or table.key), "source_id", "row", _rank(history))
        if table.whole and name in new and stored[name].height:
            findings.append(_dropped(latest_wholes(stored[name], table), inputs[name], table))
    were_open = open_until_amended(amended, places["differences"], lambda rows: _amend_cells(rows, source_columns))
    inputs["statements"], closed_in_part = mark_dta_booked(inputs["statements"], were_open)
    inputs["statements"], foreign = with_state_codes(with_one_spelling_of_groups(inputs["statements"]))
    findings += [closed_in_part, foreign]
    if inputs["statements"]["segment"].has_nulls():
        message = "No standing run gives this company-year a segment, so it is left out. Load its full statement."
        orphan = Check("missing_segment", pl.col("segment").is_null(), "segment", message)
        findings.append(run_checks(inputs["statements"], "statements", [orphan]))
        inputs["statements"] = inputs["statements"].drop_nulls("segment")
    return Merged(inputs, places, combine(findings))


def _rank(history: pl.DataFrame) -> pl.Expr:
    """Return each row's precedence. A comparative ranks under every run, and the nearest statement's first."""
    comparative = pl.col("year") - pl.col("comparative_of") if "comparative_of" in history else pl.lit(None)
    return pl.coalesce(comparative, "precedence").alias("precedence")


def _dropped(before: pl.DataFrame, after: pl.DataFrame, table: Input) -> pl.DataFrame:
    """Return a warning for each workpaper or block that lost rows, since part of one replaces all of it."""
    if len(table.whole) == len(table.key):
        return no_findings()
    gone = before.join(after, on=table.key, how="anti").sort(table.key)
    within = table.key[-1]
    listed = pl.col(within).cast(pl.String).head(5).str.join(", ").alias("first_few")
    wholes = gone.group_by(table.whole, maintain_order=True).agg(listed, rows=pl.len())
    text = (
        f"These rows replace all the earlier ones, which had {{}} more ({within} {{}}). If those still apply, add them."
    )
    return report(wholes, table.name, Check("rows_dropped", pl.lit(True), None, pl.format(text, "rows", "first_few")))


def _cleared(before: pl.DataFrame, after: pl.DataFrame) -> pl.DataFrame:
    """Return a warning for each earlier figure that a blank cleared, which is easy to do by accident."""
    remedy = "To keep it, fill it in or leave the column out."
    checks = (
        Check(
            "value_cleared",
            pl.col(name).is_not_null() & pl.col(f"{name}_now").is_null(),
            name,
            pl.format(f"This blank clears the earlier {name} of {{}}. {remedy}", plain(pl.col(name))),
        )
        for name in INPUTS["statements"].columns
        if name not in COMPANY_YEAR
    )
    return run_checks(before.join(after, on=COMPANY_YEAR, suffix="_now").sort(COMPANY_YEAR), "statements", checks)


def latest_wholes(history: pl.DataFrame, table: Input) -> pl.DataFrame:
    """Return the rows of the latest load of each workpaper or block, each key once."""
    if history["precedence"].n_unique() > 1:
        history = history.filter(pl.col("precedence") == pl.col("precedence").max().over(table.whole))
    if repeated_keys(history, table.key).height:
        history = history.unique(table.key, keep="first", maintain_order=True)
    return history


def _amend_cells(history: pl.DataFrame, source_columns: pl.DataFrame) -> pl.DataFrame:
    """Return one row for each company-year, each cell from the latest file that has its column.

    Within one run, a value beats a blank.
    """
    amended = repeated_keys(history, list(COMPANY_YEAR))
    if amended.is_empty():
        return history

    def latest(name: str) -> pl.Expr:
        given = pl.col(name).is_not_null()
        sources = source_columns.filter(field=name)["source_id"].implode()
        sets_it = given if name in KEPT_WHEN_BLANK else pl.col("source_id").is_in(sources)
        return pl.when(sets_it).then(2 * pl.col("precedence") + given).otherwise(-1)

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
