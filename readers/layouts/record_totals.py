"""Find the totals among lots, payments, reserves and a return's items. Arithmetic alone never makes a row a total."""

from collections.abc import Sequence

import polars as pl

from dtaflow.readers.layouts.balances import ANSWER_ROWS
from dtaflow.readers.values.labels import GRAND_TOTAL, PLAINLY_A_TOTAL, SUBTOTAL, matches
from dtaflow.schemas.findings import Check, no_findings, run_checks
from dtaflow.schemas.table import Input

WORDED_AS_A_TOTAL = r"(?i)^\W*(?:(?:sub|grand)[ -]?)?totals?\b|\b(?:sub)?totals?\W*$"
# The columns that say what a row is. A record fills them all, and a total seldom does.
_NAMED_BY = {
    "unpaid_losses": ("line", "accident_year"),
    "life_reserves": ("block",),
    "investments": ("asset_class",),
    "tax_return": ("item",),
    "tax_payments": ("paid_on",),
}


def leave_out_record_totals(rows: pl.DataFrame, table: Input, answered: bool) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Return the rows without their totals, and a finding for each row that is a total or may be one.

    A row in doubt is an error, until the user has `answered` with `ignore_rows`.
    """
    if not (names := _NAMED_BY.get(table.name)):
        return rows, no_findings()
    own = [name for name in (*names, "company_id", "total_label") if rows.schema[name] == pl.String]
    # A security or a remark may be named "Total" by right.
    free = [name for name in ("lot", "remark") if name in rows]
    label = pl.coalesce(pl.when(matches(WORDED_AS_A_TOTAL, name)).then(name) for name in (*own, *free))
    marked = rows.with_columns(label=label, incomplete=pl.any_horizontal(pl.col(names).is_null()))
    worded, incomplete = pl.col("label").is_not_null(), pl.col("incomplete")
    if not marked.select((worded | incomplete).any()).item():
        return rows, no_findings()
    amounts = [name for name in table.needs if table.columns[name].unit == "amount"]
    marked = marked.with_columns(proved=adds_up_a_run(marked, amounts, worded | incomplete))
    proved, has_peers = pl.col("proved"), (~worded).any()
    plain = matches(GRAND_TOTAL, "label") | matches(SUBTOTAL, "label") | matches(PLAINLY_A_TOTAL, *own)
    names_its_group = matches(WORDED_AS_A_TOTAL, *own) & ~matches(r"(?i)^total return\b", "label")
    if "asset_class" in names:
        names_its_group |= _letters("label").str.contains(_letters("asset_class"), literal=True).fill_null(False)
    unlabeled = pl.all_horizontal(pl.col(*names, *free[:-1]).is_null())
    is_labeled_total = worded & (plain | incomplete | (proved & names_its_group))
    is_bare_total = unlabeled & adds_up_a_run(marked, amounts, is_labeled_total | unlabeled)
    marked = marked.with_columns(is_total=has_peers & (is_labeled_total | is_bare_total))
    in_doubt = worded & has_peers & ~pl.col("is_total") & (proved | names_its_group) & (not answered)
    called = pl.coalesce(pl.format("The row '{}'", pl.col("label").str.slice(0, 60)), pl.lit("The row"))
    doubt = pl.format("{} may be a total or a record, and the sheet does not prove which.", called)
    checks = [
        Check("row_unclear", in_doubt, None, doubt, "error", advice=ANSWER_ROWS),
        Check("summary_row_skipped", pl.col("is_total"), None, pl.format("{} is a total, and was left out.", called)),
    ]
    return rows.filter(~marked["is_total"]), run_checks(marked, table.name, checks)


def adds_up_a_run(rows: pl.DataFrame, amounts: Sequence[str], is_suspect: pl.Expr) -> pl.Series:
    """Return whether each row is, in every amount, the sum of some rows just above or below it, suspects apart."""
    found = pl.repeat(True, rows.height, eager=True)
    for name in amounts:
        own, counted = rows.select(cents(name), counted=pl.when(is_suspect).then(0).otherwise(cents(name)))
        running = counted.cum_sum()
        stops = pl.concat([pl.Series([0], dtype=running.dtype), running]).implode()
        found &= (running - own).is_in(stops) | (running + own).is_in(stops)
    return found


def cents(name: str) -> pl.Expr:
    """Return an amount in whole cents, so that sums are exact. A blank adds nothing."""
    return (pl.col(name) * 100).round().cast(pl.Int64, strict=False).fill_null(0)


def _letters(name: str) -> pl.Expr:
    return pl.col(name).str.to_lowercase().str.replace_all(r"[\W_]", "")
