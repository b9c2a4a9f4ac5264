"""Published tables about a segment of the industry."""

import pandera.polars as pa

from dtaflow.schemas.fields import calendar_year, choice, count, identifier, money, ratio
from dtaflow.schemas.results import METHODS
from dtaflow.schemas.statements import SEGMENTS

BANDS = ["below_100", "100_to_200", "200_to_300", "over_300"]


class SegmentYear(pa.DataFrameModel):
    segment: str = choice("The industry segment.", SEGMENTS, key=True)
    year: int = calendar_year("The year-end.", key=True)


class PopulationYear(SegmentYear):
    population: str = identifier("`companies` for the sum of company rows, or an industry row's id.", key=True)


class BandStudy(SegmentYear):
    """DTA as a share of surplus, by level of capital (DTABG section VII)."""

    band: str = choice("TAC over ACL, in per cent.", BANDS, key=True)
    companies: int = count("Companies in the band.")
    mean_admitted: float = ratio("Admitted DTA over surplus, each company counting the same.")
    mean_nonadmitted: float = ratio("Non-admitted DTA over surplus, each company counting the same.")
    mean_total: float = ratio("Total DTA over surplus, each company counting the same.")
    pooled_admitted: float = ratio("The band's admitted DTA over its surplus.")
    pooled_nonadmitted: float = ratio("The band's non-admitted DTA over its surplus.")
    pooled_total: float = ratio("The band's total DTA over its surplus.")
    segment_left_out: int = count("Companies of the segment and year in no band. It repeats on each band: do not add.")


class IndustryHistory(PopulationYear):
    """The industry's DTA year by year (DTABG Appendices 3 to 5). A ratio uses the companies that have both parts."""

    admitted_dta: float = money("Net admitted DTA; a net DTL counts as zero.")
    nonadmitted_dta: float = money("Non-admitted DTA.")
    total_dta: float = money("Admitted and non-admitted DTA, of the companies that give both.")
    admitted_share: float = ratio("Admitted over total DTA.")
    nonadmitted_share: float = ratio("Non-admitted over total DTA.")
    admitted_to_assets: float = ratio("Admitted DTA over admitted assets.")
    admitted_to_surplus: float = ratio("Admitted DTA over surplus.")
    nonadmitted_to_surplus: float = ratio("Non-admitted DTA over surplus.")
    total_to_surplus: float = ratio("Total DTA over surplus.")
    change_in_total_dta: float = money("Total DTA less that of the year before.")
    tax_on_unrealized: float = money("Estimated tax on the year's change in unrealised gains.")


class ImpliedCharge(PopulationYear):
    """The RBC charge on the whole DTA that would do what the caps do (DTABG Appendix 2)."""

    ratio_without_dta: float = ratio("Capital with no DTA, over Company Action Level.")
    ratio_with_limits: float = ratio("Capital with the admitted DTA, over Company Action Level.")
    ratio_with_total_dta: float = ratio("Capital with the total DTA, over Company Action Level.")
    implied_charge: float = ratio("The charge, as a share of the total DTA.")


class ChargeImpact(SegmentYear):
    """What each method of charging the DTA does to a segment's companies."""

    method: str = choice("The method, as in `rbc`.", METHODS, key=True)
    companies: int = count("Companies whose charge is known.")
    dta_charge: float = money("Their charges.")
    capital_deduction: float = money("Their deductions from TAC.")
    companies_changing_level: int = count("Those whose action level changes.")
