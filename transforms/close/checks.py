"""Warnings about the close. A user who gives none of the close's inputs is warned only about the allowance."""

import polars as pl

from dtaflow.schemas.catalog import COMPANY_YEAR
from dtaflow.schemas.findings import Check, combine, dollars, no_findings, report, run_checks
from dtaflow.transforms.admission.filed import BOOKS_OPEN, TOLERANCE
from dtaflow.transforms.close.deferred import CLOSING, OPENING, next_year
from dtaflow.transforms.close.provision import ASKS_FOR_CLOSE, HAS_WORKPAPER, USES_FILED_CHANGE
from dtaflow.transforms.close.years import TaxClose
from dtaflow.transforms.tax.law import CARRIES_FORWARD

YEAR, CLOSED = pl.col("year"), pl.col("closed")
CLOSE_NEEDS = "A close needs pretax_income, and a statement and differences for both this year and last."


def _differ(first: pl.Expr, second: pl.Expr) -> pl.Expr:
    """Return whether two amounts differ by more than rounding. Filed pages differ by a few dollars in 100 million."""
    return (first - second).abs() > pl.max_horizontal(TOLERANCE, first.abs() * 1e-6)


def check_provision(provision: pl.DataFrame) -> pl.DataFrame:
    """Return warnings where the provision is incomplete, does not reconcile, or differs from the filed tax."""
    has_income, current = pl.col("pretax_income").is_not_null(), pl.col("current_tax")

    def against_filed(name: str, remedy: str, when: pl.Expr = CLOSED) -> Check:
        computed, filed = pl.col(name), pl.col(f"filed_{name}")
        text = f"The close gives {name} of {{}}, which was used, but {{}} was filed. {remedy}"
        return Check(
            f"{name}_mismatch",
            when & _differ(computed, filed),
            name,
            pl.format(text, dollars(computed), dollars(filed)),
        )

    lacks_prior = has_income & HAS_WORKPAPER & ~pl.col("two_workpapers") & pl.col("filed_current_tax").is_null()
    lacks_change = pl.col("unrealized_tax").is_null() & ~USES_FILED_CHANGE
    change, from_balances = pl.col("change_in_deferred"), pl.col("change_from_balances")
    checks = [
        Check(
            "prior_year_missing",
            (ASKS_FOR_CLOSE & ~pl.col("two_years")) | lacks_prior,
            None,
            pl.format(
                "{} are unknown without the year before. Load the statement for {} with {}.",
                pl.when(pl.col("total_tax").is_null())
                .then(pl.lit("Movements and total tax"))
                .otherwise(pl.lit("The movements in the balances")),
                YEAR - 1,
                pl.when(HAS_WORKPAPER).then(pl.lit("its differences")).otherwise(pl.lit("its Note 9 totals")),
            ),
        ),
        Check(
            "proration_unknown",
            has_income & pl.col("two_workpapers") & ~CLOSED,
            "pretax_income",
            "Before 2018 each life company has its own proration of exempt income and dividends, so the year was not "
            "closed. In adjustments, give the untaxed part as a negative permanent item instead.",
        ),
        Check(
            "missing_figure",
            pl.col("two_years") & current.is_not_null() & lacks_change & ~lacks_prior,
            "unrealized_tax",
            "unrealized_tax is not given, so the change in deferred tax and total tax are unknown. If zero, give 0.",
            about_blank=True,
        ),
        Check(
            "reconciliation_fails",
            pl.col("unexplained").abs() > TOLERANCE,
            None,
            pl.format(
                "The rate reconciliation leaves {} unexplained. Compare the statement's gross DTA and DTL with those "
                "of the differences, in this year and last.",
                dollars(pl.col("unexplained")),
            ),
        ),
        against_filed("current_tax", "Check the adjustments and the movement of the differences."),
        against_filed("unrealized_tax", "Check which differences go through unrealized."),
        against_filed("change_in_deferred", "Look for a write-in in the filing.", ~USES_FILED_CHANGE),
        Check(
            "deferred_gap",
            _differ(change, from_balances),
            "change_in_deferred",
            pl.format(
                "The filed change in net deferred income tax is {}, which was used, but the balances and "
                "unrealized_tax give {}. {}",
                dollars(change),
                dollars(from_balances),
                pl.when(_differ(change, -from_balances))
                .then(pl.format("Look in Note 9 for a write-in of {}.", dollars(pl.col("deferred_gap"))))
                .otherwise(pl.lit("Check its sign: a change that adds to surplus is positive.")),
            ),
        ),
    ]
    return run_checks(provision.filter(pl.col("comparative_of").is_null()), "statements", checks)


def check_unused(years: pl.DataFrame, tax_close: TaxClose, adjustments: pl.DataFrame) -> pl.DataFrame:
    """Return warnings about inputs of the close that had no effect. `years` comes from `balances`."""
    if adjustments.is_empty() and tax_close.years.is_empty() and not years["current_tax_in_surplus"].count():
        return no_findings()
    years = years.join(
        tax_close.years.select(*COMPANY_YEAR, "current_tax"), on=COMPANY_YEAR, how="left", maintain_order="left"
    )
    tax, booked = pl.coalesce("current_tax", "filed_current_tax"), pl.col("current_tax_in_surplus")
    closing = tax_close.items.join(tax_close.years, on="company_id", how="semi").filter(CARRIES_FORWARD)
    carried = (
        closing.filter(pl.col("amount") > 0, (pl.col("last_year") > YEAR + 1).fill_null(True))
        .group_by(COMPANY_YEAR)
        .agg(dropped=pl.col("item").sort().str.join(", "))
    )
    lists_none = years.filter(HAS_WORKPAPER, ~CLOSED).join(
        tax_close.items.filter(CARRIES_FORWARD), on=COMPANY_YEAR, how="anti"
    )
    dropped = pl.format(
        "Last year carried forward {}. This year is not closed and lists no carryforward, so it has none. "
        "Give pretax_income, or list what is left.",
        "dropped",
    )
    in_surplus = [
        Check(
            "value_not_used",
            BOOKS_OPEN & booked.is_not_null() & tax.is_null(),
            "current_tax_in_surplus",
            f"The year's current tax is unknown, so surplus and TAC were left as they are. {CLOSE_NEEDS}",
        ),
        Check(
            "value_not_used",
            ~BOOKS_OPEN & _differ(tax, booked),
            "current_tax_in_surplus",
            "The books are closed, so surplus and TAC are taken to bear all the year's tax, and this was not used.",
        ),
    ]
    unclosed = adjustments.unique(COMPANY_YEAR, keep="first", maintain_order=True).join(
        years.filter("two_workpapers", pl.col("pretax_income").is_not_null()),
        on=COMPANY_YEAR,
        how="anti",
        maintain_order="left",
    )
    message = f"This year was not closed, so its adjustments were not used. {CLOSE_NEEDS}"
    return combine(
        [
            run_checks(years, "statements", in_surplus),
            run_checks(unclosed, "adjustments", [Check("close_incomplete", pl.lit(True), None, message)]),
            run_checks(
                lists_none.join(next_year(carried), on=COMPANY_YEAR, maintain_order="left"),
                "statements",
                [Check("carryforward_dropped", pl.lit(True), "pretax_income", dropped)],
            ),
        ]
    )


def check_items(deferred: pl.DataFrame, tax_close: TaxClose) -> pl.DataFrame:
    """Return warnings about items that seem renamed, or that still hold the amount that `rollover` gave them."""
    stale = deferred.filter("brought_forward", CLOSING != 0, (CLOSING - OPENING).abs() < 0.005)
    stale = stale.filter(pl.col("source").is_in(["amount", "bases"]))
    not_updated = pl.format(
        "These items still hold last year's amount: {}. Update them, or clear brought_forward where that is right."
        " A carryforward is worked out anew only in a year that is closed.",
        "item",
    )
    rows = deferred.join(tax_close.years, on=COMPANY_YEAR, how="semi").filter(~CARRIES_FORWARD)
    gone = rows.filter(pl.col("source").is_null(), OPENING != 0).select(*COMPANY_YEAR, was="item", had=OPENING)
    new = rows.filter(OPENING == 0, CLOSING != 0).select(*COMPANY_YEAR, "item", CLOSING)

    def words(name: str) -> pl.Expr:
        return pl.col(name).str.to_lowercase().str.extract_all(r"\w{3,}").list.eval(pl.element().str.head(5))

    in_common = words("was").list.set_intersection(words("item")).list.len()
    alike = 2 * in_common >= pl.max_horizontal(words("was").list.len(), words("item").list.len(), 1)
    growth = CLOSING / pl.col("had")
    renamed = (
        gone.join(new, on=COMPANY_YEAR)
        .filter((alike & (growth > 0)) | growth.is_between(0.75, 1.34))
        .sort(*COMPANY_YEAR, "was", ~alike, "item")
        .unique([*COMPANY_YEAR, "was"], keep="first", maintain_order=True)
    )
    rename = pl.format(
        "'{}' is gone and '{}' is new, so they roll forward as two items. If they are one, give both years one name.",
        "was",
        "item",
    )
    first_few = stale.group_by(COMPANY_YEAR, maintain_order=True).agg(pl.col("item").head(8).str.join(", "))
    return combine(
        [
            report(first_few, "differences", Check("not_updated", pl.lit(True), None, not_updated)),
            report(renamed, "differences", Check("item_renamed", pl.lit(True), None, rename)),
        ]
    )


def check_allowance(support: pl.DataFrame) -> pl.DataFrame:
    """Return a warning wherever the indicated allowance is more than the booked one."""
    indicated, booked = pl.col("indicated_allowance"), pl.col("booked_allowance")
    message = pl.format(
        "No source of income supports {} of the {} DTA{}, but the allowance is {}, which stands. Review it.",
        dollars(indicated),
        "character",
        pl.when("cumulative_loss")
        .then(pl.lit(" once three years' losses set the forecast aside"))
        .otherwise(pl.lit("")),
        dollars(booked),
    )
    field = "valuation_allowance_" + pl.col("character")
    return run_checks(
        support, "statements", [Check("allowance_indicated", indicated - booked > TOLERANCE, field, message)]
    )
