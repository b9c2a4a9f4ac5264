"""The investment subledger. Each asset class gives three differences: unrealized, impairment and accrual."""

import polars as pl

from dtaflow.schemas.catalog import COMPANY_YEAR, INPUTS, MART
from dtaflow.schemas.differences import DerivedDifferences
from dtaflow.schemas.findings import Check, combine, dollars, run_checks
from dtaflow.schemas.table import Frames
from dtaflow.transforms.arithmetic import as_date, exact_sum
from dtaflow.transforms.differences.run_off import check_scheduled, run_off_evenly

BOOK_COST, TAX_BASIS, IMPAIRMENT = pl.col("book_cost"), pl.col("tax_basis"), pl.col("impairment")
MATURITY, MATURES_ON, YEARS_LEFT = pl.col("maturity"), pl.col("matures_on"), pl.col("years_left")
# Each part's character, where it is booked, and the years over which it runs off. A lot that is still held after
# its maturity is taken to be settled next year.
PARTS = {
    "unrealized": ("capital", "unrealized", pl.lit(None, pl.Float64)),
    "impairment": ("capital", "income", pl.col("reversal_years")),
    "accrual": ("ordinary", "income", YEARS_LEFT.clip(lower_bound=1)),
}
NO_MATURITY = r"(?i)^(n/?a|none|perp(etual)?|-*)$"
OTHER_DATE_FORMS = ("%m-%d-%y", "%m-%d-%Y", "%Y/%m/%d", "%Y%m%d", "%B %d %Y", "%d %B %Y", "%d%b%Y")
MONTH_FORMS = ("%m/%Y", "%Y-%m", "%B %Y", "%b-%Y")


def investments_differences(inputs: Frames) -> DerivedDifferences:
    """Return the three differences of each asset class, and `mart.investment_differences`."""
    lots = _with_years_left(INPUTS["investments"].with_defaults(inputs["investments"]))
    unreadable = lots.filter(MATURES_ON.is_null(), ~MATURITY.str.contains(NO_MATURITY))
    lots = _with_one_spelling(lots).join(unreadable, on=COMPANY_YEAR, how="anti", maintain_order="left")
    lots = lots.with_columns(
        unrealized=BOOK_COST - pl.col("statement_value"), accrual=TAX_BASIS - BOOK_COST - IMPAIRMENT
    )
    parts = {
        name: lots.select(*COMPANY_YEAR, "source_id", "row", item="asset_class", amount=name, years=years)
        for name, (_, _, years) in PARTS.items()
    }
    rows = pl.concat(
        run_off_evenly(parts[name]).with_columns(
            item=pl.col("item") + f": {name}",
            character=pl.lit(character),
            through=pl.lit(through),
            category=pl.lit("investments"),
        )
        for name, (character, through, _) in PARTS.items()
    )
    findings = [
        _refuse_maturities(unreadable),
        check_scheduled(parts["impairment"], "investments", "impairments"),
        *_check_lots(lots),
    ]
    tables = {"investment_differences": _by_class(lots)}
    return DerivedDifferences(rows, unreadable.select(COMPANY_YEAR).unique(), combine(findings), tables)


def _with_one_spelling(lots: pl.DataFrame) -> pl.DataFrame:
    """Return the lots with each class spelled as the company first spelled it, so that its items keep their names."""
    name = pl.col("asset_class")
    same_class = name.str.to_lowercase().str.replace_all(r"[\s_]+", " ")
    spellings = (
        lots.select(*COMPANY_YEAR, name)
        .unique()
        .sort("year", name)
        .select("company_id", name, spelling=name.first().over("company_id", same_class))
        .unique()
    )
    return lots.join(spellings, on=["company_id", "asset_class"], maintain_order="left").with_columns(
        asset_class="spelling"
    )


def _with_years_left(lots: pl.DataFrame) -> pl.DataFrame:
    """Return the lots with the date `matures_on`, and the `years_left` to it from the year-end."""
    dates = lots.select(MATURITY.unique()).with_columns(matures_on=_maturity_date())
    share_of_last_year = MATURES_ON.dt.ordinal_day() / (365 + MATURES_ON.dt.is_leap_year().cast(pl.Int64))
    return lots.join(dates, on="maturity", how="left", maintain_order="left").with_columns(
        years_left=MATURES_ON.dt.year() - pl.col("year") - 1 + share_of_last_year
    )


def _maturity_date() -> pl.Expr:
    """Return the date that `maturity` gives, or null. A year or a month stands for its last day."""
    text = MATURITY.str.replace(r"[T ]\d{1,2}:\d\d.*$", "").str.replace(r"^(\d+)\.0$", "$1")
    # A form may match the wrong text with an absurd year, as %Y does on two digits.
    candidates = [
        (text.str.extract(r"^(\d{4})$") + "-12-31").str.to_date("%Y-%m-%d", strict=False),
        *(("1 " + text).str.to_date(f"%d {form}", strict=False).dt.month_end() for form in MONTH_FORMS),
        as_date(text),
        *(text.str.to_date(form, strict=False) for form in OTHER_DATE_FORMS),
    ]
    date = pl.coalesce(pl.when(candidate.dt.year() >= 1950).then(candidate) for candidate in candidates)
    # A year of two digits is in this century: a bond of 6/30/75 has not matured.
    wrong_century = (date.dt.year() < 2000) & ~text.str.contains(r"\d{4}")
    # Without separators, only eight digits are a date. Fewer could be split in several ways.
    is_ambiguous = text.str.contains(r"^\d{5,7}$")
    return pl.when(~is_ambiguous).then(pl.when(wrong_century).then(date.dt.offset_by("100y")).otherwise(date))


def _by_class(lots: pl.DataFrame) -> pl.DataFrame:
    table = MART["investment_differences"]
    totals = (exact_sum(pl.col(name)) for name in ("statement_value", "book_cost", "tax_basis", *PARTS))
    return lots.group_by(table.key).agg(pl.len().cast(pl.Int64).alias("lots"), *totals).sort(table.key)


def _refuse_maturities(unreadable: pl.DataFrame) -> pl.DataFrame:
    text = (
        "'{}' cannot be read as a maturity, so this year was not closed. "
        "Give a date with the month first, such as 6/30/2031, or a year, or leave it blank."
    )
    check = Check("maturity_unreadable", pl.lit(True), "maturity", pl.format(text, MATURITY), "error")
    return run_checks(unreadable, "investments", [check])


def _check_lots(lots: pl.DataFrame) -> list[pl.DataFrame]:
    """Return one warning for each kind of doubtful lot in a company-year, at the first such lot."""

    def warn(code: str, when: pl.Expr, field: str, text: str) -> pl.DataFrame:
        found = lots.filter(when).group_by(COMPANY_YEAR, maintain_order=True)
        first = found.agg(pl.col("source_id", "row").first(), lots=pl.len())
        message = pl.format(f"On {{}} of this year's lots, {text}", dollars(pl.col("lots")))
        return run_checks(first, "investments", [Check(code, pl.lit(True), field, message)])

    return [
        warn(
            "lot_has_matured",
            (YEARS_LEFT <= 0) & (pl.col("accrual").abs() >= 0.005),
            "maturity",
            "the maturity has passed, so the accrual was taken to reverse next year. Check the date.",
        ),
        warn(
            "impairment_not_in_basis",
            (IMPAIRMENT > 0) & (TAX_BASIS == BOOK_COST),
            "impairment",
            "there is an impairment, but tax_basis equals book_cost, so an equal taxable accrual offsets it. "
            "Give book_cost after the impairment and tax_basis before it. If it has been deducted, clear it.",
        ),
    ]
