"""The three charges that the DTABG weighed and rejected (section IX.G), and the DTA by source (section III)."""

import pandera.polars as pa

from dtaflow.schemas.close import CARRYFORWARDS
from dtaflow.schemas.fields import choice, count, money, rate, ratio
from dtaflow.schemas.results import ACTION_LEVELS, CompanyResult
from dtaflow.schemas.studies import SegmentYear
from dtaflow.schemas.workpapers import CATEGORIES

SOURCES = [*CATEGORIES, *CARRYFORWARDS]
TIMES = ["year_1", "year_2", "year_3", "later"]
PARTS = {"source": ["differences", *SOURCES], "timing": TIMES, "basel": ["differences"]}


class ChargeFactors(pa.DataFrameModel):
    """Your own factors for the charges that the DTABG rejected, for which it printed none."""

    alternative: str = choice("The charge: by source, by timing of reversal, or Basel's.", list(PARTS), key=True)
    dta_part: str = choice(
        "For `source`, a category, a kind of carryforward, or `differences` for every category with no row. "
        "For `timing`, the year of reversal. For `basel`, `differences`.",
        [*PARTS["source"], *TIMES],
        key=True,
    )
    factor: float = rate("The charge, as a share of that part of the DTA.", high=1, required=True)


class AlternativeCharges(CompanyResult):
    """The rejected charges at your own factors, for each tested company-year that has differences."""

    alternative: str = choice("The charge: by source, by timing of reversal, or Basel's.", list(PARTS), key=True)
    caps: str = choice(
        "Whether the admissibility caps are kept, or the whole DTA counts.", ["kept", "removed"], key=True
    )
    covered_dta: float = money("The DTA that is charged.")
    charge_factor: float = ratio("The charge as a share of the covered DTA.")
    dta_charge: float = money("The charge. Null where a part that the company has was given no factor.")
    capital_deduction: float = money("Under `basel`, the DTA on carryforwards that comes off TAC.")
    rbc_ratio: float = ratio("TAC over ACL.")
    rbc_ratio_after: float = ratio("The RBC ratio once the alternative is applied.")
    action_level_after: str = choice("The action level once the alternative is applied.", ACTION_LEVELS)


class DtaBySource(SegmentYear):
    """What gives rise to deferred tax, over the companies that have differences (DTABG section III)."""

    source: str = choice("A category of Note 9, or a kind of carryforward.", SOURCES, key=True)
    companies: int = count("Companies with a balance from this source.")
    gross_dta: float = money("The gross DTA from this source, before any allowance.")
    dtl: float = money("The DTL from this source.")
    share_of_gross_dta: float = ratio("This source's share of the segment's gross DTA.")
