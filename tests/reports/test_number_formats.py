"""Numbers as the pages and the terminal write them."""

from dtaflow.reports.text import change_in_points, money, percent


def test_halves_round_away_from_zero():
    assert [money(21.15, 1), money(-2.5), money(-0.4), percent(0.5625)] == ["21.2", "(3)", "0", "56.3%"]
    assert [percent(2.0), percent(1.999996), percent(-0.0001)] == ["200.0%", "199.9996%", "0.0%"]
    assert [change_in_points(each) for each in (0, 0.0002, -0.0125)] == ["no change", "under 0.1 point", "-1.3 points"]
