"""The three charges that the DTABG rejected (section IX.G): by source, by timing of reversal, and Basel's.

Basel's deducts the DTA on carryforwards from capital, and charges the rest.
"""

import polars as pl

from dtaflow.schemas.alternatives import PARTS, TIMES
from dtaflow.schemas.catalog import COMPANY_YEAR, MART
from dtaflow.schemas.findings import Check, run_checks
from dtaflow.schemas.workpapers import CHARACTERS
from dtaflow.transforms.admission.workpapers import REVERSALS
from dtaflow.transforms.arithmetic import exact_sum, least, pick, positive_part, quotient
from dtaflow.transforms.capital.action_levels import action_level
from dtaflow.transforms.capital.naic_charge import ACL_BEFORE_CHARGE
from dtaflow.transforms.capital.rbc import CHARGE_BASES
from dtaflow.transforms.outcome import Outcome
from dtaflow.transforms.tax.law import CARRIES_FORWARD, IS_CREDIT

SOURCE = pl.when(CARRIES_FORWARD).then("kind").otherwise("category")
CARRYBACK, COVERED = pl.col("carryback_dta"), pl.col("covered_dta")


def factor_checks() -> list[Check]:
    """Return the checks that each row of `charge_factors` names a part that its alternative has."""
    alternative, part = pl.col("alternative"), pl.col("dta_part")
    return [
        Check(
            "invalid_value",
            (alternative == name) & ~part.is_in(parts),
            "dta_part",
            pl.format(f"The {name} charge has no part '{{}}'. Use one of: {', '.join(parts)}.", part),
            "error",
        )
        for name, parts in PARTS.items()
    ]


def alternative_charges(
    given: pl.DataFrame,
    positions: pl.DataFrame,
    tested: pl.DataFrame,
    items: pl.DataFrame,
    schedule: pl.DataFrame,
    charge_basis: str,
) -> Outcome:
    """Return `mart.alternative_charges` at the user's factors, with a finding wherever a factor is missing.

    `given` is the `charge_factors` input, and `items` is `mart.deferred_items`. Like the DTABG's own charge, each
    alternative replaces any DTA charge already in ACL.
    """
    factors = {name: dict(given.filter(alternative=name).select("dta_part", "factor").iter_rows()) for name in PARTS}
    composition = {
        caps: positions.join(_dta_composition(items, tested, factors["source"], counted), on=COMPANY_YEAR)
        .join(_tax_saved(schedule), on=COMPANY_YEAR, how="left")
        # A loss with no schedule of its own reverses when the test uses it.
        .with_columns(pl.max_horizontal(time, f"saved_{time}") for time in TIMES[:-1])
        for caps, counted in (("kept", "admitted_dta"), ("removed", "adjusted_gross_dta"))
    }
    carryforwards, charge = COVERED * pl.col("carried_share"), pl.col("dta_charge")
    unchanged = {"covered_dta": COVERED, "capital_deduction": COVERED * 0}
    results = {
        "source": unchanged | {"dta_charge": _charged(COVERED, pl.col("source_factor"))},
        "timing": unchanged | {"dta_charge": _by_timing(factors["timing"])},
        # Basel charges the whole DTA on temporary differences, even the part that a carryback could recover.
        "basel": {
            "covered_dta": pl.col("dta") - carryforwards,
            "capital_deduction": carryforwards,
            "dta_charge": (pl.col("dta") - carryforwards) * factors["basel"].get("differences", 0),
        },
    }
    tac = pl.col("tac") + pl.col("added") - pl.col("capital_deduction")
    acl = ACL_BEFORE_CHARGE + CHARGE_BASES[charge_basis] * charge
    rows = pl.concat(
        composition[caps]
        .lazy()
        .with_columns(alternative=pl.lit(name), caps=pl.lit(caps), added=added)
        .with_columns(dta=positive_part(pl.col("net_admitted_dta") + pl.col("added")))
        .with_columns(covered_dta=positive_part(pl.col("dta") - CARRYBACK))
        .with_columns(**results[name])
        .with_columns(
            charge_factor=quotient(charge, COVERED),
            rbc_ratio_after=quotient(tac, acl),
            action_level_after=action_level(tac, acl),
        )
        .select(MART["alternative_charges"].columns.keys())
        for name in PARTS
        if factors[name]
        for caps, added in (("kept", pl.lit(0.0)), ("removed", pl.col("nonadmitted_dta")))
    )
    table = rows.sort(MART["alternative_charges"].key).collect()
    message = pl.format(
        "Part of this company's DTA has no factor in the {} charge, so that charge is unknown. Give every part one.",
        "alternative",
    )
    lacking = table.filter(charge.is_null() & COVERED.is_not_null()).unique(
        [*COMPANY_YEAR, "alternative"], maintain_order=True
    )
    findings = run_checks(lacking, "charge_factors", [Check("factor_missing", pl.lit(True), None, message)])
    return Outcome({"alternative_charges": table}, findings)


def _charged(amount: pl.Expr, factor: pl.Expr) -> pl.Expr:
    """Return the amount times its factor. A zero amount has a zero charge, even where no factor was given."""
    return pl.when(amount < 0.005).then(0.0).otherwise(amount * factor)


def _dta_composition(
    items: pl.DataFrame, tested: pl.DataFrame, factors: dict[str, float], counted: str
) -> pl.DataFrame:
    """Return what each company-year's DTA is made of: reversals by year, share of carryforwards and average factor.

    `counted` names the DTA that is charged, admitted or adjusted gross. The allowance and the caps are spread pro rata
    over all the items of a character, and line 2(a) over its temporary differences only.
    """
    lines = [f"{line}_{c}" for line in ("adjusted_gross_dta", "admitted_dta", "carryback_dta") for c in CHARACTERS]
    character = pl.when(IS_CREDIT).then(pl.lit("ordinary")).otherwise("character")
    within, dta, weight = [*COMPANY_YEAR, "character"], pl.col("dta"), pl.col("weight")

    def own(line: str) -> pl.Expr:
        return pick(pl.col("character"), {c: pl.col(f"{line}_{c}") for c in CHARACTERS})

    differences = exact_sum(dta * ~CARRIES_FORWARD).over(within)
    recovered = quotient(own("carryback_dta"), differences).clip(upper_bound=1).fill_null(0)
    counted_share = quotient(
        own(counted) - own("carryback_dta"), own("adjusted_gross_dta") - own("carryback_dta")
    ).fill_null(0)
    factor = (
        SOURCE.replace_strict(factors, default=None, return_dtype=pl.Float64) if factors else pl.lit(None, pl.Float64)
    )
    factor = pl.coalesce(factor, pl.when(~CARRIES_FORWARD).then(factors.get("differences")))
    rate = pl.col("closing") / pl.col("closing_difference")
    composition = (
        items.filter(pl.col("closing") > 0)
        .join(tested.select(*COMPANY_YEAR, *lines), on=COMPANY_YEAR)
        .with_columns(character=character)
        .with_columns(dta=pl.col("closing") * own("adjusted_gross_dta") / exact_sum(pl.col("closing"), 9).over(within))
        .with_columns(weight=dta * (1 - recovered * ~CARRIES_FORWARD) * counted_share, factor=factor)
        .group_by(COMPANY_YEAR)
        .agg(
            *(exact_sum(pl.col(name) * rate).alias(time) for name, time in zip(REVERSALS, TIMES, strict=False)),
            carried_share=quotient(exact_sum(weight * CARRIES_FORWARD), exact_sum(weight)).fill_null(0),
            source_factor=pl.when((pl.col("factor").is_not_null() | (weight < 0.005)).all()).then(
                quotient(exact_sum(weight * pl.col("factor")), exact_sum(weight))
            ),
        )
    )
    with_items = tested.select(COMPANY_YEAR).join(items, on=COMPANY_YEAR, how="semi")
    return with_items.join(composition, on=COMPANY_YEAR, how="left").with_columns(
        pl.col(*TIMES[:-1], "carried_share").fill_null(0)
    )


def _tax_saved(schedule: pl.DataFrame) -> pl.DataFrame:
    years_ahead = pl.col("tax_year") - pl.col("year")
    return schedule.group_by(COMPANY_YEAR).agg(
        pl.when(years_ahead == k).then("tax_saved").max().alias(f"saved_{time}")
        for k, time in enumerate(TIMES[:-1], start=1)
    )


def _by_timing(factors: dict[str, float]) -> pl.Expr:
    """Return the charge by year of reversal.

    The earliest reversals go to line 2(a), which is not charged, and the next ones make up the covered DTA. Any DTA
    without a schedule counts as `later`.
    """
    charge, start = pl.lit(0.0), pl.lit(0.0)
    for time in TIMES:
        end = start + pl.col(time) if time != TIMES[-1] else pl.lit(float("inf"))
        falls_in = positive_part(least(end, CARRYBACK + COVERED) - pl.max_horizontal(start, CARRYBACK))
        charge, start = charge + _charged(falls_in, pl.lit(factors.get(time), pl.Float64)), end
    return charge
