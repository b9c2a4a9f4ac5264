"""The runner must catch a wrong figure, or every case would pass for nothing."""

import polars as pl
import pytest
from test_cases import wrong_figures

TABLES = {"tax": pl.DataFrame({"year": [2023, 2024], "paid": [None, 0.0]})}


@pytest.mark.parametrize(
    ("row", "fault"),
    [
        ("tax, year = 2024, paid, 0.01,", "tax.paid where year = 2024: expected 0.01, got 0.0"),
        ("tax, year = 2024, paid, 0.01, 0.005", "tax.paid where year = 2024: expected 0.01, got 0.0"),
        ("tax, year = 2024, paid, null,", "tax.paid where year = 2024: expected null, got 0.0"),
        ("tax, year = 2023, paid, 0,", "tax.paid where year = 2023: expected 0, got None"),
        ("tax, year = 2022, paid, null,", "tax.paid where year = 2022: expected null, got no row"),
        ("tax, , paid, 0,", "tax.paid where true: expected 0, got None, 0.0"),
    ],
)
def test_a_wrong_figure_is_named_with_what_was_expected_and_found(row, fault):
    assert list(wrong_figures(f"table, where, column, value, within\n{row}", TABLES)) == [fault]
