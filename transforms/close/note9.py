"""Note 9, parts A and C, line by line as it is filed."""

from typing import NamedTuple

import polars as pl

from dtaflow.schemas.catalog import COMPANY_YEAR
from dtaflow.schemas.workpapers import CHARACTERS
from dtaflow.transforms.arithmetic import exact_sum
from dtaflow.transforms.close.long_form import as_lines
from dtaflow.transforms.close.provision import allowance_on
from dtaflow.transforms.tax.law import CARRIES_FORWARD

PARTS = (*CHARACTERS, "total")
UNKNOWN, ZERO = pl.lit(None, pl.Float64), pl.lit(0.0)
_NONADMITTED = pl.coalesce("nonadmitted_dta", "filed_nonadmitted_dta")
_INVESTMENTS, _OTHER = {"investments": "Investments"}, {"other": "Other"}
# The lines of each section: ordinary DTA, capital DTA, ordinary DTL and capital DTL.
# A difference is placed by its category, and a carryforward by its kind.
SECTIONS = {
    "C2(a)": {
        "unpaid_losses": "Discounting of unpaid losses",
        "unearned_premium": "Unearned premium reserve",
        "policyholder_reserves": "Policyholder reserves",
        **_INVESTMENTS,
        "deferred_acquisition_costs": "Deferred acquisition costs",
        "policyholder_dividends": "Policyholder dividends accrual",
        "fixed_assets": "Fixed assets",
        "compensation": "Compensation and benefits accrual",
        "pension": "Pension accrual",
        "nonadmitted_receivables": "Receivables - nonadmitted",
        "loss_carryforward": "Net operating loss carry-forward",
        "credit_carryforward": "Tax credit carry-forward",
        **_OTHER,
    },
    "C2(e)": {
        **_INVESTMENTS,
        "loss_carryforward": "Net capital loss carry-forward",
        "real_estate": "Real estate",
        **_OTHER,
    },
    "C3(a)": {
        **_INVESTMENTS,
        "fixed_assets": "Fixed assets",
        "deferred_premium": "Deferred and uncollected premium",
        "policyholder_reserves": "Policyholder reserves",
        **_OTHER,
    },
    "C3(b)": {**_INVESTMENTS, "real_estate": "Real estate", **_OTHER},
}
FROM_THE_TEST = [
    *(
        f"{line}_dta_{c}"
        for line in ("carryback", "future", "realizable", "offset", "admitted", "nonadmitted")
        for c in CHARACTERS
    ),
    *("nonadmitted_dta", "surplus_limit", "band_ratio", "adjusted_surplus"),
]


class Line(NamedTuple):
    """One line of the note: its number, its caption and an expression for each of its three columns."""

    line: str
    caption: str
    ordinary: pl.Expr
    capital: pl.Expr
    total: pl.Expr


def line_of_item() -> pl.Expr:
    """Return the line of Note 9, part C2 or C3, that holds the closing balance of a row of `mart.deferred_items`."""
    capital = (pl.col("character") == "capital") & (pl.col("kind") != "credit_carryforward")
    section = 2 * (pl.col("closing") < 0).cast(pl.Int8) + capital.cast(pl.Int8)
    category = pl.when(CARRIES_FORWARD).then("kind").otherwise("category")
    line = pl.lit(None, pl.String)
    for index, (prefix, categories) in enumerate(SECTIONS.items()):
        names = {name: f"{prefix}{number}" for number, name in enumerate(categories, start=1)}
        line = pl.when(section == index).then(category.replace_strict(names, default=names["other"])).otherwise(line)
    return line


def note9(
    cases: pl.DataFrame, tested: pl.DataFrame, deferred: pl.DataFrame, current: pl.DataFrame, strategies: pl.DataFrame
) -> pl.DataFrame:
    """Return `mart.note9` for `cases`, which all have a workpaper.

    Where the admissibility test could not run, its lines are null, except for a filed total nonadmitted DTA.
    """
    itemized = [f"{prefix}{number}" for prefix, names in SECTIONS.items() for number in range(1, len(names) + 1)]
    by_line = (
        deferred.lazy()
        .group_by(*COMPANY_YEAR, "note9_line")
        .agg(exact_sum(pl.col("closing").abs(), 9))
        .collect()
        .pivot("note9_line", on_columns=itemized, index=COMPANY_YEAR, values="closing")
        .with_columns(pl.col(itemized).fill_null(0))
    )
    given = [f"{line}_{c}" for line in ("gross_dta", "valuation_allowance", "dtl") for c in CHARACTERS]
    wide = cases.select(*COMPANY_YEAR, *given, "filed_nonadmitted_dta", filed_current_tax="current_tax")
    for more in (tested.select(*COMPANY_YEAR, *FROM_THE_TEST), by_line, current, strategies):
        wide = wide.join(more, on=COMPANY_YEAR, how="left", maintain_order="left")
    lines = _all_lines()
    labels = pl.DataFrame([line[:2] for line in lines], schema=["line", "caption"], orient="row")
    return as_lines(wide, labels, {name: [getattr(line, name) for line in lines] for name in PARTS})


def captions() -> dict[str, str]:
    """Return each line's caption, by line number."""
    return {line.line: line.caption for line in _all_lines()}


def _all_lines() -> list[Line]:
    return [*_part_a(), *_current_tax(), *_components()]


def _split(line: str, caption: str, stem: str) -> Line:
    ordinary, capital = (pl.col(f"{stem}_{c}") for c in CHARACTERS)
    return Line(line, caption, ordinary, capital, ordinary + capital)


def _total_only(line: str, caption: str, total: pl.Expr) -> Line:
    return Line(line, caption, UNKNOWN, UNKNOWN, total)


def _sum(line: str, caption: str, plus: list[Line], minus: list[Line]) -> Line:
    def added(part: str) -> pl.Expr:
        terms = [*(getattr(term, part) for term in plus), *(-getattr(term, part) for term in minus)]
        return pl.sum_horizontal(terms, ignore_nulls=False)

    return Line(line, caption, *map(added, PARTS))


def _nonadmitted(character: str) -> pl.Expr:
    return pl.coalesce(f"nonadmitted_dta_{character}", pl.when(_NONADMITTED == 0).then(0.0))


def _part_a() -> list[Line]:
    gross, dtl = (
        _split("A1(a)", "Gross deferred tax assets", "gross_dta"),
        _split("A1(f)", "Deferred tax liabilities", "dtl"),
    )
    ordinary, capital = map(allowance_on, CHARACTERS)
    allowance = Line("A1(b)", "Statutory valuation allowance adjustments", ordinary, capital, ordinary + capital)
    adjusted = _sum("A1(c)", "Adjusted gross deferred tax assets", [gross], [allowance])
    nonadmitted = Line(
        "A1(d)", "Deferred tax assets nonadmitted", _nonadmitted("ordinary"), _nonadmitted("capital"), _NONADMITTED
    )
    admitted = _sum("A1(e)", "Subtotal net admitted deferred tax asset", [adjusted], [nonadmitted])

    def share(line: str, caption: str, stem: str, of: Line) -> Line:
        lost = _split(line, caption, stem)
        pairs = ((getattr(lost, part), getattr(of, part)) for part in PARTS)
        return Line(line, caption, *(pl.when(own == 0).then(0.0).otherwise(own / whole) for own, whole in pairs))

    return [
        *(gross, allowance, adjusted, nonadmitted, admitted, dtl),
        _sum("A1(g)", "Net admitted deferred tax asset (net deferred tax liability)", [admitted], [dtl]),
        _split(
            "A2(a)", "Federal income taxes paid in prior years recoverable through loss carrybacks", "carryback_dta"
        ),
        _split("A2(b)", "Adjusted gross DTA expected to be realized, within the threshold limitation", "future_dta"),
        _split("A2(b)1", "Expected to be realized following the balance sheet date", "realizable_dta"),
        _total_only("A2(b)2", "Allowed per limitation threshold", pl.col("surplus_limit")),
        _split("A2(c)", "Adjusted gross DTA offset by gross deferred tax liabilities", "offset_dta"),
        _split("A2(d)", "Deferred tax assets admitted", "admitted_dta"),
        _total_only(
            "A3(a)", "Ratio used to determine the recovery period and threshold limitation", pl.col("band_ratio")
        ),
        _total_only(
            "A3(b)", "Adjusted capital and surplus used for the threshold limitation", pl.col("adjusted_surplus")
        ),
        adjusted._replace(line="A4(a)1", caption="Adjusted gross DTA, from line A1(c)"),
        share("A4(a)2", "Share of it attributable to tax planning strategies", "planned_gross", adjusted),
        admitted._replace(line="A4(a)3", caption="Net admitted adjusted gross DTA, from line A1(e)"),
        share("A4(a)4", "Share of it admitted because of tax planning strategies", "planned_admitted", admitted),
    ]


def _current_tax() -> list[Line]:
    total, on_gains, foreign, other = map(pl.col, ("current_tax", "capital_gains_tax", "foreign_tax", "prior_year"))
    losses_used = -pl.col("tax_rate") * pl.col("capital_losses_used").clip(lower_bound=0)
    return [
        _total_only("C1(a)", "Federal", total - on_gains - foreign - other),
        _total_only("C1(b)", "Foreign", foreign),
        _total_only("C1(c)", "Subtotal", total - on_gains - other),
        _total_only("C1(d)", "Federal income tax on net capital gains", on_gains - losses_used),
        _total_only("C1(e)", "Utilization of capital loss carry-forwards", losses_used),
        _total_only("C1(f)", "Other", other),
        _total_only("C1(g)", "Federal and foreign income taxes incurred", pl.coalesce(total, "filed_current_tax")),
    ]


def _components() -> list[Line]:
    def line_for(line: str, caption: str, character: str, amount: pl.Expr) -> Line:
        ordinary, capital = (amount if c == character else ZERO for c in CHARACTERS)
        return Line(line, caption, ordinary, capital, amount)

    def section(prefix: str, character: str) -> list[Line]:
        captions = {f"{prefix}{number}": caption for number, caption in enumerate(SECTIONS[prefix].values(), start=1)}
        lines = [line_for(line, caption, character, pl.col(line)) for line, caption in captions.items()]
        return [*lines, line_for(f"{prefix}99", "Subtotal", character, pl.sum_horizontal(list(captions)))]

    def assets(letters: str, character: str) -> list[Line]:
        items, allowance, nonadmitted, admitted = (f"C2({letter})" for letter in letters)
        lines = section(items, character)
        less = [
            line_for(allowance, "Statutory valuation allowance adjustment", character, allowance_on(character)),
            line_for(nonadmitted, "Nonadmitted", character, _nonadmitted(character)),
        ]
        return [*lines, *less, _sum(admitted, f"Admitted {character} deferred tax assets", lines[-1:], less)]

    ordinary, capital = assets("abcd", "ordinary"), assets("efgh", "capital")
    totals = {line.line: line.total for line in (*ordinary, *capital)}
    # The two characters cannot simply be added, because a filed nonadmitted total is not split between them.
    total = totals["C2(a)99"] + totals["C2(e)99"] - totals["C2(b)"] - totals["C2(f)"] - _NONADMITTED
    admitted = Line("C2(i)", "Admitted deferred tax assets", totals["C2(d)"], totals["C2(h)"], total)
    owed_ordinary, owed_capital = section("C3(a)", "ordinary"), section("C3(b)", "capital")
    owed = _sum("C3(c)", "Deferred tax liabilities", [owed_ordinary[-1], owed_capital[-1]], [])
    net = _sum("C4", "Net deferred tax assets (liabilities)", [admitted], [owed])
    return [*ordinary, *capital, admitted, *owed_ordinary, *owed_capital, owed, net]
