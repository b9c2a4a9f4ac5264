"""States of domicile, as their two letters."""

import polars as pl

from dtaflow.schemas.findings import Check, no_findings, run_checks

_LISTED = """
AL Alabama, AK Alaska, AZ Arizona, AR Arkansas, CA California, CO Colorado, CT Connecticut, DE Delaware,
DC District of Columbia, FL Florida, GA Georgia, HI Hawaii, ID Idaho, IL Illinois, IN Indiana, IA Iowa, KS Kansas,
KY Kentucky, LA Louisiana, ME Maine, MD Maryland, MA Massachusetts, MI Michigan, MN Minnesota, MS Mississippi,
MO Missouri, MT Montana, NE Nebraska, NV Nevada, NH New Hampshire, NJ New Jersey, NM New Mexico, NY New York,
NC North Carolina, ND North Dakota, OH Ohio, OK Oklahoma, OR Oregon, PA Pennsylvania, RI Rhode Island,
SC South Carolina, SD South Dakota, TN Tennessee, TX Texas, UT Utah, VT Vermont, VA Virginia, WA Washington,
WV West Virginia, WI Wisconsin, WY Wyoming, AS American Samoa, GU Guam, MP Northern Mariana Islands, PR Puerto Rico,
VI US Virgin Islands, VI Virgin Islands
"""
_PAIRS = [entry.upper().split() for entry in _LISTED.split(",")]
CODES = {spelling: code for code, *name in _PAIRS for spelling in (code, "".join(name))}


def state_code(text: pl.Expr) -> pl.Expr:
    """Return a state's two letters from its name or its code, or null if it is no US state or territory."""
    return text.str.to_uppercase().str.replace_all(r"[^A-Z]", "").replace_strict(CODES, default=None)


def with_state_codes(statements: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Return the statements with states as two letters, and a warning for each that is left unknown."""
    if not statements["state"].count():
        return statements, no_findings()
    state, spellings = pl.col("state"), statements.select(pl.col("state").unique().drop_nulls())
    rows = statements.with_columns(
        code=state.replace_strict(*spellings.with_columns(code=state_code(state)), default=None)
    )
    message = pl.format("'{}' is not a US state or territory, so the state is unknown. Give its two letters.", state)
    given = ~state.str.contains(r"(?i)^\W*(n\W?a|nm|none|null)?\W*$")
    findings = run_checks(
        rows, "statements", [Check("unknown_state", pl.col("code").is_null() & given, "state", message)]
    )
    return rows.with_columns(state="code").drop("code"), findings
