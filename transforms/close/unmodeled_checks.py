"""Warnings where the inputs point to a tax rule that is not modeled, and that could change the answer."""

import polars as pl

from dtaflow.schemas.catalog import COMPANY_YEAR
from dtaflow.schemas.findings import Check, combine, dollars, plain, run_checks
from dtaflow.transforms.close.deferred import ITEM, next_year
from dtaflow.transforms.close.income import IS_TAXPAYER
from dtaflow.transforms.close.years import TaxClose
from dtaflow.transforms.rules import in_force, rule_value, rulebook
from dtaflow.transforms.tax.law import CARRIES_FORWARD, IS_CREDIT, IS_LOSS

YEAR = pl.col("year")
BOOK_MINIMUM_TAX = "not_modeled.book_minimum_tax"
MINIMUM_TAX_NAMES = r"(?i)\bamt\b|minimum tax"
CONTINGENCY_NAMES = r"(?i)contingency res|\b832 ?\(e\)|tax (and|&) loss bond"
CHARITABLE_NAMES = r"(?i)charit|donation|\bgifts?\b|\bcontributions?\b|(section|sec\.?|irc|§) ?170\b"


def check_unmodeled(close: TaxClose, statements: pl.DataFrame) -> pl.DataFrame:
    """Return a warning for each company-year or item to which a rule that is not modeled could apply."""
    held = close.items.filter(pl.col("amount") > 0)
    # A carryforward that a close used up is no longer among that year's items, though it changed that year's tax.
    used_up = (
        next_year(held.filter(CARRIES_FORWARD))
        .join(close.years, on=COMPANY_YEAR, how="semi")
        .join(held, on=ITEM, how="anti")
        .drop("source_id", "row")
    )
    items = pl.concat([held, used_up], how="diagonal").sort(ITEM)
    return combine(
        [
            run_checks(items, "differences", _item_checks()),
            run_checks(_average_incomes(statements), "statements", [_book_minimum_tax()]),
        ]
    )


def _item_checks() -> list[Check]:
    name, refund = pl.col("item").str.replace_all("_", " "), "not_modeled.minimum_tax_refund"
    is_minimum_tax = IS_CREDIT & ((pl.col("credit_type") == "minimum_tax") | name.str.contains(MINIMUM_TAX_NAMES))
    refunded_by = in_force(refund, "last_year", YEAR + 1, known_at=YEAR)
    return [
        Check(
            "minimum_tax_refund_not_modeled",
            is_minimum_tax & (refunded_by >= YEAR),
            "credit_type",
            pl.format(
                "'{}' was treated as a credit that only lowers tax. But unused minimum tax credits were refunded, in "
                "full by {} (IRC 53(e)), which is not modeled. List only the part that is not refunded or receivable.",
                *("item", refunded_by),
            ),
        ),
        Check(
            "contingency_reserve_not_modeled",
            ~CARRIES_FORWARD & name.str.contains(CONTINGENCY_NAMES),
            "item",
            pl.format(
                "'{}' was counted like any other difference. A guaranty insurer's contingency reserve has rules of its "
                "own, with tax and loss bonds (IRC 832(e)), which are not modeled. Check that it gives deferred tax, "
                "and that through is surplus if its change is not in pretax_income.",
                "item",
            ),
        ),
        Check(
            "charitable_limit_not_modeled",
            IS_LOSS & name.str.contains(CHARITABLE_NAMES),
            "item",
            pl.format(
                "'{}' was treated as a loss. Charitable gifts carry forward only {} years, against {}% of taxable "
                "income (IRC 170), so its use and its DTA may be too high. If it is one, change its kind to "
                "charitable_carryforward.",
                *(
                    "item",
                    rule_value("charitable", "forward", YEAR),
                    plain(100 * rule_value("charitable", "limit", YEAR)),
                ),
            ),
        ),
    ]


def _average_incomes(statements: pl.DataFrame) -> pl.DataFrame:
    """Return the company-years that give income, with the highest average so far of the company and of its group.

    Each average is over the years that are known. A company that once passes the test stays subject to the tax.
    """
    # The NAIC's group code is 0 for a company that has no group.
    code = pl.col("group_id").str.strip_chars_start("0")
    rows = statements.filter(IS_TAXPAYER, pl.col("pretax_income").is_not_null()).select(
        *COMPANY_YEAR,
        "group_id",
        "comparative_of",
        group=pl.when(pl.col("level") == "company", code != "").then(code),
        income=pl.col("pretax_income") + pl.col("realized_gains").fill_null(0),
    )
    rule = rulebook()[BOOK_MINIMUM_TAX][-1]
    for owner, name in (("company_id", "own_average"), ("group", "group_average")):
        average = pl.col("income").rolling_mean_by("year", f"{rule['years']}i")
        highest = pl.when(rule["first_test_year"] <= YEAR).then(average).cum_max().over(owner)
        yearly = rows.drop_nulls(owner).group_by(owner, "year").agg(pl.col("income").sum()).sort(owner, "year")
        rows = rows.join(yearly.select(owner, "year", highest.alias(name)), on=[owner, "year"], how="left")
    return rows.filter(pl.col("comparative_of").is_null()).sort(COMPANY_YEAR)


def _book_minimum_tax() -> Check:
    own, group = pl.col("own_average"), pl.col("group_average")
    threshold = in_force(BOOK_MINIMUM_TAX, "income_above", YEAR)
    whose = (
        pl.when(own > threshold)
        .then(pl.format("The company's income has averaged {}", dollars(own)))
        .otherwise(pl.format("The income of group {} has averaged {}", "group_id", dollars(group)))
    )
    message = pl.format(
        "{} a year, which is over {}, so the {}% minimum tax on book income may apply (IRC 55). It is not modeled: "
        "dtaflow calculates regular tax only. Work out any minimum tax, and its credit, separately.",
        *(whose, dollars(threshold), plain(100 * rule_value(BOOK_MINIMUM_TAX, "rate", YEAR))),
    )
    return Check("book_minimum_tax_not_modeled", pl.max_horizontal(own, group) > threshold, "pretax_income", message)
