"""Write the conclusion that opens the industry study."""

import polars as pl

from dtaflow.reports.content.action_levels import company_action_ratio, level_and_cause
from dtaflow.reports.content.sections import Cell, Section
from dtaflow.reports.content.study import Study
from dtaflow.reports.content.study_companies import RATIOS, at_action_level, at_level_without_dta, by_dta_to_surplus
from dtaflow.reports.text import counted, listed, percent

MOST_NAMES = 5
TERMS = (
    "Net admitted DTA is the deferred tax asset on line 1(g) of Note 9. In a total across companies, a net deferred "
    "tax liability (DTL) counts as zero. The risk-based capital (RBC) ratio is Total Adjusted Capital (TAC) over "
    "Authorized Control Level RBC (ACL). n/a is unknown, never zero."
)


def conclusion(study: Study) -> Section:
    """Return the headline figures, and paragraphs on the DTA, action levels, the costliest scenario and any errors."""
    count = study.companies.height
    reason = study.run["later_years"]
    later = [f"This study is of {study.year}, because {reason} so far."] if reason else []
    if not count:
        return Section("Conclusion", [], [], TERMS, lead=["No company has a statement for this year.", *later])
    net, nonadmitted = (study.total(name) for name in ("admitted_dta", "nonadmitted_dta"))
    tiles = [
        ("Companies", Cell(count, "count")),
        ("Net admitted DTA", Cell(net, "dollars")),
        ("Nonadmitted DTA", Cell(nonadmitted, "dollars")),
    ]
    if count == 1:
        ratios = [(label, Cell(study.companies[name][0], style)) for name, (label, style) in RATIOS.items()]
        tiles = tiles[1:] + ratios
    elif study.companies["action_level"].count():
        tiles.append(("At an action level", Cell(at_action_level(study).height, "count")))
    clear = study.companies.filter(action_level="none")["action_level_ex_dta"]
    if count > 1 and study.companies["action_level"].count():
        kept = at_level_without_dta(study).height if clear.count() or clear.is_empty() else None
        unknown = f" ({clear.null_count():,} unknown)" if clear.count() and clear.null_count() else ""
        tiles.append((f"At one only without the DTA{unknown}", Cell(kept, "count")))
    paragraphs = [_holdings(study, net, nonadmitted), _levels(study), _without_dta(study), _scenario(study), *later]
    return Section("Conclusion", [], [], TERMS, lead=list(filter(None, [*paragraphs, _errors(study)])), tiles=tiles)


def _holdings(study: Study, net: float | None, nonadmitted: float | None) -> str:
    companies, when = study.companies, f"At year-end {study.year}"
    alone = companies.height == 1
    who = _names(companies) if alone else f"the {companies.height:,} companies"
    if net is None:
        return f"{when}, no net admitted DTA is known for {who}."
    text = f"{when}, {who} held {Cell(net, 'dollars')} of net admitted DTA"
    if nonadmitted is not None:
        amount = f"{Cell(nonadmitted, 'dollars')} more" if nonadmitted else "none"
        text += f", and {amount} was nonadmitted"
    text += "."
    if owing := (companies["net_admitted_dta"] < 0).sum():
        text += f" {'It' if alone else _companies(int(owing))} had a net DTL, which counts as zero here."
    for name, label in (("net_admitted_dta", "net admitted"), ("nonadmitted_dta", "nonadmitted")):
        if 0 < (unknown := companies[name].null_count()) < companies.height:
            text += f" The {label} DTA is unknown for {_companies(unknown)}."
    share = pl.col("dta_to_surplus").round(10)
    if (top := by_dta_to_surplus(study).filter(share == share.max())).height:
        verb, each = ("leans", "") if top.height == 1 else ("tie for leaning", "each ")
        who = "The net admitted DTA is" if alone else f"{_names(top)} {verb} most on the net admitted DTA, {each}at"
        text += f" {who} {percent(top['dta_to_surplus'][0])} of surplus."
    return text


def _levels(study: Study) -> str:
    rows, unknown = at_action_level(study), study.companies["action_level"].null_count()
    if unknown == study.companies.height:
        return "Action levels are unknown: they need TAC and a positive ACL."
    text = "No company is at an RBC action level."
    if study.companies.height == 1:
        level, ratio = study.companies.select("action_level", "rbc_ratio").row(0)
        text = f"Its RBC ratio is {percent(ratio)}, and it is at {level_and_cause(level, ratio, study.rule_year)}."
    elif rows.height:
        verb = "is" if rows.height == 1 else "are"
        text = f"{_companies(rows.height)} {verb} at an RBC action level: {_names(rows).rstrip('.')}."
        text += _trend(study, rows, "action_level", "rbc_ratio", "failed")
    return text + (
        f" The level is unknown for {_companies(unknown)}, without TAC or a positive ACL." if unknown else ""
    )


def _without_dta(study: Study) -> str:
    clear, rows = study.companies.filter(action_level="none"), at_level_without_dta(study)
    unknown = clear["action_level_ex_dta"].null_count()
    if clear.is_empty():
        return ""
    if unknown == clear.height:
        return f"The DTA is unknown for {_companies(unknown)} at no action level, and so is the level without it."
    if study.companies.height == 1:
        level, ratio = clear.select("action_level_ex_dta", "ex_dta_ratio").row(0)
        where = level_and_cause(level, ratio, study.rule_year)
        return f"Without the DTA, the ratio would be {percent(ratio)}, at {where}."
    other = "other " if at_action_level(study).height else ""
    who = counted(rows.height, f"{other}company", f"{other}companies") if rows.height else f"no {other}company"
    names = f": {_names(rows).rstrip('.')}" if rows.height else ""
    text = f"Without the DTA, {who} would be at an action level{names}."
    text += _trend(study, rows, "action_level_ex_dta", "ex_dta_ratio", "would fail")
    return f"{text} This leaves out {_companies(unknown)} whose DTA is unknown." if unknown else text


def _trend(study: Study, rows: pl.DataFrame, level: str, ratio: str, verb: str) -> str:
    """Return a sentence naming the companies whose action level comes from the trend test alone, or "" if none does."""
    threshold = company_action_ratio(study.rule_year)
    failing = rows.filter(pl.col(level) == "company_action", pl.col(ratio).round(10) >= threshold)
    if failing.is_empty():
        return ""
    return f" {_names(failing)} {verb} the trend test, despite a ratio of {threshold:.0%} or more."


def _scenario(study: Study) -> str:
    totals = study.tables["scenario_summary"].group_by("scenario")
    losses = totals.agg(pl.col("change_in_surplus", "companies", "companies_worse", "companies_estimated").sum())
    losses = losses.filter(pl.col("change_in_surplus") < 0).sort("change_in_surplus", "scenario")
    if losses.is_empty():
        return ""
    worst = losses.row(0, named=True)
    loss = ("an estimated " if worst["companies_estimated"] else "") + str(Cell(-worst["change_in_surplus"], "dollars"))
    worse = worst["companies_worse"]
    moved = f" and moves {_companies(worse)} to a worse action level" if worse else ""
    text = f'The costliest scenario, "{worst["scenario"]}", takes {loss} from surplus{moved}.'
    if worst["companies"] < study.companies.height:
        text += f" That covers only {worst['companies']:,} of the {study.companies.height:,} companies."
    return text + (study.surplus_caveat if worst["companies"] > 1 else "")


def _errors(study: Study) -> str:
    errors = study.tables["findings"].filter(severity="error").height
    return (
        f"The inputs had {counted(errors, 'error')}, so some rows may be missing here: see Findings." if errors else ""
    )


def _companies(count: int) -> str:
    return counted(count, "company", "companies")


def _names(rows: pl.DataFrame) -> str:
    return listed(rows["company_name"].fill_null(rows["company_id"]).to_list(), MOST_NAMES)
