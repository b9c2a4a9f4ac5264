"""Warnings about statements that are valid cell by cell, but make no sense as a whole."""

import polars as pl

from dtaflow.schemas.findings import Check, dollars, percentage, plain, run_checks
from dtaflow.schemas.workpapers import CHARACTERS
from dtaflow.transforms.admission.filed import TOLERANCE, total
from dtaflow.transforms.keys import FOLLOWS

# Mixing dollars and thousands is a factor of 1,000. Half of that still catches it if the figure also halved or doubled.
SUSPECT_FACTOR = 500
COMPARED_BY_YEAR = (
    "surplus",
    "tac",
    "acl",
    "admitted_assets",
    "gross_dta_ordinary",
    "net_admitted_dta",
    "nonadmitted_dta",
)
LARGEST_LIKELY_RATIO = {"filed_ex_dta_ratio": 100, "guaranty_ratio": 20, "combined_ratio": 20}
# Line 3(a) is often printed in whole percentage points, so it can be this far from the ratio behind it.
RATIO_ROUNDING = 0.01
CHECK_UNITS = "Check the units of the file."


def check_sense(cases: pl.DataFrame) -> pl.DataFrame:
    """Return the findings about figures that contradict each other. `cases` must be sorted by company and year."""
    return run_checks(
        cases, "statements", [*_note_9_checks(), _line_2b_check(), _ratio_check(), *_filing_checks(), *_unit_checks()]
    )


def _note_9_checks() -> list[Check]:
    footed = total("gross_dta") - total("valuation_allowance") - pl.col("nonadmitted_dta") - total("dtl")
    checks = [
        Check(
            "note9_does_not_foot",
            (footed - pl.col("filed_net_dta")).abs() > TOLERANCE,
            "nonadmitted_dta",
            pl.format(
                "Gross DTA less the allowance, the nonadmitted DTA and the DTL is {}, but the filed net DTA is {}. "
                "Check those lines.",
                dollars(footed),
                dollars(pl.col("filed_net_dta")),
            ),
        )
    ]
    for line, code in (("valuation_allowance", "allowance_exceeds_dta"), ("carryback", "carryback_exceeds_dta")):
        for character in CHARACTERS:
            part, gross = pl.col(f"{line}_{character}"), pl.col(f"gross_dta_{character}")
            message = f"{line}_{character} is {{}}, above the gross DTA of {{}}, and counts only up to it. Check both."
            checks.append(
                Check(
                    code, part > gross + 0.005, f"{line}_{character}", pl.format(message, dollars(part), dollars(gross))
                )
            )
    return checks


def _line_2b_check() -> Check:
    """Return the check that line 2(b), the lesser of lines 2(b)1 and 2(b)2, is not above line 2(b)1."""
    future, realizable = pl.col("future_ordinary") + pl.col("future_capital").fill_null(0), total("realizable")
    message = pl.format(
        "Line 2(b) is filed as {}, above the {} of line 2(b)1, though it is the lesser of lines 2(b)1 and 2(b)2. "
        "The test does not use it. Check both lines.",
        dollars(future),
        dollars(realizable),
    )
    return Check("line_2b_above_2b1", future - realizable > TOLERANCE, "future_ordinary", message)


def _ratio_check() -> Check:
    """Return the check that line 3(a) is not simply TAC over ACL, where the DTA is large enough to tell them apart."""
    filed, tac, acl = pl.col("filed_ex_dta_ratio"), pl.col("tac"), pl.col("acl")
    with_dta, without_dta = tac / acl, (tac - pl.col("filed_net_dta")) / acl
    holds_dta = (acl > 0) & ((filed - with_dta).abs() < RATIO_ROUNDING) & (filed - without_dta > 2 * RATIO_ROUNDING)
    message = pl.format(
        "Line 3(a) is filed as {}, which is TAC over ACL with the net admitted DTA still in TAC. Without the DTA it "
        "is {}. The band comes from TAC and ACL, and not from this line. Check the line.",
        percentage(filed),
        percentage(without_dta),
    )
    return Check("ratio_includes_dta", holds_dta & (pl.col("filer_type") == "rbc"), "filed_ex_dta_ratio", message)


def _filing_checks() -> list[Check]:
    net, liability = pl.col("net_admitted_dta"), pl.col("net_dtl")
    return [
        Check(
            "carryback_not_allowed",
            (pl.col("carryback_ordinary") > 0) & (pl.col("ordinary_back") == 0) & (pl.col("level") == "company"),
            "carryback_ordinary",
            pl.format(
                "An ordinary carryback of {} is filed, but a company with tax_status {} can no longer carry a loss "
                "back. It stands unless past tax is given. Check the figure, and how the company is taxed.",
                dollars(pl.col("carryback_ordinary")),
                "tax_status",
            ),
        ),
        Check(
            "net_by_difference",
            pl.col("net_by_difference"),
            "nonadmitted_dta",
            pl.format(
                "A nonadmitted DTA is given, so the books are taken as closed, with a net DTA of {} by difference. "
                "Give net_admitted_dta to confirm it, or clear nonadmitted_dta if the books are open.",
                dollars(pl.col("filed_net_dta")),
            ),
        ),
        Check(
            "net_dtl_disagrees",
            (net < 0) & (liability > 0) & ((net + liability).abs() > TOLERANCE),
            "net_dtl",
            pl.format(
                "net_admitted_dta shows a net DTL of {}, which was used, but net_dtl is {}. Correct one of them.",
                dollars(-net),
                dollars(liability),
            ),
        ),
    ]


def _unit_checks() -> list[Check]:

    def far_apart(first: pl.Expr, second: pl.Expr) -> pl.Expr:
        return (
            (first != 0)
            & (second != 0)
            & ~(first / second).abs().is_between(1 / SUSPECT_FACTOR, SUSPECT_FACTOR, closed="none")
        )

    def suspect(field: str, when: pl.Expr, comparison: str) -> Check:
        return Check(
            "suspect_units",
            when,
            field,
            pl.format(f"{field} is {{}}, {comparison}. {CHECK_UNITS}", dollars(pl.col(field))),
        )

    apart = f"{SUSPECT_FACTOR} times or more apart from"
    return [
        *(
            suspect(n, FOLLOWS & far_apart(pl.col(n), pl.col(n).shift()), f"{apart} the year before")
            for n in COMPARED_BY_YEAR
        ),
        *(
            suspect(name, pl.col(name) > pl.col("admitted_assets"), "more than the admitted assets")
            for name in ("gross_dta_ordinary", "net_admitted_dta", "nonadmitted_dta")
        ),
        suspect("tac", far_apart(pl.col("tac"), pl.col("surplus")), f"{apart} the surplus"),
        *(
            Check(
                "suspect_units",
                pl.col(name) > most,
                name,
                pl.format(
                    f"{name} is {{}}, which is read as a multiple. If it is a percentage, add the % sign.",
                    plain(pl.col(name)),
                ),
            )
            for name, most in LARGEST_LIKELY_RATIO.items()
        ),
    ]
