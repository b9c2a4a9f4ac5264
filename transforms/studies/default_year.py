"""The year of the study and the scenarios, which one early filer must not take over."""

import polars as pl

YEARS_COMPARED = 3


def default_year(statements: pl.DataFrame) -> int | None:
    """The latest with at least half as many companies as the fullest of the three before."""
    companies = statements.filter(pl.col("level").fill_null("company") == "company")
    counts: dict[int, int] = dict((companies if companies.height else statements)["year"].value_counts().iter_rows())

    def is_full(year: int) -> bool:
        return 2 * counts[year] >= max(counts.get(year - back, 0) for back in range(1, YEARS_COMPARED + 1))

    return max(filter(is_full, counts), default=None)
