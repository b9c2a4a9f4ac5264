"""Guess a row of the account map for each unmapped account, from its name and its number."""

from collections.abc import Iterable

import polars as pl

from dtaflow.schemas.table import Frames
from dtaflow.transforms.differences.account_map import with_map
from dtaflow.transforms.differences.account_names import INCOME, PLACES, POSTINGS, SHEET, SUPPORTED, SURPLUS, TREATMENTS
from dtaflow.transforms.differences.ledger_checks import HAS_BALANCE

ACCOUNT = ["company_id", "account"]
TREATED = ("role", "tax_share", "kind", "ownership", "category", "character", "through", "reversal_years")
GUESSED = (*TREATED, "journal_line", "subledger")
PART_OF_ROLE = {"deferred_tax": SHEET, "realized_gains": INCOME, "current_tax": INCOME}
PART_NAMES = {SHEET: "on the balance sheet", INCOME: "income or expense", SURPLUS: "in surplus"}
# The share of an account's neighbors that must agree before its number is taken to tell anything.
AGREEMENT = 0.75
# The number of agreeing neighbors that outranks even a clear name.
OUTVOTING = 3
WORDS, PART = pl.col("words"), pl.col("part")
IS_USED = pl.col("ledger_balance").is_not_null()


def propose_map(inputs: Frames) -> pl.DataFrame:
    """Return a row of the map for each unmapped account, with its name, balance and reason.

    Where nothing tells what an account is, its role is null. Every other row has `is_guess`. The journal may need an
    account that has no balance yet, so those are proposed too, but only beside one that has, and only with a role.
    """
    accounts = _with_names_read(_accounts(inputs))
    unmapped = accounts.filter(pl.col("mapped_role").is_null()).filter(IS_USED.any())
    unmapped = unmapped.join(_parts_by_number(accounts), on=ACCOUNT, how="left", maintain_order="left")
    guesses = _with_treatment(_with_part(unmapped), inputs).filter(IS_USED | pl.col("role").is_not_null())
    guesses = _with_subledger(guesses)
    return _shared_between_companies(_with_journal_line(guesses, accounts), accounts)


def _accounts(inputs: Frames) -> pl.DataFrame:
    """Return each company's accounts, with the role that the map gives and the latest balance that is not zero."""
    balance = pl.coalesce("balance", pl.col("debit").fill_null(0) - pl.col("credit").fill_null(0))
    return (
        with_map(inputs["trial_balance"].with_columns(balance), inputs["account_map"])
        .sort("year")
        .group_by(ACCOUNT)
        .agg(
            account_name=pl.col("description").drop_nulls().last(),
            ledger_balance=pl.col("balance").filter(HAS_BALANCE).last(),
            mapped_role=pl.col("role").last(),
            mapped_line=pl.col("journal_line").last(),
        )
        .sort(ACCOUNT)
    )


def _first_match(conditions: Iterable[pl.Expr]) -> pl.Expr:
    """Return the position of the first condition that holds, or null."""
    return pl.coalesce(pl.when(holds).then(pl.lit(at, pl.Int64)) for at, holds in enumerate(conditions))


def _names(pattern: str) -> pl.Expr:
    return WORDS.str.contains(rf"\b({pattern})") if pattern else pl.lit(True)


def _with_names_read(accounts: pl.DataFrame) -> pl.DataFrame:
    """Return the accounts with the part of the ledger that each name points to, and whether it does so clearly."""
    name = pl.coalesce("account_name", "account").str.to_lowercase()
    words = name.str.replace_all(r"(\.\d+)?\s*%", " percent ").str.replace_all("<", " under ")
    words = words.str.replace_all("[^a-z0-9]+", " ")
    places = pl.DataFrame(PLACES).select(place=pl.int_range(pl.len()), named_part="part", is_clear="is_clear")
    return (
        accounts.with_columns(words=words.str.strip_chars())
        .with_columns(place=_first_match(_names(place.pattern) for place in PLACES))
        .join(places, on="place", how="left", maintain_order="left")
    )


def _parts_by_number(accounts: pl.DataFrame) -> pl.DataFrame:
    """Return the part of the ledger that each account's nearest neighbors are in, where they agree.

    Its neighbors are the accounts, mapped or clearly named, whose numbers are as long and share the longest prefix.
    """
    known = pl.coalesce(pl.col("mapped_role").replace(PART_OF_ROLE), pl.when("is_clear").then("named_part"))
    prefixes = (
        accounts.filter(pl.col("account").str.contains(r"^\w{0,3}\W?\d"))
        .select(*ACCOUNT, part=known, length=pl.col("account").str.len_chars())
        .with_columns(shared=pl.int_ranges(1, "length"))
        .explode("shared")
        .drop_nulls("shared")
        .with_columns(prefix=pl.col("account").str.head("shared"))
    )
    block = ["company_id", "length", "prefix"]
    votes = pl.col("votes")
    agreed = (
        prefixes.drop_nulls("part")
        .group_by(*block, "part")
        .len("votes")
        # A prefix that has accounts in every part of the ledger is that of a company or a department.
        .filter(votes >= AGREEMENT * votes.sum().over(block), pl.len().over(block) < len(PART_NAMES))
    )
    return (
        prefixes.drop("part")
        .join(agreed, on=block)
        # One neighbor may be misread, so it counts only where no two agree.
        .sort(votes > 1, "shared", descending=True)
        .unique(ACCOUNT, keep="first")
        .select(*ACCOUNT, "prefix", "votes", numbered_part="part")
    )


def _with_part(unmapped: pl.DataFrame) -> pl.DataFrame:
    """Return the accounts with the part of the ledger that each is in, and what shows it."""
    by_name, by_number = pl.col("named_part"), pl.col("numbered_part")
    # Many charts number surplus among the liabilities.
    is_outvoted = (pl.col("votes") >= OUTVOTING).fill_null(False) & (by_name != SURPLUS)
    part = pl.coalesce(pl.when(pl.col("is_clear") & ~is_outvoted).then(by_name), by_number, by_name)
    neighbors = pl.format("accounts starting {} are {}", "prefix", by_number.replace(PART_NAMES))
    evidence = (
        pl.when(by_number.is_null())
        .then(pl.lit("From its name."))
        .when(by_name == by_number)
        .then(pl.lit("From its name and number."))
        .when(part == by_number)
        .then(pl.format("From its number: {}.", neighbors))
        .otherwise(pl.format("From its name, though {}.", neighbors))
    )
    return unmapped.with_columns(part=part, evidence=evidence)


def _with_treatment(unmapped: pl.DataFrame, inputs: Frames) -> pl.DataFrame:
    """Return the accounts with the cells of the first treatment that fits each, and the reason."""

    def lacks(name: str | None) -> pl.Expr:
        return ~pl.col("company_id").is_in(inputs[name]["company_id"].unique().implode()) if name else pl.lit(True)

    fits = ((rule.part == PART) & _names(rule.pattern) & lacks(rule.unless_loaded) for rule in TREATMENTS)
    treatments = pl.DataFrame([rule._asdict() for rule in TREATMENTS], infer_schema_length=None)
    treatments = treatments.with_columns(role=pl.coalesce("role", "part"))
    unknown = "Neither its name nor its number tells what it is. Choose its role."
    return (
        unmapped.with_columns(treatment=_first_match(fits))
        .join(treatments.select(*TREATED, "reason", treatment=pl.int_range(pl.len())), on="treatment", how="left")
        .with_columns(reason=pl.format("{} {}", "reason", "evidence").fill_null(unknown))
    )


def _with_subledger(guesses: pl.DataFrame) -> pl.DataFrame:
    """Return the guesses with the subledger that each balance-sheet account's name suggests."""
    first = _first_match(_names(pattern) for pattern, _ in SUPPORTED)
    subledger = first.replace_strict(dict(enumerate(name for _, name in SUPPORTED)), return_dtype=pl.String)
    return guesses.with_columns(subledger=pl.when(pl.col("role") == SHEET).then(subledger))


def _with_journal_line(guesses: pl.DataFrame, accounts: pl.DataFrame) -> pl.DataFrame:
    """Return the guesses with a line of the tax journal, where one account alone fits it and the map has none."""
    line, key = pl.col("journal_line"), ["company_id", "journal_line"]
    fits = pl.coalesce(
        pl.when(pl.col("role") == role, _names(pattern)).then(pl.lit(name)) for role, pattern, name in POSTINGS
    )
    taken = accounts.select("company_id", journal_line="mapped_line", is_taken=True).unique()
    return (
        guesses.with_columns(journal_line=pl.when(pl.col("kind").is_null(), pl.col("tax_share").is_null()).then(fits))
        .join(taken, on=key, how="left")
        # An account with no balance gives way to one that is in use.
        .with_columns(journal_line=pl.when(IS_USED | ~IS_USED.any().over(key)).then(line))
        .with_columns(journal_line=pl.when(pl.len().over(key) == 1, pl.col("is_taken").is_null()).then(line))
    )


def _shared_between_companies(guesses: pl.DataFrame, accounts: pl.DataFrame) -> pl.DataFrame:
    """Return one row for an account that every company names alike and gets one guess for, or else one for each."""
    named_alike = accounts.group_by("account").agg(is_alike=WORDS.n_unique() == 1)
    is_shared = pl.col("is_alike") & (pl.struct(GUESSED).n_unique().over("account") == 1)
    return (
        guesses.join(named_alike, on="account")
        .sort(ACCOUNT)
        .with_columns(company_id=pl.when(~is_shared).then("company_id"))
        .group_by("account", "company_id")
        .agg(pl.col("account_name", *GUESSED, "reason").first(), pl.col("ledger_balance").sum().round(2))
        .with_columns(is_guess=pl.when(pl.col("role").is_not_null()).then(True))
        .sort("account", "company_id")
    )
