"""A close's carryforwards as workpaper items: those that it starts from, and those that it leaves."""

import polars as pl

from dtaflow.schemas.catalog import COMPANY_YEAR, INPUTS
from dtaflow.transforms.admission.workpapers import EXPIRED, REVERSALS, SCHEDULED
from dtaflow.transforms.arithmetic import exact_sum, least, positive_part
from dtaflow.transforms.close.current_tax import CREDITS, GROUPS, TaxedYear, calculate_current_tax
from dtaflow.transforms.close.deferred import ITEM
from dtaflow.transforms.tax.carryforwards import RESTRICTED, with_schedules
from dtaflow.transforms.tax.engine import NEGLIGIBLE
from dtaflow.transforms.tax.law import CHARITABLE, IS_CREDIT, LOSS_POOLS, VINTAGE_DATE, with_terms

YEAR = pl.col("year")
GROUP = pl.when(IS_CREDIT).then(pl.lit(CREDITS)).otherwise("pool")
LISTED = (*GROUPS, CHARITABLE)


def close_one_year(
    years: pl.DataFrame, opening: pl.DataFrame, given: pl.DataFrame, credits: pl.DataFrame, earlier: pl.DataFrame
) -> tuple[TaxedYear, pl.DataFrame]:
    """Return one year's tax for each company in `years`, and the carryforwards that it leaves.

    `opening` has the carryforwards that it starts from, and `given` those that its own workpaper has. A group of those
    stands in place of the computed one where `years` has its balance, as `with_listed` adds it.
    """
    years = years.with_row_index("company")
    keys = years.select(*COMPANY_YEAR, "company", "section_382_limit", "ownership_change_year")
    others = [credits, _used_up_vintages(earlier.join(keys, on=COMPANY_YEAR, how="semi"), opening, years)]
    carried = pl.concat([opening, *others], how="diagonal").join(keys, on=COMPANY_YEAR, maintain_order="left")
    taxed = calculate_current_tax(years, _for_the_engine(carried), earlier)
    listed = pl.concat(years.drop_nulls(f"listed_{g}").select(*COMPANY_YEAR, group=pl.lit(g)) for g in LISTED)
    computed = pl.concat([_unused_carryforwards(taxed.carried, given), _new_losses(taxed)], how="diagonal")
    parts = [
        given.with_columns(group=GROUP).join(listed, on=listed.columns, how="semi"),
        computed.join(listed, on=listed.columns, how="anti").with_columns(origin_year="origin", computed=True),
    ]
    return taxed, pl.concat([given.clear(), *parts], how="diagonal").select(given.columns)


def _used_up_vintages(earlier: pl.DataFrame, opening: pl.DataFrame, years: pl.DataFrame) -> pl.DataFrame:
    """Return an empty carryforward for each vintage that earlier returns used up, since a carryback may free it."""
    vintage, pool = [*COMPANY_YEAR, "pool", "origin"], pl.col("pool")
    used = earlier.filter(pl.col("uses").list.len() > 0).explode("uses").unnest("uses").select(vintage).unique()
    rows = used.join(opening.with_columns(origin=VINTAGE_DATE), on=vintage, how="anti").join(
        years.select(*COMPANY_YEAR, "tax_status"), on=COMPANY_YEAR
    )
    dates = {"origin_year": pl.col("origin").cast(pl.Int64), "after_change": pl.col("origin") % 1 > 0}
    return _as_items(rows.sort(vintage).select(*COMPANY_YEAR, "tax_status", pool, **dates, amount=0.0))


def _as_items(rows: pl.DataFrame) -> pl.DataFrame:
    """Return carryforwards of a `pool` and an `origin_year` as workpaper items, named like "Operating loss of 2024"."""
    table, pool = INPUTS["differences"], pl.col("pool")
    is_loss = pool.is_in(list(LOSS_POOLS.values()))
    is_gift = pool == CHARITABLE
    name = (
        pl.when(is_loss)
        .then(pool)
        .when(is_gift)
        .then(pl.lit("charitable gifts"))
        .otherwise(pool.str.strip_suffix("other") + " credit")
        .str.strip_chars()
    )
    named = pl.format("{} of {}", name.str.head(1).str.to_uppercase() + name.str.slice(1), "origin_year")
    rows = rows.with_columns(
        item=named.str.replace_all("_", " ") + pl.when("after_change").then(pl.lit(", after the change")).fill_null(""),
        kind=pl.when(is_loss)
        .then(pl.lit("loss_carryforward"))
        .when(is_gift)
        .then(pl.lit("charitable_carryforward"))
        .otherwise(pl.lit("credit_carryforward")),
        character=pl.when(pool == LOSS_POOLS["capital"]).then(pl.lit("capital")),
        credit_type=pl.when(~is_loss & ~is_gift).then(pool),
        source=pl.lit("typed"),
    )
    return table.with_defaults(table.complete(rows.lazy())).pipe(with_terms).collect()


def new_credits(adjustments: pl.DataFrame, years: pl.DataFrame) -> pl.DataFrame:
    """Return each year's new credits of each type, as workpaper items."""
    return (
        INPUTS["adjustments"]
        .with_defaults(adjustments)
        .filter(pl.col("amount") > 0, kind="credit")
        .group_by(*COMPANY_YEAR, pool="credit_type")
        .agg(exact_sum(pl.col("amount")))
        .join(years.select(*COMPANY_YEAR, "tax_status", origin_year=YEAR, after_change=False), on=COMPANY_YEAR)
        .pipe(_as_items)
    )


def _new_losses(taxed: TaxedYear) -> pl.DataFrame:
    """Return the year's losses and gifts that carry forward. After a dated ownership change, a loss has two parts."""
    parts = []
    for pool in (*LOSS_POOLS.values(), CHARITABLE):
        new = pl.col(f"new_{pool}")
        after = 0 * new if pool == CHARITABLE else pl.min_horizontal(new, f"after_change_{pool}")
        parts += [
            taxed.years.select(
                *COMPANY_YEAR, "tax_status", amount=amount, pool=pl.lit(pool), origin_year=YEAR, after_change=is_after
            )
            for amount, is_after in ((new - after, False), (after, True))
        ]
    return _as_items(pl.concat(parts).filter(pl.col("amount") > NEGLIGIBLE)).with_columns(group=GROUP)


def with_listed(years: pl.DataFrame, given: pl.DataFrame, booked: pl.DataFrame) -> pl.DataFrame:
    """Return the years with the balance of each group of carryforwards that their workpapers list, or else null.

    Rows that `rollover` brought forward do not count as listed while they total last year's `booked` balance.
    """
    key, amount = [*COMPANY_YEAR, "group"], pl.col("amount")
    before = booked.group_by(*COMPANY_YEAR, group=GROUP).agg(before=exact_sum(amount))
    listed = (
        given.group_by(*COMPANY_YEAR, group=GROUP)
        .agg(pl.col("brought_forward").all(), typed=exact_sum(amount), listed=exact_sum(amount * ~EXPIRED))
        .join(before, on=key, how="left")
        .filter(~pl.col("brought_forward") | ((pl.col("typed") - pl.col("before").fill_null(0)).abs() >= 0.5))
        .group_by(COMPANY_YEAR)
        .agg(pl.when(pl.col("group") == group).then("listed").max().alias(f"listed_{group}") for group in LISTED)
    )
    return years.join(listed, on=COMPANY_YEAR, how="left", maintain_order="left")


def _for_the_engine(carried: pl.DataFrame) -> pl.DataFrame:
    """Return the carryforwards with the engine's columns, numbering the years so that this year is 1."""
    return with_schedules(carried).with_columns(
        group=GROUP,
        escapes_limit=IS_CREDIT & RESTRICTED & ~SCHEDULED,
        is_new=pl.col("origin") == YEAR,
        origin_year="origin",
        origin=VINTAGE_DATE - YEAR + 1,
        last=pl.col("last_year") - YEAR + 1,
    )


def _unused_carryforwards(carried: pl.DataFrame, given: pl.DataFrame) -> pl.DataFrame:
    """Return the unused carryforwards, with each schedule moved up a year unless this year's row gives a new one."""
    first, second, third = map(pl.col, REVERSALS)
    # A limit's third year repeats. A used-up limit keeps a tiny amount, because all zeros would mean no limit.
    is_limit = pl.col("schedule_1").is_not_null()
    moved = [
        positive_part(first + pl.col("freed") - pl.col("used")) + second + is_limit * 1e-9,
        third,
        third * is_limit,
    ]
    left = pl.col("left")
    return (
        carried.filter(left > NEGLIGIBLE)
        .with_columns((value * SCHEDULED).alias(name) for name, value in zip(REVERSALS, moved, strict=True))
        .update(given.filter(SCHEDULED).select(*ITEM, *REVERSALS), on=ITEM)
        .with_columns(
            amount=left,
            origin="origin_year",
            reversal_1=least(first, left),
            reversal_2=pl.when(IS_CREDIT).then(least(second, positive_part(left - first))).otherwise(second),
            reversal_3=pl.when(IS_CREDIT).then(least(third, positive_part(left - first - second))).otherwise(third),
            reversal_years=pl.lit(None, pl.Int64),
            brought_forward=False,
        )
        .drop("source_id", "row")
    )
