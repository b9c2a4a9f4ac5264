"""The journal that is left to post: the close's tax, less what the ledger already holds. Amounts here are in cents."""

import polars as pl

from dtaflow.schemas.catalog import COMPANY_YEAR
from dtaflow.schemas.findings import Check, combine, dollars, run_checks
from dtaflow.schemas.table import Frames
from dtaflow.transforms.admission.filed import BOOKS_OPEN
from dtaflow.transforms.arithmetic import pick, positive_part
from dtaflow.transforms.close.deferred import next_year
from dtaflow.transforms.close.posting_accounts import LINES, journal_lines, named_accounts, tax_accounts
from dtaflow.transforms.differences.account_map import ROLE
from dtaflow.transforms.outcome import Outcome

LINE, ENTRY, ACCOUNT, LEFT = pl.col("line"), pl.col("entry"), pl.col("account"), pl.col("left")
# The line that takes the other side of each entry.
BALANCING = {"current_tax": "tax_payable", "deferred_tax": "surplus_deferred", "nonadmitted_dta": "surplus_nonadmitted"}
# Balances are often booked in whole dollars, so a sum of them can be this many dollars from the close's.
ROUNDING = 2
# The line of an account that holds several of the deferred tax balances.
_NETTED = "netted"
_POSTED = [*COMPANY_YEAR, "entry", "line", "order", "description", "account", "has_several", "left"]


def _cents(name: str) -> pl.Expr:
    # Rounding twice keeps a float's last bits from tipping half a cent one way before posting and the other way after.
    return (pl.col(name) * 100).round(3).round(mode="half_away_from_zero").cast(pl.Int64)


def journal_to_post(provision: pl.DataFrame, inputs: Frames, records: Frames) -> Outcome:
    """Return `mart.journal_to_post` for each year that closed with a trial balance, and what keeps it from posting."""
    if "ledger_accounts" not in records:
        return Outcome()
    years = _closed_years(provision, inputs["statements"], records["ledger_tie"])
    if years.is_empty():
        return Outcome()
    ledger = records["ledger_accounts"].join(years, on=COMPANY_YEAR, how="semi")
    accounts = tax_accounts(ledger, inputs["account_map"])
    lines = journal_lines(years, accounts)
    deferred, splits = _deferred_tax(years.drop_nulls("nonadmitted"), lines, accounts)
    rows = _netted(_balanced(pl.concat([_current_tax(years, lines, accounts), deferred]), lines))
    net = LEFT / 100
    journal = rows.with_columns(
        position=pl.int_range(1, pl.len() + 1).over(COMPANY_YEAR), debit=positive_part(net), credit=positive_part(-net)
    )
    return Outcome({"journal_to_post": journal}, combine([_check_years(years), splits, _check_accounts(rows)]))


def _closed_years(provision: pl.DataFrame, statements: pl.DataFrame, tie: pl.DataFrame) -> pl.DataFrame:
    """Return the years that closed with a trial balance, with what the ledger holds now and what it opened on."""

    def in_ledger(figure: str, name: str) -> pl.DataFrame:
        return tie.filter(figure=figure).select(*COMPANY_YEAR, pl.col("ledger").alias(name))

    return (
        provision.filter("closed")
        .join(in_ledger("dta_in_surplus", "held_dta"), on=COMPANY_YEAR)
        .join(next_year(in_ledger("dta_in_surplus", "last_held_dta")), on=COMPANY_YEAR, how="left")
        .join(in_ledger("current_tax_in_surplus", "held_tax"), on=COMPANY_YEAR, how="left")
        .join(statements.select(*COMPANY_YEAR, "tac", "surplus", "source_id", "row"), on=COMPANY_YEAR)
        .sort(COMPANY_YEAR)
    )


def _current_tax(years: pl.DataFrame, lines: pl.DataFrame, accounts: pl.DataFrame) -> pl.DataFrame:
    """Return the expense that is left to book. Tax on gains is split out only where it has an account of its own."""
    held = accounts.filter(journal_line="gains_tax").group_by(COMPANY_YEAR).agg(held_gains=_cents("balance").sum())
    on_gains = (_cents("capital_gains_tax").fill_null(0) - pl.col("held_gains")).fill_null(0)
    left = {"tax_expense": _cents("current_tax") - _cents("held_tax") - on_gains, "gains_tax": on_gains}
    return (
        lines.filter(role="current_tax")
        .join(years.drop_nulls("held_tax"), on=COMPANY_YEAR)
        .join(held, on=COMPANY_YEAR, how="left")
        .with_columns(left=pick(LINE, left))
        .select(_POSTED)
    )


def _deferred_tax(
    years: pl.DataFrame, lines: pl.DataFrame, accounts: pl.DataFrame
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Return what brings the deferred tax accounts to the close's balances, and warnings about its split in surplus.

    The accounts do not show how much of a movement was on unrealized gains, nor, where they are netted, how much was
    nonadmitted. Those parts are known only while the ledger still holds its opening balance.
    """
    balances = {"dta": _cents("gross_dta"), "allowance": -_cents("allowance"), "dtl": -_cents("dtl")}
    balances["nonadmitted_dta"] = -_cents("nonadmitted")
    due = lines.filter(role="deferred_tax").join(years, on=COMPANY_YEAR).with_columns(left=pick(LINE, balances))
    rows = _less_held(due.select(_POSTED), accounts)

    is_nonadmitted = LINE == "nonadmitted_dta"
    state = rows.group_by(COMPANY_YEAR).agg(
        shares_account=~is_nonadmitted.any(),
        deferred_is_left=((LEFT != 0) & ~is_nonadmitted).any(),
        any_is_left=(LEFT != 0).any(),
    )
    opening = (pl.col("net_admitted") - pl.col("change_in_net_admitted"), pl.col("last_held_dta"))
    holds_opening = pl.any_horizontal((pl.col("held_dta") - balance).abs() < ROUNDING for balance in opening).fill_null(
        False
    )
    is_unposted = holds_opening & pl.col("any_is_left")
    netted = pl.when("shares_account").then(_cents("change_in_nonadmitted")).otherwise(0)
    years = years.join(state, on=COMPANY_YEAR, maintain_order="left").with_columns(
        unrealized=pl.when(is_unposted).then(_cents("unrealized_tax")).fill_null(0),
        netted=pl.when(is_unposted).then(netted).fill_null(0),
        split_unknown=pl.when(is_unposted)
        .then(netted.is_null())
        .otherwise(
            (holds_opening | pl.col("deferred_is_left")) & ((_cents("unrealized_tax") != 0) | netted.ne_missing(0))
        ),
    )
    # A netted account takes the nonadmitted part in its own entry, and so that much more in the other.
    parts = {"surplus_unrealized": pl.col("unrealized"), "nonadmitted_dta": -pl.col("netted"), "dta": pl.col("netted")}
    shared = lines.filter(is_nonadmitted).select(*COMPANY_YEAR, shared="account")
    split = (
        lines.filter(LINE.is_in(list(parts)))
        .join(years, on=COMPANY_YEAR)
        .join(shared, on=COMPANY_YEAR)
        .with_columns(left=pick(LINE, parts), account=pl.when(line="dta").then("shared").otherwise(ACCOUNT))
    )
    message = pl.format(
        "The ledger does not show how much of this year's deferred tax has gone to each line of surplus, so anything "
        "left to post goes to the change in net deferred income tax. For the whole year, the tax on unrealized gains "
        "is {} and the change in the nonadmitted DTA is {}. Compare your surplus accounts with those, and reclassify.",
        dollars(pl.col("unrealized_tax")),
        dollars(pl.col("change_in_nonadmitted")).fill_null("unknown"),
    )
    findings = run_checks(years, "statements", [Check("journal_split_unknown", pl.col("split_unknown"), None, message)])
    return pl.concat([rows, split.select(_POSTED)]), findings


def _less_held(due: pl.DataFrame, accounts: pl.DataFrame) -> pl.DataFrame:
    """Return a row for each deferred tax account, with the balances that are due in it less the one that it holds.

    Accounts of one journal_line count as one. So do all those that have none, together with the lines that have no
    account, since either may be the other.
    """
    key = [*COMPANY_YEAR, "account"]
    held = (
        accounts.filter(ROLE == "deferred_tax", pl.col("balance") != 0)
        .join(due, on=COMPANY_YEAR, how="semi")
        .join(named_accounts(accounts), on=[*COMPANY_YEAR, "journal_line"], how="left")
        .join(due.select(*key, takes_line=True).unique(), on=key, how="left")
        .group_by(*COMPANY_YEAR, account=pl.coalesce("named", pl.when("takes_line").then(ACCOUNT)))
        .agg(left=-_cents("balance").sum())
    )
    rows = pl.concat([due, held], how="diagonal")
    is_pooled = (ACCOUNT.is_null() & LINE.is_null()).any().over(COMPANY_YEAR)
    is_one = LINE.count() == 1
    first = LINES.filter(line="dta").row(0, named=True)
    return (
        rows.with_columns(apart=pl.when(ACCOUNT.is_null() & ~is_pooled).then(LINE))
        .group_by(*key, "apart")
        .agg(
            LEFT.sum(),
            pl.col("has_several").any(),
            entry=pl.when(is_one).then(ENTRY.min()).otherwise(pl.lit(first["entry"])),
            line=pl.when(is_one).then(LINE.min()).otherwise(pl.lit(_NETTED)),
            order=pl.col("order").min().fill_null(first["order"]),
            description=pl.when(is_one).then(pl.col("description").min()).otherwise(pl.lit("Net deferred tax asset")),
        )
        .select(_POSTED)
    )


def _balanced(rows: pl.DataFrame, lines: pl.DataFrame) -> pl.DataFrame:
    """Return the rows with the line that balances each entry."""
    other_side = rows.group_by(*COMPANY_YEAR, "entry").agg(left=-LEFT.sum())
    balancing = lines.filter(LINE.is_in(list(BALANCING.values()))).join(other_side, on=[*COMPANY_YEAR, "entry"])
    return pl.concat([rows, balancing.select(_POSTED)])


def _netted(rows: pl.DataFrame) -> pl.DataFrame:
    """Return one line for each account of an entry, in order, without those that come to nothing."""
    is_net = (LINE == _NETTED).any()
    described = pl.col("description")
    return (
        rows.filter(LEFT != 0)
        .sort(*COMPANY_YEAR, "order", "account", "line")
        .with_columns(apart=pl.when(ACCOUNT.is_null()).then(LINE))
        .group_by(*COMPANY_YEAR, "entry", "account", "apart", maintain_order=True)
        .agg(
            LEFT.sum(),
            pl.col("has_several").any(),
            LINE.last(),
            description=pl.when(is_net).then(described.last()).otherwise(described.str.join("; ")),
        )
        .filter(LEFT != 0)
    )


def _check_years(years: pl.DataFrame) -> pl.DataFrame:
    """Return warnings where an entry cannot be given, or where TAC may not have moved with the ledger."""
    untested = (
        "The nonadmitted DTA is unknown, so the journal to post has no deferred tax. Give what the admissibility test "
        "needs: tac, acl and the tax_years rows."
    )
    closed = (
        "The ledger has been closed, so the tax expense that it has booked is unknown, and the journal to post has no "
        "current tax. Load the trial balance from before the closing entries."
    )
    has_moved = (pl.col("change_in_net_admitted").abs() >= ROUNDING).fill_null(True)
    holds_dta = ((pl.col("held_dta") - pl.col("net_admitted")).abs() < ROUNDING) & has_moved
    is_posted = holds_dta | ((_cents("held_tax") == _cents("current_tax")) & (_cents("held_tax") != 0))
    stale = pl.format(
        "The ledger already holds this year's tax, so tac of {} was taken to hold it too, as surplus of {} does. "
        "If tac is from before the journal was posted, give it again.",
        dollars(pl.col("tac")),
        dollars(pl.col("surplus")),
    )
    apart = (pl.col("tac") - pl.col("surplus")).abs() >= 1
    checks = [
        Check("journal_incomplete", pl.col("nonadmitted").is_null(), None, untested),
        Check("journal_incomplete", pl.col("held_tax").is_null() & BOOKS_OPEN, None, closed),
        Check("tac_may_be_stale", BOOKS_OPEN & is_posted & apart, "tac", stale),
    ]
    return run_checks(years, "statements", checks)


def _check_accounts(rows: pl.DataFrame) -> pl.DataFrame:
    """Return warnings about the lines that have an amount to post, and either no account or several."""
    to_name = LINE.replace(_NETTED, "dta, allowance, dtl and nonadmitted_dta (or net_dta for the first three)")
    years = rows.group_by(COMPANY_YEAR, maintain_order=True).agg(
        unknown=to_name.filter(ACCOUNT.is_null()).unique(maintain_order=True).str.join(", "),
        chosen=ACCOUNT.filter("has_several").unique(maintain_order=True).str.join(", "),
    )
    unknown = pl.format(
        "The journal to post lacks an account for: {}. In the account map, give each of those words as the "
        "journal_line of the account that takes it. Every deferred_tax account with a balance needs one.",
        "unknown",
    )
    several = pl.format(
        "Several accounts have the same journal_line. Their balances were added up, and what is left was posted to "
        "the first: {}. Spread it among them if you keep them apart.",
        "chosen",
    )
    checks = [
        Check("journal_account_unknown", pl.col("unknown") != "", "journal_line", unknown),
        Check("journal_account_assumed", pl.col("chosen") != "", "journal_line", several),
    ]
    return run_checks(years, "account_map", checks)
