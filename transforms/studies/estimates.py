"""Estimate Note 9 for a company that gives only its net and nonadmitted DTA, so that a scenario can test it."""

import polars as pl

from dtaflow.schemas.catalog import COMPANY_YEAR
from dtaflow.schemas.workpapers import CHARACTERS
from dtaflow.transforms.admission.admissibility import admit
from dtaflow.transforms.admission.filed import TOLERANCE, total
from dtaflow.transforms.arithmetic import positive_part
from dtaflow.transforms.studies.levers import usual_cap_rate

# For a company at its cap, this share of the nonadmitted DTA is assumed to be realizable, and kept out only by the cap.
KEPT_OUT_BY_CAP = 0.2
# An export seldom has EDP or goodwill, so the cap computed from it can be a little over the true one.
NEAR_CAP = 0.98
NET, NONADMITTED = pl.col("filed_net_dta"), pl.col("nonadmitted_dta")


def estimate_note_9(cases: pl.DataFrame, workpapers: pl.DataFrame) -> pl.DataFrame:
    """Return the cases with estimated lines of Note 9, chosen so that the test gives their filed net DTA.

    A net DTA under the cap is assumed to be all that can be realized. Any part over the cap must be a carryback. A net
    DTL is assumed to be capital, so that it can offset the DTA on a loss of either character.
    """
    asset = positive_part(NET)
    carryback = pl.min_horizontal(total("carryback"), asset)
    lines = ("gross_dta", "valuation_allowance", "dtl", "carryback", "realizable")
    # Without surplus, assume a cap too high to bind if all the DTA is admitted, and otherwise one that just binds.
    assumed_cap = pl.when(NONADMITTED == 0).then(100 * asset).otherwise(asset)
    under_the_cap = cases.with_columns(
        **{f"{line}_{character}": pl.lit(0.0) for line in lines for character in CHARACTERS}
        | {
            "gross_dta_ordinary": asset + pl.when(NET >= 0).then(NONADMITTED).fill_null(0),
            "dtl_capital": positive_part(-NET),
            "carryback_ordinary": carryback,
            "realizable_ordinary": asset - carryback,
        },
        filed_surplus_limit=pl.coalesce(
            "filed_surplus_limit",
            pl.when(pl.col("regime") == "ssap101").then(
                usual_cap_rate() * positive_part(pl.col("current_adjusted_surplus"))
            ),
            pl.when(pl.col("current_adjusted_surplus").is_null()).then(assumed_cap),
        ),
        has_workpaper=False,
        has_past_tax=False,
    )
    caps = admit(under_the_cap, workpapers).cases.select(*COMPANY_YEAR, "surplus_limit")
    cap, realizable = pl.col("surplus_limit"), pl.col("realizable_ordinary")
    slack = pl.when(pl.col("other_adjustments") == 0).then(NEAR_CAP).otherwise(1.0)
    at_cap = (realizable >= slack * cap - TOLERANCE) & (NET >= 0)
    over = positive_part(realizable - cap).fill_null(0)
    kept_out = pl.when(at_cap).then(KEPT_OUT_BY_CAP * NONADMITTED).fill_null(0)
    return (
        under_the_cap.join(caps, on=COMPANY_YEAR, how="left", maintain_order="left")
        .with_columns(
            carryback_ordinary=pl.col("carryback_ordinary") + over, realizable_ordinary=realizable - over + kept_out
        )
        .drop("surplus_limit")
    )
