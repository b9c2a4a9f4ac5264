"""What-if scenarios, and their results."""

import pandera.polars as pa

from dtaflow.schemas.fields import calendar_year, choice, count, flag, identifier, money, rate, ratio
from dtaflow.schemas.results import ACTION_LEVELS, REGIMES
from dtaflow.schemas.statements import FIRST_YEAR_END, SEGMENTS
from dtaflow.schemas.workpapers import CHARACTERS


class Scenario(pa.DataFrameModel):
    scenario: str = identifier("The scenario's name.", key=True)


class Scenarios(Scenario):
    """What-ifs to put to every company, one row each. Whatever is blank stays as it is."""

    year: int = calendar_year(
        "The year-end to change. By default, the study's, or its one company's latest.", low=FIRST_YEAR_END
    )
    company_id: str = identifier("One company to ask it of. By default, all.")
    tax_rate: float = rate("A new corporate rate, enacted for all later years.")
    regime: str = choice("Another accounting standard, or no caps at all.", REGIMES)
    cap_rate: float = rate("Another cap, for companies whose band allows any.", high=1)
    unrealized_loss: float = rate("A loss before tax, as a share of adjusted surplus.", high=1)
    loss_character: str = choice(
        "That loss's character. Only an ordinary one is realizable.", CHARACTERS, default="ordinary"
    )
    income_factor: float = ratio("A multiple of each workpaper's forecast before reversals.", low=-10, high=10)


class ScenarioResults(Scenario):
    """Each company under each scenario."""

    company_id: str = identifier("The company's id.", key=True)
    year: int = calendar_year("The year-end.", key=True)
    basis: str = choice("The depth of the test; `summary` where there is none.", ["workpaper", "note9", "summary"])
    net_admitted_dta: float = money("The net admitted DTA in surplus, moved by the scenario's change in the test.")
    surplus: float = money("Surplus after the loss and that change.")
    change_in_surplus: float = money("The change in net admitted DTA, less the loss.")
    rbc_ratio: float = ratio("TAC after both, over an unchanged ACL.")
    action_level: str = choice("The action level under the scenario.", ACTION_LEVELS)
    action_level_before: str = choice("The action level as things stand.", ACTION_LEVELS)
    is_estimate: bool = flag("Whether the inputs leave the result open, so that it rests on a guess.")
    rbc_ratio_if_reset: float = ratio(
        "The ratio if regulators reset a life ACL in full for the new tax rate: a bound. Otherwise rbc_ratio."
    )
    action_level_if_reset: str = choice("The action level at that ratio.", ACTION_LEVELS)


class ScenarioSummary(Scenario):
    """Each scenario's effect on a segment's companies."""

    segment: str = choice("The industry segment.", SEGMENTS, key=True)
    year: int = calendar_year("The year-end.", key=True)
    companies: int = count("Companies whose change in surplus is known.")
    change_in_surplus: float = money("Their change in surplus.")
    companies_changing_level: int = count("Those whose action level changes.")
    companies_estimated: int = count("Those whose change in surplus is an estimate.")
    companies_worse: int = count("Those that fall to a worse action level.")
    companies_better: int = count("Those that rise to a better one.")
