"""What the study reads from the warehouse: the whole industry, or one segment, state or group."""

import polars as pl

from dtaflow.schemas.catalog import MART
from dtaflow.schemas.errors import DtaflowError
from dtaflow.schemas.rounding import for_publication
from dtaflow.schemas.table import Frames
from dtaflow.sql.connection import Db, fetch, literal
from dtaflow.sql.extracts import FINDINGS, LAST_RUN
from dtaflow.transforms.intake.states import state_code
from dtaflow.transforms.studies.default_year import default_year
from dtaflow.transforms.studies.population import NEEDED, population_of, run_studies
from dtaflow.transforms.studies.scenarios import summarize_scenarios

OF_THE_YEAR = ("band_study", "charge_impact", "scenario_summary", "dta_by_source", "group_totals")
UP_TO_THE_YEAR = ("industry_history", "implied_charge")
SEGMENT_WORDS = {"life": "life", "pc": "P&C", "health": "health", "fraternal": "fraternal"}
# A company's state seldom changes, so a year that lacks it takes the latest that is known.
_STATEMENTS = """
    SELECT company_id, year, company_name, segment, level, group_id,
        coalesce(state, arg_max(state, year) OVER (PARTITION BY company_id)) AS state
    FROM mart.statements
"""


def study_extract(
    db: Db, year: int | None, segment: str | None = None, state: str | None = None, group: str | None = None
) -> Frames:
    """The population at one year-end, with its history up to then. Peers stay those of the whole segment."""
    where, population = _narrowing(segment, state, group)
    chosen = f"(FROM ({_STATEMENTS}) WHERE {where}) AS chosen" if population else "mart.statements AS chosen"
    years = fetch(db, f"SELECT year, level FROM {chosen}")
    if population and years.is_empty():
        hint = " A state comes from the state column of statements." if state else ""
        raise DtaflowError(f"There are no {population} in the warehouse.{hint}")
    known = sorted(years["year"].unique())
    if year is not None and not isinstance(year, int):
        raise DtaflowError(f"year cannot be {year!r}. Give it as a number, such as 2024.")
    if year is not None and year not in known:
        raise DtaflowError(f"There is no statement for {year}. The years are: {', '.join(map(str, known)) or 'none'}.")
    # The whole warehouse's year, so that a small population's early filer does not move it either.
    usual, asked = default_year(fetch(db, "SELECT year, level FROM mart.statements") if population else years), year
    year = year or (usual if usual in known else default_year(years))

    def of_chosen(table: str, columns: str = "own.*", years: str = "= $1", order: str = "ALL") -> pl.DataFrame:
        joined = f"mart.{table} AS own JOIN {chosen} USING (company_id, year)"
        return fetch(db, f"SELECT {columns} FROM {joined} WHERE year {years} ORDER BY {order}", year)

    studies = {name: fetch(db, f"FROM mart.{name} ORDER BY ALL") for name in (*OF_THE_YEAR, *UP_TO_THE_YEAR)}
    if population:
        needed = {
            name: of_chosen(name, ", ".join(f"own.{column}" for column in (*MART[name].key, *columns)), "<= $1")
            for name, columns in NEEDED.items()
        }
        again = run_studies(population_of(needed)).tables
        again["scenario_summary"] = summarize_scenarios(of_chosen("scenario_results", "own.*, segment, level"))
        studies = {name: for_publication(again[name], MART[name]) for name in studies}
    extract = {name: studies[name].filter(pl.col("year").eq_missing(year)) for name in OF_THE_YEAR}
    extract |= {name: studies[name].filter(pl.col("year") <= (year or 0)) for name in UP_TO_THE_YEAR}
    extract |= {name: of_chosen(name) for name in ("peers", "alternative_charges")}
    company = "= $1 AND chosen.level = 'company'"
    extract["companies"] = of_chosen("company_year", "own.* REPLACE (chosen.state AS state)", company)
    # Those whose level differs before, after, or if ACL is reset.
    moved = f"{company} AND (action_level <> action_level_before OR action_level_if_reset <> action_level_before)"
    extract["scenario_movers"] = of_chosen(
        "scenario_results", "own.*, company_name, segment", moved, "scenario, rbc_ratio, company_id"
    )
    extract["drivers"] = of_chosen(
        "dta_drivers",
        """segment, CASE level WHEN 'company' THEN 'companies' ELSE company_id END AS population, year,
        sum(unearned_premium_dta) AS unearned_premium_dta, sum(loss_discount_dta) AS loss_discount_dta""",
        "<= $1 AND level <> 'group' GROUP BY ALL",
    )
    findings = fetch(db, FINDINGS).filter(
        pl.col("year").is_null() | pl.col("year").eq_missing(year) | (pl.col("severity") == "error")
    )
    if population:
        own = pl.col("company_id").is_in(needed["statements"]["company_id"].implode())
        counts_others = (pl.col("code") == "left_out_of_study") | (pl.col("input") == "scenarios").fill_null(False)
        findings = findings.filter(own.fill_null(~counts_others))
    run = fetch(db, LAST_RUN).with_columns(
        year=pl.lit(year, pl.Int64),
        population=pl.lit(population, pl.String),
        later_years=pl.lit(None if asked else _later_years(years, year), pl.String),
    )
    return extract | {"findings": findings, "run": run}


def _narrowing(segment: str | None, state: str | None, group: str | None) -> tuple[str, str | None]:
    """The condition on statements, and the population in words."""
    if not (segment or state or group):
        return "true", None
    if segment and segment not in SEGMENT_WORDS:
        raise DtaflowError(f"segment cannot be {segment!r}. Use one of: {', '.join(SEGMENT_WORDS)}.")
    conditions = [f"segment = {literal(segment)}"] if segment else []
    words = f"{SEGMENT_WORDS[segment]} companies" if segment else "companies"
    if state:
        if not (code := pl.select(state_code(pl.lit(state))).item()):
            raise DtaflowError(f"'{state}' is not a US state or territory. Give its two letters, such as NY.")
        conditions.append(f"state = {literal(code)} AND level = 'company'")
        words += f" in {code}"
    if group:
        conditions.append(f"ltrim(group_id, '0') = {literal(group.lstrip('0'))} AND level = 'company'")
        words += f" of group {group}"
    return " AND ".join(conditions), words


def _later_years(years: pl.DataFrame, year: int | None) -> str | None:
    later = years.filter(pl.col("year") > (year or 0), level="company")["year"].value_counts().sort("year")
    told = [f"{own} has only {count:,} {'company' if count == 1 else 'companies'}" for own, count in later.iter_rows()]
    return " and ".join(told) or None
