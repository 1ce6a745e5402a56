import numpy as np
import pytest

from gcha_ros.dispatch.estimate.belief import first_belief
from gcha_ros.dispatch.estimate.findings import charges_fail_everywhere, is_trusted, not_charging, suspect_gauges
from gcha_ros.dispatch.estimate.readings import first_gauge


def changed(values, **columns):
    return values._replace(**{name: np.broadcast_to(column, 20).astype(float) for name, column in columns.items()})


def field(failing=0, earlier=0, **columns):
    """Twenty sensors that last 100,000 s, charged one after another. The last charges of the last few have failed."""
    belief, failed = first_belief(*np.full((4, 20), [[1], [1e-5], [5e-4], [0]]), 0), np.arange(20) >= 20 - failing
    outcome = {"before": 0.4, "before_var": 0, "offered": 0.5, "after": np.where(failed, 0.4, 0.9), "after_var": 1e-4}
    usual = {
        "charged_s": np.arange(20),
        "peak": 1,
        "highest": 1,
        "gauge": 0.4,
        "failures": earlier * failed,
        "failing_s": 0,
        "at_s": 9_000,
    }
    return changed(belief, **outcome | usual | columns)


@pytest.mark.parametrize(("earlier", "named"), [(2, 0), (3, 1)])
def test_a_coil_is_named_after_four_failures_in_a_row(earlier, named):
    assert not_charging(field(1, earlier)).sum() == named


def test_no_coil_is_blamed_for_a_gauge_that_stands_as_high_as_it_has_ever_read():
    assert not not_charging(field(1, 3, highest=0.4)).any()


@pytest.mark.parametrize(("at_s", "named"), [(30_000, 0), (90_000, 10)])
def test_many_that_fail_at_once_are_named_only_after_a_day(at_s, named):
    assert not_charging(field(10, 3, at_s=at_s)).sum() == named


def test_no_charge_works_once_three_have_failed_since_the_last_that_did():
    assert charges_fail_everywhere(field(3)) and not charges_fail_everywhere(field(2))
    assert not charges_fail_everywhere(field(3, charged_s=-np.arange(20)))
    assert not charges_fail_everywhere(field(3, earlier=9))


@pytest.mark.parametrize(
    ("gauge", "named"),
    [
        ({}, True),
        ({"newest_s": 50_000}, False),
        ({"repeats": 3}, False),
        ({"step": 0.25}, False),
        ({"newest": 0, "change": -0.01}, False),
        ({"newest": 0, "change": -0.5}, True),
        ({"newest_s": 0, "noise": 0.2}, True),
        ({"newest_s": 0, "glitches": 0.2}, True),
        ({"newest_s": 0, "step": 0.7}, False),
    ],
    ids=[
        "stuck",
        "not for long",
        "rare readings",
        "coarse",
        "ran down",
        "dropped to empty",
        "noisy",
        "glitchy",
        "daily",
    ],
)
def test_a_gauge_is_named_if_it_stands_still_while_most_of_a_battery_is_used(gauge, named):
    still = changed(first_gauge(20, 0), **{"newest": 0.8, "newest_s": 70_000, "repeats": 100} | gauge)
    assert suspect_gauges(field(), still).all() == named


@pytest.mark.parametrize(
    ("belief", "gauge", "trusted"),
    [
        ({}, {"step": 0.25, "noise": 0.12}, True),
        ({}, {"step": 0.5}, False),
        ({}, {"compared": 2}, False),
        ({"peak": 0.7}, {}, False),
        ({"leaps": 1}, {}, False),
        ({"after": 0.4, "failures": 2}, {}, False),
    ],
    ids=["coarse", "too coarse", "new", "never full", "leaps", "never rises"],
)
def test_a_gauge_is_trusted_once_it_has_behaved(belief, gauge, trusted):
    assert is_trusted(field(**belief), changed(first_gauge(20, 0), **{"compared": 50} | gauge)).all() == trusted


@pytest.mark.parametrize(("guessed", "named"), [(0, True), (1, False)])
def test_a_gauge_that_stands_at_full_is_not_named_if_the_drain_is_only_guessed(guessed, named):
    full = changed(first_gauge(20, 0), newest=1, newest_s=70_000, repeats=100)
    assert suspect_gauges(field(guessed=guessed), full).all() == named


@pytest.mark.parametrize(
    ("outage_s", "at_s", "is_named"), [(50, 20_000, True), (150, 20_000, False), (150, 90_000, True)]
)
def test_failures_that_overlap_a_time_when_no_charge_worked_must_last_a_day(outage_s, at_s, is_named):
    one = np.ones(1)
    belief = first_belief(one, one, one, 0 * one, at_s)._replace(failures=4 * one, failing_s=100 * one)
    assert not_charging(belief, outage_s=outage_s) == is_named
