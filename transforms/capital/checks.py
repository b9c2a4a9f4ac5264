"""Warnings about figures that the RBC calculations need and do not have."""

import polars as pl

from dtaflow.schemas.findings import Check, blank, dollars, run_checks
from dtaflow.transforms.admission.cases import PAYS_TAX
from dtaflow.transforms.capital.action_levels import fails_trend_test, in_trend_zone
from dtaflow.transforms.keys import FOLLOWS


def check_positions(companies: pl.DataFrame) -> pl.DataFrame:
    """Return the findings about the positions, which must be sorted by company and year."""
    tac, acl, net = pl.col("tac"), pl.col("acl"), pl.col("net_admitted_dta")
    untested = PAYS_TAX & pl.col("basis").is_null()
    # If the test of open books is incomplete, surplus and TAC are unknown too. `test_incomplete` already says why.
    complete = ~pl.col("books_open") | net.is_not_null()
    files_rbc = pl.col("filer_type") == "rbc"
    no_trend_test = (acl > 0) & in_trend_zone(tac, acl) & fails_trend_test(tac, acl).is_null()
    life_formula = pl.col("life_formula")
    gross, realizable = pl.col("gross_dta_ordinary"), pl.col("realizable_ordinary")
    no_test = "the admissibility test cannot run"
    companies = companies.with_columns(last_net=pl.when(FOLLOWS).then(net.shift()))
    booked_dta_not_given = pl.col("books_open") & pl.col("dta_in_surplus").is_null() & (pl.col("net_dtl") == 0)
    checks = [
        Check(
            "dta_in_surplus_unknown",
            booked_dta_not_given & (pl.col("last_net").abs() >= 0.5),
            "dta_in_surplus",
            pl.format(
                "Last year's net DTA was {}, and surplus and TAC are taken to hold none of it. "
                "If the ledger still does, give it as dta_in_surplus; if not, give 0.",
                dollars(pl.col("last_net")),
            ),
        ),
        blank("missing_figure", "tac", "the RBC ratios are unknown", files_rbc & complete),
        blank("missing_figure", "acl", "the RBC ratios are unknown", files_rbc),
        blank("missing_figure", "surplus", "the band study leaves the company out", PAYS_TAX & complete),
        blank("missing_figure", "net_admitted_dta", "the ex-DTA ratios and charges are unknown", untested),
        blank("missing_figure", "nonadmitted_dta", "the total DTA and the uncapped charge are unknown", untested),
        blank("missing_figure", "loss_discount_factor", "its DTA is unknown", pl.col("loss_reserves").is_not_null()),
        blank("test_not_run", "realizable_ordinary", no_test, untested & pl.col("gross_dta_capital").is_not_null()),
        blank("test_not_run", "gross_dta_ordinary", no_test, untested & gross.is_null() & realizable.is_not_null()),
        Check(
            "carryback_unknown",
            untested & pl.col("carryback_dta").is_null() & (net + pl.col("nonadmitted_dta").fill_null(0) > 0),
            "carryback_ordinary",
            "Line 2(a) is not given, so it is taken as zero, which may overstate the charge. Add it if you have it.",
            about_blank=True,
        ),
        Check(
            "acl_not_positive",
            acl - pl.col("dta_charge_in_acl") < 0.005,
            "acl",
            "ACL, less any DTA charge in it, is not above zero, so ratios to it are unknown. Check the figure.",
        ),
        blank(
            "trend_test_unknown", "combined_ratio", "the trend test is taken as passed", no_trend_test & ~life_formula
        ),
        Check(
            "trend_test_unknown",
            no_trend_test & life_formula,
            "tac",
            "There is no TAC and ACL for one or three years before, so the trend test is taken as passed. Load them.",
        ),
        Check(
            "fraternal_dta",
            ~PAYS_TAX & ((pl.col("filed_net_dta") != 0) | (gross > 0)),
            "segment",
            "A fraternal pays no income tax, so its DTA was left out. Check the segment.",
        ),
    ]
    return run_checks(companies.filter(~pl.col("in_background")), "statements", checks)
