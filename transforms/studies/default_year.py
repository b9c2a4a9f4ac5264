"""The year of the study and the scenarios, which one early filer must not take over."""

import polars as pl

YEARS_COMPARED = 3


def default_year(statements: pl.DataFrame) -> int | None:
    """The latest with at least half as many companies as the fullest of the three before."""
    return default_of_counts(statements.group_by("year", "level").len())


def default_of_counts(by_level: pl.DataFrame) -> int | None:
    """From the number of statements, `len`, of each `year` and `level`."""
    companies = by_level.filter(pl.col("level").fill_null("company") == "company")
    years = (companies if companies.height else by_level).group_by("year").agg(pl.sum("len"))
    counts: dict[int, int] = dict(years.iter_rows())

    def is_full(year: int) -> bool:
        return 2 * counts[year] >= max(counts.get(year - back, 0) for back in range(1, YEARS_COMPARED + 1))

    return max(filter(is_full, counts), default=None)
