"""The statement figures that a trial balance gives, and their tie to the figures that the close uses."""

import polars as pl

from dtaflow.schemas.catalog import COMPANY_YEAR
from dtaflow.schemas.findings import Check, combine, dollars, run_checks
from dtaflow.schemas.table import Frames
from dtaflow.transforms.admission.filed import STATED_NET
from dtaflow.transforms.arithmetic import exact_sum, positive_part
from dtaflow.transforms.close.deferred import next_year
from dtaflow.transforms.differences.account_map import ROLE
from dtaflow.transforms.differences.ledger_checks import BALANCE, HAS_BALANCE

FIGURES = ("surplus", "dta_in_surplus", "pretax_income", "realized_gains", "current_tax_in_surplus")
# Whether the year's income is still in its own accounts, and has not been closed to surplus.
HOLDS_INCOME = (ROLE.is_in(["income", "realized_gains"]) & HAS_BALANCE).any()
# What a year with no statement takes from the company's other years.
_WHO = ("segment", "level", "company_name", "group_id", "entity_key", "state", "tax_status", "filer_type")


def ledger_totals(accounts: pl.DataFrame) -> pl.DataFrame:
    """Return each trial balance's debits, credits and statement figures. A closed ledger gives no income or tax."""

    def total(*roles: str) -> pl.Expr:
        return exact_sum(BALANCE.filter(ROLE.is_in(roles)))

    return accounts.group_by(COMPANY_YEAR, maintain_order=True).agg(
        pl.col("source_id").first(),
        debits=exact_sum(positive_part(BALANCE)),
        credits=exact_sum(positive_part(-BALANCE)),
        surplus=total("balance_sheet", "deferred_tax"),
        dta_in_surplus=total("deferred_tax"),
        pretax_income=pl.when(HOLDS_INCOME).then(0 - total("income")),
        realized_gains=pl.when(HOLDS_INCOME).then(0 - total("realized_gains")),
        current_tax_in_surplus=pl.when(HOLDS_INCOME).then(total("current_tax")),
    )


def with_ledger_figures(inputs: Frames, totals: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Return the statements with their blank figures filled from the ledger, and a warning of each gap."""
    statements, added = _with_missing_years(inputs["statements"], totals)
    ledger = totals.select(*COMPANY_YEAR, *(pl.col(name).alias(f"ledger_{name}") for name in FIGURES))
    both = statements.join(ledger, on=COMPANY_YEAR, how="left", maintain_order="left")
    filled = both.with_columns(pl.coalesce(name, f"ledger_{name}") for name in FIGURES).select(statements.columns)
    findings = [added, run_checks(both, "statements", _gap_checks()), _check_closed(filled, totals, inputs)]
    return filled, combine(findings)


def ledger_tie(totals: pl.DataFrame, complete: pl.DataFrame, statements: pl.DataFrame) -> pl.DataFrame:
    """Return `mart.ledger_tie`. A trial balance that is not `complete` shows only its debits and credits."""

    def figures(rows: pl.DataFrame, names: tuple[str, ...], value: str) -> pl.DataFrame:
        return rows.unpivot(list(names), index=list(COMPANY_YEAR), variable_name="figure", value_name=value)

    # Once the DTA is filed, the test takes surplus to hold the filed figure.
    used = figures(
        statements.with_columns(dta_in_surplus=STATED_NET.fill_null(pl.col("dta_in_surplus"))), FIGURES, "used"
    )
    key = [*COMPANY_YEAR, "figure"]
    sides = figures(totals, ("debits", "credits"), "ledger").with_columns(used="ledger")
    given = figures(complete, FIGURES, "ledger").drop_nulls("ledger").join(used, on=key)
    return pl.concat([sides, given]).with_columns(gap=pl.col("used") - pl.col("ledger")).sort(key)


def _with_missing_years(statements: pl.DataFrame, totals: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Return the statements with a row for each trial balance that lacks one, and a warning for each."""
    missing = totals.select(*COMPANY_YEAR, "source_id").join(statements, on=COMPANY_YEAR, how="anti").sort(COMPANY_YEAR)
    if missing.is_empty():
        return statements, combine([])
    known = statements.select(*COMPANY_YEAR, *_WHO, like_year="year").sort(COMPANY_YEAR)
    missing = missing.join_asof(known, on="year", by="company_id", strategy="nearest", check_sortedness=False)
    message = pl.format(
        "This year has a trial balance but no row in statements, so the company is taken to be as it was in {}, with "
        "no valuation allowance or limit on its losses. Add a row with tac and acl, which the test needs.",
        "like_year",
    )
    rows = missing.drop("like_year", "source_id").with_columns(filed_unit=1.0, closed_by_amendment=False)
    return (
        pl.concat([statements, rows], how="diagonal").sort(COMPANY_YEAR),
        run_checks(missing, "trial_balance", [Check("statement_assumed", pl.lit(True), None, message)]),
    )


def _gap_checks() -> list[Check]:
    def differ(typed: pl.Expr, name: str) -> pl.Expr:
        return (typed - pl.col(f"ledger_{name}")).abs() > 0.5 * pl.col("filed_unit").fill_null(1)

    checks = [
        Check(
            "typed_overrides_derived",
            differ(pl.col(name), name),
            name,
            pl.format(
                f"{name} is typed as {{}}, which was used, but the trial balance gives {{}}: a gap of {{}}. "
                "Clear it to use the ledger's figure.",
                dollars(pl.col(name)),
                dollars(pl.col(f"ledger_{name}")),
                dollars(pl.col(name) - pl.col(f"ledger_{name}")),
            ),
        )
        for name in FIGURES
    ]
    not_posted = pl.format(
        "The net DTA was filed as {}, but the trial balance holds {}. Its surplus was used as if it held the filed "
        "figure. Load the trial balance as it stood after the tax was posted, or give the filed surplus.",
        dollars(STATED_NET),
        dollars(pl.col("ledger_dta_in_surplus")),
    )
    is_stale = differ(STATED_NET, "dta_in_surplus") & pl.col("surplus").is_null()
    return [*checks, Check("ledger_not_posted", is_stale, "net_admitted_dta", not_posted)]


def _check_closed(statements: pl.DataFrame, totals: pl.DataFrame, inputs: Frames) -> pl.DataFrame:
    """Return a warning where a year that has an opening workpaper comes as a ledger that is already closed."""
    opened = next_year(pl.concat([totals.select(COMPANY_YEAR), inputs["differences"].select(COMPANY_YEAR)]))
    rows = (
        totals.filter(pl.col("pretax_income").is_null())
        .select(*COMPANY_YEAR, "source_id")
        .join(opened, on=COMPANY_YEAR, how="semi")
        .join(statements.select(*COMPANY_YEAR, "pretax_income"), on=COMPANY_YEAR)
        .join(inputs["adjustments"].select(*COMPANY_YEAR, adjusted=True).unique(), on=COMPANY_YEAR, how="left")
        .sort(COMPANY_YEAR)
    )
    message = (
        "Every income account is zero, so this ledger has been closed, and gives no income, gains or adjustments. "
        "Load the trial balance from before the closing entries, or type those figures."
    )
    lacks = pl.col("pretax_income").is_null() | pl.col("adjusted").is_null()
    return run_checks(rows, "trial_balance", [Check("ledger_closed", lacks, None, message)])
