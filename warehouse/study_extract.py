"""What the study reads from the warehouse: the whole industry, or one segment, state or group."""

import polars as pl

from dtaflow.schemas.blocks import BLOCK_IDS
from dtaflow.schemas.catalog import MART
from dtaflow.schemas.errors import DtaflowError
from dtaflow.schemas.rounding import for_publication
from dtaflow.schemas.table import Frames
from dtaflow.transforms.intake.states import state_code
from dtaflow.transforms.studies.default_year import default_year
from dtaflow.transforms.studies.population import STUDY_COLUMNS, run_studies
from dtaflow.transforms.studies.scenarios import summarize_scenarios
from dtaflow.warehouse.connection import Db, fetch, literal, sql_file
from dtaflow.warehouse.extracts import last_run, open_findings

OF_THE_YEAR = ("band_study", "charge_impact", "scenario_summary", "dta_by_source", "group_totals")
UP_TO_THE_YEAR = ("industry_history", "implied_charge")
SEGMENT_WORDS = {"life": "life", "pc": "P&C", "health": "health", "fraternal": "fraternal"}
_IS_ERROR = pl.col("severity") == "error"
_COMPANY_ROWS = ("statement_values", "differences", "tax_years", "adjustments", "premiums")


def study_extract(
    db: Db, year: int | None, segment: str | None = None, state: str | None = None, group: str | None = None
) -> Frames:
    """Return the population at one year-end, with its history up to then. Peers stay the whole segment's."""
    where, population, scope = _narrowing(segment, state, group)
    narrowed = f"(FROM ({sql_file('queries/study_statements')}) WHERE {where})"
    chosen = f"{narrowed if population else 'mart.statements'} AS chosen"
    years = fetch(db, f"SELECT year, level FROM {chosen}")
    if population and years.is_empty():
        hint = " A state comes from the state column of statements." if state else ""
        raise DtaflowError(f"There are no {population} in the warehouse.{hint}", code="empty_study")
    asked, year = year, _study_year(db, years, year)

    def of_chosen(table: str, columns: str = "own.*", years: str = "= $1") -> pl.DataFrame:
        joined = f"mart.{table} AS own JOIN {chosen} USING (company_id, year)"
        return fetch(db, f"SELECT {columns} FROM {joined} WHERE year {years} ORDER BY ALL", year)

    studies = {name: fetch(db, f"FROM mart.{name} ORDER BY ALL") for name in (*OF_THE_YEAR, *UP_TO_THE_YEAR)}
    if population:
        needed = {
            name: of_chosen(name, ", ".join(f"own.{column}" for column in (*MART[name].key, *columns)), "<= $1")
            for name, columns in STUDY_COLUMNS.items()
        }
        again = run_studies(needed).tables
        again["scenario_summary"] = summarize_scenarios(of_chosen("scenario_results", "own.*, segment, level"))
        studies = {name: for_publication(again[name], MART[name]) for name in studies}
    extract = {name: studies[name].filter(pl.col("year").eq_missing(year)) for name in OF_THE_YEAR}
    extract |= {name: studies[name].filter(pl.col("year") <= (year or 0)) for name in UP_TO_THE_YEAR}
    extract |= {name: of_chosen(name) for name in ("peers", "alternative_charges")}
    company = "= $1 AND chosen.level = 'company'"
    extract["companies"] = of_chosen("company_year", "own.* REPLACE (chosen.state AS state)", company)
    extract["scenario_movers"] = fetch(db, sql_file("queries/study_scenario_movers", chosen=chosen), year)
    extract["drivers"] = fetch(db, sql_file("queries/study_drivers", chosen=chosen), year)
    findings = open_findings(db).filter(pl.col("year").is_null() | pl.col("year").eq_missing(year) | _IS_ERROR)
    if population:
        findings = _bearing_on(db, findings, needed["statements"]["company_id"].unique())
    run = last_run(db).with_columns(
        year=pl.lit(year, pl.Int64),
        population=pl.lit(population, pl.String),
        scope=pl.lit(scope),
        later_years=pl.lit(None if asked else _later_years(years, year), pl.String),
    )
    return extract | {"findings": findings, "run": run}


def _study_year(db: Db, years: pl.DataFrame, asked: int | None) -> int | None:
    known = sorted(years["year"].unique())
    if asked is None:
        # Prefer the whole warehouse's default year, since one early filer could take over a small population's.
        usual = default_year(fetch(db, "SELECT year, level FROM mart.statements"))
        return usual if usual in known else default_year(years)
    if asked not in known:
        raise DtaflowError(
            f"There is no statement for {asked}. The years are: {', '.join(map(str, known)) or 'none'}.",
            code="unknown_year",
        )
    return asked


def _narrowing(segment: str | None, state: str | None, group: str | None) -> tuple[str, str | None, str]:
    """Return the SQL condition, the population in words, and the part of those words after "companies"."""
    if not (segment or state or group):
        return "true", None, ""
    if segment and segment not in SEGMENT_WORDS:
        raise DtaflowError(f"segment cannot be {segment!r}. Use one of: {', '.join(SEGMENT_WORDS)}.", code="bad_option")
    conditions = [f"segment = {literal(segment)}"] if segment else []
    companies, scope = f"{SEGMENT_WORDS[segment]} companies" if segment else "companies", ""
    if state:
        if not (code := pl.select(state_code(pl.lit(state))).item()):
            raise DtaflowError(
                f"'{state}' is not a US state or territory. Give its two letters, such as NY.", code="bad_option"
            )
        conditions.append(f"state = {literal(code)} AND level = 'company'")
        scope += f" in {code}"
    if group:
        conditions.append(f"ltrim(group_id, '0') = {literal(group.lstrip('0'))} AND level = 'company'")
        scope += f" of group {group}"
    return " AND ".join(conditions), companies + scope, scope


def _bearing_on(db: Db, findings: pl.DataFrame, members: pl.Series) -> pl.DataFrame:
    """Return the findings, less those that are known to be about companies outside the population."""
    company, is_member = pl.col("company_id"), pl.col("company_id").is_in(members.implode())
    loaded = fetch(db, "SELECT DISTINCT company_id FROM mart.statements")["company_id"]
    # A company whose every statement was set aside may belong here.
    may_belong = is_member | (_IS_ERROR & ~company.is_in(loaded.implode()))
    each = " UNION ".join(f"SELECT DISTINCT file, company_id FROM history.{name}" for name in _COMPANY_ROWS)
    files_of_others = fetch(db, each).group_by("file").agg(own=is_member.any()).filter(~pl.col("own"))["file"]
    about_others = pl.any_horizontal(
        pl.col("file").is_in(files_of_others.implode()),
        pl.col("input").is_in([name for name in BLOCK_IDS if name not in _COMPANY_ROWS]),
        # These count companies across the whole warehouse.
        pl.col("input") == "scenarios",
        pl.col("code") == "left_out_of_study",
    ).fill_null(False)
    return findings.filter(pl.when(company.is_null()).then(_IS_ERROR | ~about_others).otherwise(may_belong))


def _later_years(years: pl.DataFrame, year: int | None) -> str | None:
    later = years.filter(pl.col("year") > (year or 0), level="company")["year"].value_counts().sort("year")
    told = [f"{own} has only {count:,} {'company' if count == 1 else 'companies'}" for own, count in later.iter_rows()]
    return " and ".join(told) or None
