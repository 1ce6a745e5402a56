import pytest
from fields import field

from gcha_ros import Plan, Schedule, Stop, Trip
from gcha_ros.dispatch.estimate.timetable import Timetable

FIELD = field((5, 0, 0.1), (0, 5, 0.1), (-5, 0, 0.1))
TRIPS = tuple(Trip(100 * k, 100 * k + 90, (Stop(f"s{k + 1}", 100 * k + 1, 80),)) for k in range(3))


@pytest.mark.parametrize(
    ("free_s", "visits_s"),
    [
        (0, [1, 101, 201]),
        (15, [16, 106, 201]),  # each gap between trips takes up 10 s of the delay
        (150, [1001, 151, 241]),  # the first trip's time has wholly passed, so s1 waits for the next cycle
    ],
)
def test_a_late_charger_delays_the_visits_of_its_next_trips(free_s, visits_s):
    timetable = Timetable(Plan(FIELD, "gcha", 1, (Schedule("a", 1000, TRIPS),)), FIELD, 0)
    assert timetable.expected_visits_s({0: free_s}).tolist() == visits_s
