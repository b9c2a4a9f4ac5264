"""Published tables about a segment of the industry."""

import pandera.polars as pa

from dtaflow.schemas.fields import calendar_year, choice, count, identifier, money, ratio
from dtaflow.schemas.results import METHODS, CompanyResult
from dtaflow.schemas.statements import SEGMENTS

BANDS = ["below_100", "100_to_200", "200_to_300", "over_300"]
# Each size band, and the surplus at which it starts.
SIZE_BANDS = {"under_25m": float("-inf"), "25m_to_100m": 25e6, "100m_to_1bn": 100e6, "over_1bn": 1e9}


class SegmentYear(pa.DataFrameModel):
    segment: str = choice("The industry segment.", SEGMENTS, key=True)
    year: int = calendar_year("The year-end.", key=True)


class PopulationYear(SegmentYear):
    population: str = identifier("`companies` for the sum of company rows, or an industry row's id.", key=True)


class BandStudy(SegmentYear):
    """DTA as a share of surplus, by level of capital (DTABG section VII). A pooled share adds up surplus as given,
    though a parent's may already hold its subsidiaries'."""

    band: str = choice("TAC over ACL, in percent.", BANDS, key=True)
    companies: int = count("Companies in the band.")
    mean_admitted: float = ratio("Admitted DTA over surplus, each company counting the same.")
    mean_nonadmitted: float = ratio("Nonadmitted DTA over surplus, each company counting the same.")
    mean_total: float = ratio("Total DTA over surplus, each company counting the same.")
    pooled_admitted: float = ratio("The band's admitted DTA over its surplus.")
    pooled_nonadmitted: float = ratio("The band's nonadmitted DTA over its surplus.")
    pooled_total: float = ratio("The band's total DTA over its surplus.")
    segment_left_out: int = count("Companies of the segment and year in no band. It repeats on each band: do not add.")


class IndustryHistory(PopulationYear):
    """The industry's DTA year by year (DTABG Appendices 3 to 5). A ratio uses the companies that have both parts.
    Surplus is added up as given, though a parent's may already hold its subsidiaries'."""

    admitted_dta: float = money("Net admitted DTA; a net DTL counts as zero.")
    nonadmitted_dta: float = money("Nonadmitted DTA.")
    total_dta: float = money("Admitted and nonadmitted DTA, of the companies that give both.")
    admitted_share: float = ratio("Admitted over total DTA.")
    nonadmitted_share: float = ratio("Nonadmitted over total DTA.")
    admitted_to_assets: float = ratio("Admitted DTA over admitted assets.")
    admitted_to_surplus: float = ratio("Admitted DTA over surplus.")
    nonadmitted_to_surplus: float = ratio("Nonadmitted DTA over surplus.")
    total_to_surplus: float = ratio("Total DTA over surplus.")
    change_in_total_dta: float = money("Total DTA less that of the year before.")
    tax_on_unrealized: float = money("Estimated tax on the year's change in unrealized gains.")
    companies: int = count("Companies in the population that year. Null for an industry row, as are the other counts.")
    companies_with_affiliates: int = count("Those that share a group_id with another of them.")
    companies_entering: int = count("Those that were not in the population the year before. Null with no year before.")
    companies_leaving: int = count("Companies of the year before that are no longer in the population.")
    change_in_admitted_dta: float = money("Net admitted DTA less that of the year before.")
    admitted_change_from_entry_and_exit: float = money(
        "The part of change_in_admitted_dta from companies that have the figure in only one of the two years."
    )
    total_change_from_entry_and_exit: float = money(
        "The part of change_in_total_dta from companies that have the figure in only one of the two years."
    )


class ImpliedCharge(PopulationYear):
    """The charge on the whole DTA that would lower the RBC ratio as much as the caps do (DTABG Appendix 2)."""

    ratio_without_dta: float = ratio("Capital with no DTA, over Company Action Level.")
    ratio_with_limits: float = ratio("Capital with the admitted DTA, over Company Action Level.")
    ratio_with_total_dta: float = ratio("Capital with the total DTA, over Company Action Level.")
    implied_charge: float = ratio("The charge, as a share of the total DTA.")


class ChargeImpact(SegmentYear):
    """What each method of charging the DTA does to a segment's companies."""

    method: str = choice("The method, as in `rbc`.", METHODS, key=True)
    companies: int = count("Companies whose charge is known.")
    dta_charge: float = money("The total charge of those companies.")
    capital_deduction: float = money("The total DTA that the companies deduct from TAC.")
    companies_changing_level: int = count("Companies whose action level changes.")


class Peers(CompanyResult):
    """Where each company stands among its segment's that year. A net DTL counts as a DTA of zero. A percentile is the
    share of the other companies with that figure that are lower, and is null where there is no other."""

    segment: str = choice("The industry segment.", SEGMENTS)
    size_band: str = choice("The company's size, by its surplus in dollars.", list(SIZE_BANDS))
    segment_companies: int = count("Companies in the segment, this one included.")
    band_companies: int = count("Companies in the same segment and size band, this one included.")
    dta_to_surplus: float = ratio("Net admitted DTA over surplus. Null without positive surplus.")
    dta_to_surplus_percentile: float = ratio("The percentile of dta_to_surplus in the segment.")
    dta_to_surplus_band_percentile: float = ratio("The percentile of dta_to_surplus in the size band.")
    nonadmitted_share: float = ratio("Nonadmitted DTA over the sum of nonadmitted and net admitted DTA.")
    nonadmitted_share_percentile: float = ratio("The percentile of nonadmitted_share in the segment.")
    nonadmitted_share_band_percentile: float = ratio("The percentile of nonadmitted_share in the size band.")
    ratio_from_dta: float = ratio("The RBC points that the DTA adds: the net admitted DTA over ACL as given.")
    ratio_from_dta_percentile: float = ratio("The percentile of ratio_from_dta in the segment.")
    ratio_from_dta_band_percentile: float = ratio("The percentile of ratio_from_dta in the size band.")
    implied_charge: float = ratio(
        "The charge on its whole DTA that would lower its RBC ratio as much as the caps do (DTABG Appendix 2)."
    )
    implied_charge_percentile: float = ratio("The percentile of implied_charge in the segment.")
    implied_charge_band_percentile: float = ratio("The percentile of implied_charge in the size band.")


class GroupTotals(pa.DataFrameModel):
    """The DTA of each group's member companies. Their surplus is not summed, since one may own another."""

    group_id: str = identifier("The group's id.", key=True)
    year: int = calendar_year("The year-end.", key=True)
    companies: int = count("The number of member companies.")
    companies_with_dta: int = count("Members whose net admitted DTA is known. The sums leave out what is unknown.")
    net_admitted_dta: float = money("The members' net admitted DTA. A net DTL counts as zero.")
    net_dtl: float = money("The members' net DTLs.")
    nonadmitted_dta: float = money("The members' nonadmitted DTA.")
    total_dta: float = money("Net admitted and nonadmitted DTA, of the members that give both.")
