"""Find rows that summarize others without being called a total, such as "Peers" or a percentile."""

from functools import reduce
from operator import add

import polars as pl

from dtaflow.readers.values.labels import A_STATISTIC, AN_INSURER, MANY_COMPANIES, matches
from dtaflow.schemas.findings import Check, no_findings, run_checks
from dtaflow.schemas.table import Input

# Multipliers that hash a row's figures into one number. They are large, odd and unrelated, so that rows rarely collide.
WEIGHTS = (0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB, 0xD6E8FEB86659FD93)
MOST_FIGURES_COMPARED = len(WEIGHTS)


def leave_out_summaries(rows: pl.DataFrame, table: Input, reported: pl.Series) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Return the rows without their summaries, and a finding for each row that is one or may be.

    Rows that were already `reported` as possible totals are not reported again.
    """
    marked = _mark_companies(rows, table) if table.name == "statements" and rows.height > 1 else None
    if marked is None or not (marked["is_summary"].any() or marked["may_be"].any()):
        return rows, no_findings()
    label = pl.col("label").str.slice(0, 60)
    left_out = pl.format("The row '{}' sums up other rows, and was left out. If it is a record, rename it.", label)
    kept = pl.format("The row '{}' may sum up other rows, but was kept. If it does, remove it.", label)
    doubtful = pl.col("may_be") & ~pl.col("is_summary") & ~pl.col("row").is_in(reported.implode())
    checks = [
        Check("summary_row_skipped", pl.col("is_summary"), None, left_out),
        Check("possible_total", doubtful, None, kept),
    ]
    return rows.filter(~marked["is_summary"]), run_checks(marked, table.name, checks)


def _mark_companies(rows: pl.DataFrame, table: Input) -> pl.DataFrame | None:
    """Return the statements with summaries marked, or None if every row has a NAIC code or a stated level."""
    key, names = pl.col("company_id"), ("company_id", "company_name")
    # A company's years usually stand together, and its names need reading only once.
    starts = rows.select(pl.any_horizontal(pl.col(names).ne_missing(pl.col(names).shift()), pl.row_index() == 0))
    coded = matches(r"^[0-9]{5}$", "company_id") & (key != "99999")
    many = pl.any_horizontal(matches(MANY_COMPANIES, name) & ~matches(AN_INSURER, name) for name in names)
    named = rows.select(names).filter(starts.to_series()).with_columns(coded=coded)
    run = starts.to_series().cum_sum() - 1
    is_open = (~named["coded"][run] & rows["level"].is_null()).fill_null(False)
    if not is_open.any():
        return None
    among_codes = pl.col("coded").any() & matches(r"^[^0-9]*$", "company_id")
    labels = named.with_columns(many=many).select(
        "many",
        label=pl.when(matches(r"[A-Za-z]{3}", "company_id")).then(key).otherwise(pl.coalesce("company_name", key)),
        extreme=matches(r"(?i)\b(?:min(?:imum)?|max(?:imum)?|highest|lowest)\b", *names),
        statistic=matches(A_STATISTIC, *names),
        odd=(pl.col("many") & ~pl.col("many").all()) | (among_codes & matches(r"(?i)\bgroup\b", "company_id")),
    )[run]
    amounts = [name for name, meaning in table.columns.items() if meaning.unit == "amount" and rows[name].count()]
    sums = _sums_its_neighbors(rows, amounts[:MOST_FIGURES_COMPARED])
    # A minimum or a maximum proves itself by repeating a figure of another row.
    repeats = pl.any_horizontal(False, *(pl.col(name).is_duplicated() & pl.col(name).is_not_null() for name in amounts))
    statistic = pl.lit(labels["statistic"]) & (repeats | ~pl.lit(labels["extreme"]))
    return rows.with_columns(
        label=labels["label"],
        is_summary=pl.lit(is_open) & (statistic | (sums & labels["many"])),
        may_be=pl.lit(is_open) & (sums | labels["odd"] | labels["statistic"]),
    )


def _sums_its_neighbors(rows: pl.DataFrame, amounts: list[str]) -> pl.Expr:
    """Return whether each row equals, in two figures or more, the sum of several rows next to it in its year."""
    if len(amounts) < 2:
        return pl.lit(False)
    # Work in whole cents, so that running sums are exact.
    cents = [(pl.col(name) * 100).round().cast(pl.Int128, strict=False).fill_null(0) for name in amounts]
    ordered = rows.select(*cents, "year").with_row_index("at").sort("year", maintain_order=True)
    own = [pl.col(name) for name in amounts]

    # Hash each row's figures into one number. The hash is linear, so a total's hash is the sum of its rows' hashes.
    mixed = (
        figure.cast(pl.UInt64, wrap_numerical=True) * pl.lit(weight, pl.UInt64)
        for figure, weight in zip(own, WEIGHTS, strict=False)
    )
    ordered = ordered.with_columns(mixed=reduce(add, mixed)).with_columns(running=pl.col("mixed").cum_sum())
    this, running = pl.col("mixed"), pl.col("running")
    # A row is the sum of the rows just above or below it if the running sum moves by its own hash across them.
    above, below = (running - this - this).is_in((running - this).implode()), (running + this).is_in(running.implode())
    repeats = [pl.all_horizontal(figure == figure.shift(step) for figure in own).fill_null(False) for step in (1, -1)]
    found = ((above & ~repeats[0]) | (below & ~repeats[1])) & (pl.sum_horizontal(figure != 0 for figure in own) >= 2)
    at, marks = ordered.select("at", found=found)
    # Rows that are all multiples of one another add up by chance.
    alike = (own[0].cast(pl.Float64) / own[1].cast(pl.Float64)).round(9).n_unique() == 1
    if not marks.any() or ordered.select(alike).item():
        return pl.lit(False)
    return pl.lit(marks.clone().scatter(at, marks))
