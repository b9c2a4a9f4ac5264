"""Choose the default year of the study and the scenarios, so that a few early filers do not move it forward."""

import polars as pl

YEARS_COMPARED = 3


def default_year(statements: pl.DataFrame) -> int | None:
    """Return the latest year with at least half as many companies as each of the three years before it."""
    companies = statements.filter(pl.col("level").fill_null("company") == "company")
    counts: dict[int, int] = dict((companies if companies.height else statements).group_by("year").len().iter_rows())

    def is_full(year: int) -> bool:
        return 2 * counts[year] >= max(counts.get(year - back, 0) for back in range(1, YEARS_COMPARED + 1))

    return max(filter(is_full, counts), default=None)
