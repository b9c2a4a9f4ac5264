"""Find the totals and subtotals among a sheet's records, by their labels and by adding up the rows around them."""

import itertools

import polars as pl

from dtaflow.readers.layouts.balances import ANSWER_ROWS
from dtaflow.readers.values.labels import (
    GRAND_TOTAL,
    PERHAPS_A_TOTAL,
    PLAINLY_A_NET,
    PLAINLY_A_TOTAL,
    SUBTOTAL,
    SUMMARY,
    matches,
)
from dtaflow.schemas.findings import Check, no_findings, run_checks
from dtaflow.schemas.table import Input

MOST_FIGURES_SUMMED = 6
# Working columns for a label outside the input's fields: left of the table, or where a year should be.
STRAY_LABELS = ("first_cell", "total_label")
# The columns by which each input's rows may be subtotaled.
SUBTOTALED_BY = {
    "statements": [["year"], ["year", "segment"], ["year", "group_id"], ["segment"]],
    "differences": [["company_id", "year", *more] for more in ([], ["kind"], ["character"], ["kind", "character"])],
    "adjustments": [["company_id", "year"], ["company_id", "year", "kind"]],
    "premiums": [["company_id"], ["company_id", "year"], ["year"]],
}


def leave_out_totals(rows: pl.DataFrame, table: Input, answered: bool) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Return the rows without their totals, and a finding for each row that is a total or may be one.

    An item that is only named like a total is an error, until the user has `answered` with `ignore_rows`.
    """
    marked = _mark(rows, table)
    if marked is None:
        return rows, no_findings()
    total, doubtful = _total_conditions(table)
    marked = _add_sums(marked, table, ~pl.col("suspect"))
    # A real item that only sounds like a total is part of the totals around it.
    is_record = ~total & ~doubtful & ~pl.col("incomplete")
    if marked.select((pl.col("suspect") & is_record).any()).item():
        marked = _add_sums(marked, table, is_record)
    marked = marked.with_columns(is_total=total, is_doubtful=doubtful & ~total, unproved=False)
    if "item" in table.key:
        named_only = pl.col("is_total") & ~pl.col("incomplete") & (pl.col("rows_summed") == 0)
        marked = marked.with_columns(is_total=pl.col("is_total") & ~named_only, unproved=named_only & (not answered))

    called = pl.coalesce(pl.format("The row '{}'", pl.col("label").str.slice(0, 60)), pl.lit("The row"))
    left_out = (
        pl.when(pl.col("rows_summed") > 0)
        .then(pl.format("{} is the total of other rows, and was left out.", called))
        .otherwise(
            pl.format("{} looks like a total or an average, and was left out. If it is a record, rename it.", called)
        )
    )
    kept = pl.format("{} may be a total, but the rows do not prove it, so it was kept. If it is, remove it.", called)
    industry = pl.format("{} was kept as an industry row, which is never added to the companies.", called)
    unproved = pl.format("{} is labeled like a total, but no rows add up to it.", called)
    checks = [
        Check("row_unclear", pl.col("unproved"), None, unproved, "error", advice=ANSWER_ROWS),
        Check("summary_row_skipped", pl.col("is_total"), None, left_out),
        Check("possible_total", pl.col("is_doubtful"), None, kept),
        Check("total_kept_as_industry", pl.col("bare_total") & ~pl.col("is_total"), None, industry),
    ]
    findings = run_checks(marked, table.name, checks)
    return rows.filter(~marked["is_total"]), findings


def _label_columns(rows: pl.DataFrame, table: Input) -> list[str]:
    names = [name for name, dtype in table.dtypes.items() if dtype == pl.String and name != "level"]
    return [name for name in (*names, *STRAY_LABELS) if name in rows and rows[name].count()]


def _mark(rows: pl.DataFrame, table: Input) -> pl.DataFrame | None:
    """Return the rows with `suspect` set where a label or a blank key suggests a total, or None if none does."""
    labels = _label_columns(rows, table)
    # A group's name does not make a row a total, so long as every row names a company.
    labels = [name for name in labels if name != "group_id" or rows["company_id"].has_nulls()]
    incomplete = pl.any_horizontal(pl.col(table.key).is_null())
    if "kind" in table.columns:
        lacks_a_basis = pl.any_horizontal(pl.col(name).is_null() for name in table.needs_instead or ["kind"])
        incomplete |= pl.col("kind").is_null() & lacks_a_basis
    hinted = (pl.col(name).str.contains(PERHAPS_A_TOTAL) for name in labels)
    suspect = rows.select(pl.any_horizontal(incomplete, *hinted).fill_null(False)).to_series()
    if "is_account" in rows:
        suspect &= ~rows["is_account"]
    if not suspect.any():
        return None
    kind = {"differences": "kind", "adjustments": "kind", "premiums": "product"}.get(table.name)
    if kind:
        incomplete |= ~pl.col(kind).is_in(list(table.columns[kind].choices)).fill_null(True)
    texts = [pl.when(pl.col(name).str.contains(PERHAPS_A_TOTAL)).then(name) for name in labels]
    is_entity = pl.col("level").is_not_null() if table.name == "statements" else pl.lit(False)
    absent = [name for name in STRAY_LABELS if name not in rows]
    return rows.with_columns(
        *(pl.lit(None, pl.String).alias(name) for name in absent),
        label=pl.coalesce(*texts, pl.lit(None, pl.String)),
        incomplete=incomplete,
        suspect=pl.lit(suspect) & ~is_entity,
        summable=pl.col("level").fill_null("company") == "company" if table.name == "statements" else pl.lit(True),
        bare_total=pl.col("bare_total") if "bare_total" in rows else pl.lit(False),
        rows_summed=pl.lit(0, pl.UInt32),
        figures_summed=pl.lit(0, pl.UInt32),
        outweighs=pl.lit(False),
    )


def _total_conditions(table: Input) -> tuple[pl.Expr, pl.Expr]:
    """Return two conditions: that a row is a total, and that it may be one."""
    choices = [name for name, meaning in table.columns.items() if meaning.choices and name != "level"]
    suspect, incomplete, summed = pl.col("suspect"), pl.col("incomplete"), pl.col("rows_summed")
    proved, labeled = summed >= 2, pl.col("label").is_not_null()
    plain = matches(PLAINLY_A_TOTAL, "label") | matches(PLAINLY_A_NET, "label")
    # A blank key does not prove a total, since it may be a slip. Nor does a figure that repeats the one above.
    no_record = incomplete & (plain | proved | (labeled & (summed > 0)) | matches(PLAINLY_A_TOTAL, *STRAY_LABELS))
    no_record |= matches(PLAINLY_A_TOTAL, "total_label", *choices) | (matches(PLAINLY_A_TOTAL, "first_cell") & proved)
    key = table.key[0]
    has_peers = (~suspect).any()
    if table.name == "statements":
        total = (
            matches(SUMMARY, "first_cell", key, "company_name")
            | matches(SUBTOTAL, key, "company_name")
            | (matches(PLAINLY_A_TOTAL, key) & (has_peers | (summed > 0)))
            | (matches(PERHAPS_A_TOTAL, key) & proved)
            # One sum may match by chance, so a row with its own id needs a plain label or two matching figures.
            | (labeled & proved & (plain | (pl.col("figures_summed") >= 2)))
        )
        doubtful = labeled & (proved | (matches("(?i)total", key) & pl.col("outweighs")))
        # A "Total" row is not the industry's if it spans several segments, or if its segment and year have several.
        no_industry = (pl.col("segment").is_null() & pl.col("segment").is_not_null().any()) | (
            pl.len().over(key, "year") > 1
        )
        return (suspect & (no_record | total)) | (pl.col("bare_total") & no_industry), suspect & doubtful
    lone = pl.len().over(key) == 1
    total = (
        matches(GRAND_TOTAL, key) & (pl.col("row") == pl.col("row").max()) & pl.col(key).ne_missing(pl.col(key).shift())
    )
    doubtful = pl.lit(False)
    if key == "company_id":
        total |= (matches(PLAINLY_A_TOTAL, key) & has_peers) | (matches(PERHAPS_A_TOTAL, key) & proved & lone)
    elif len(table.key) > 1:
        # A block of many rows may well be the sum of others, and is worked out on its own.
        total |= lone & ((matches(PLAINLY_A_TOTAL, key) & has_peers) | (matches(PERHAPS_A_TOTAL, key) & proved))
    if "item" in table.key:
        # With no items of its kind beside it, "Total deductible" is all that the workpaper has.
        is_plain = matches(PLAINLY_A_TOTAL, "item") | matches(PLAINLY_A_NET, "item")
        itemized = (~is_plain).any().over("company_id", "year", "kind", pl.col("character").fill_null("ordinary"))
        names_the_one_above = (
            pl.col("item").str.to_lowercase().str.contains(pl.col("item").str.to_lowercase().shift(), literal=True)
        )
        total |= matches(SUBTOTAL, "item") & itemized
        total |= matches("(?i)total", "item") & (summed > 0) & names_the_one_above.fill_null(False)
        total |= (is_plain & (itemized | (summed > 0))) | (matches("(?i)total|^sum", "item") & proved)
        total |= matches(PERHAPS_A_TOTAL, "item") & proved & (pl.col("figures_summed") >= 2)
        total |= matches(r"(?i)^total\b", "item") & (summed > 0) & (pl.col("figures_summed") >= 2)
        doubtful = matches(PERHAPS_A_TOTAL, "item") & (proved | (matches("(?i)total", "item") & pl.col("outweighs")))
    return suspect & (no_record | total), suspect & doubtful


def _add_sums(marked: pl.DataFrame, table: Input, is_record: pl.Expr) -> pl.DataFrame:
    """Return the rows with the number of records that add up to each suspect: above it, below it or on the sheet."""
    suspects = marked.filter("suspect")
    amounts = [name for name, meaning in table.columns.items() if meaning.unit == "amount" and suspects[name].count()]
    amounts = amounts[:MOST_FIGURES_SUMMED]
    if not amounts:
        return marked
    groupings = [[], *SUBTOTALED_BY.get(table.name, [list(table.whole)])]
    record = pl.col("record")
    sign = pl.when(pl.col("kind") == "taxable").then(-1).otherwise(1) if table.name == "differences" else pl.lit(1)
    rows = marked.with_columns(record=is_record & pl.col("summable")).select(
        *amounts,
        *(pl.col(name).forward_fill() for name in {name for names in groupings for name in names} - {"character"}),
        *([pl.col("character").fill_null("ordinary")] if table.name == "differences" else []),
        "record",
        "suspect",
        "rows_summed",
        at=pl.int_range(pl.len()),
        sign=sign,
        run_above=(~record).cum_sum() - (~record).cast(pl.UInt32),
        run_below=(~record).cum_sum(),
        sheet=pl.lit(0),
    )
    records, unproved = rows.filter("record"), rows.filter("suspect", ~record, pl.col("rows_summed") < 2)
    # Grouping by a column that has only one value would change nothing.
    varies = {name for name in set().union(*groupings) if rows[name].ne_missing(rows[name][0]).any()}
    distinct = dict.fromkeys(tuple(name for name in names if name in varies) for names in groupings)
    sums = [pl.col(name).sum().alias(f"sum {name}") for name in amounts]
    sums += [(pl.col(name) * pl.col("sign")).sum().alias(f"net {name}") for name in amounts]

    def foots(name: str, how: str) -> pl.Expr:
        given, added = pl.col(name), pl.col(f"{how} {name}")
        gap = given.abs() - added.abs() if how == "net" else given - added
        # Each figure may have been rounded to a whole unit.
        return given.is_null() | (gap.abs() <= pl.min_horizontal(pl.col("count") / 2, added.abs() / 1000) + 1e-6)

    figures = pl.sum_horizontal(pl.col(amounts).fill_null(0) != 0)
    adds_up = pl.any_horizontal(pl.all_horizontal(foots(name, how) for name in amounts) for how in ("sum", "net"))
    counts, figure_counts = marked["rows_summed"].clone(), marked["figures_summed"].clone()
    for reach, grouping in itertools.product(("run_above", "sheet", "run_below"), distinct):
        if unproved.is_empty():
            break
        scope = [reach, *grouping]
        added = (
            records.join(unproved, on=scope, how="semi", nulls_equal=True).group_by(scope).agg(*sums, count=pl.len())
        )
        found = (
            unproved.join(added, on=scope, nulls_equal=True)
            .filter(adds_up & (figures > 0))
            .select("at", "count", figures=figures)
        )
        counts.scatter(found["at"], found["count"])
        figure_counts.scatter(found["at"], found["figures"])
        unproved = unproved.join(found.filter(pl.col("count") > 1), on="at", how="anti")
    size = pl.col(amounts[0]).abs()
    return marked.with_columns(
        rows_summed=pl.max_horizontal("rows_summed", counts),
        figures_summed=figure_counts,
        outweighs=(size >= size.shift()).fill_null(False),
    )
