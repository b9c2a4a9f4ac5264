"""Choose the default year of the study and the scenarios, so that a few early filers do not move it forward."""

import polars as pl

YEARS_COMPARED = 3


def default_year(statements: pl.DataFrame) -> int | None:
    """Return the latest year with at least half as many companies as each of the three years before it."""
    return default_of_counts(statements.group_by("year", "level").len())


def default_of_counts(by_level: pl.DataFrame) -> int | None:
    """Return the default year from a count of statements, `len`, for each `year` and `level`."""
    companies = by_level.filter(pl.col("level").fill_null("company") == "company")
    years = (companies if companies.height else by_level).group_by("year").agg(pl.sum("len"))
    counts: dict[int, int] = dict(years.iter_rows())

    def is_full(year: int) -> bool:
        return 2 * counts[year] >= max(counts.get(year - back, 0) for back in range(1, YEARS_COMPARED + 1))

    return max(filter(is_full, counts), default=None)
