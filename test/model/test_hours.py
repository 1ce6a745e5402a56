import pytest

from gcha_ros import Hours, InputError

H = 3600


@pytest.mark.parametrize("close", ["19:00", "19", 19, 1140, "1140", 68400, "19:00:00", "19.00", "19h00"])
def test_every_way_that_a_time_arrives_means_the_same(close):
    assert Hours("7:00", close) == Hours("07:00", "19:00")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("07:00", "25:00"), "close must be a time of day"),
        (("7:60", "19:00"), "open must be"),
        (("07:00", 1900), "close must be"),
        (("0700", "19:00"), "open must be"),
        (("07:00", "07:00"), "for whole days"),
        (("07:00", "19:00", ["mon", "someday"]), "days cannot hold 'someday'"),
        (("07:00", "19:00", (), "Europe/Pariss"), "timezone 'Europe/Pariss' is unknown"),
        (("07:00", "19:00", (), "../etc"), "timezone"),
    ],
)
def test_a_bad_value_names_its_key(arguments, words):
    with pytest.raises(InputError, match=words):
        Hours(*arguments)


def test_openings_by_day_by_week_and_overnight():
    daily, weekdays, nights = (
        Hours("07:00", "19:00"),
        Hours("07:00", "19:00", "Mon-Fri"),
        Hours("22:00", "06:00", ["sun"]),
    )
    assert [daily.opening_at(h * H) for h in (0, 7, 18.9, 19)] == [(7 * H, 19 * H)] * 3 + [(31 * H, 43 * H)]
    assert weekdays.opening_at((4 * 24 + 20) * H)[0] == (7 * 24 + 7) * H
    assert nights.opening_at(H) == (-2 * H, 6 * H) and nights.opening_at(7 * H)[0] == (6 * 24 + 22) * H
    assert (daily.stretch, daily.swing_s, weekdays.stretch, weekdays.longest_closure_s) == (2, 12 * H, 2.8, 60 * H)
    assert weekdays.swing_s == pytest.approx(60 * H) and daily.after(18 * H, 2 * H) == 32 * H
