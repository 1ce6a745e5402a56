"""Each rule of the model of a sensor, which uses a tenth of its battery in 10,000 s and fills in 2,000 s."""

import numpy as np
import pytest

from gcha_ros.dispatch.estimate import belief as model

DRAIN, CHARGE = 1e-5, 5e-4
WELL_BEHAVED = {"trusted": 1, "precise": 1, "successes": 2}


def one(value):
    return np.array([float(value)])


def sensor(level=1.0, guessed=0, **learnt):
    first = model.first_belief(one(level), one(DRAIN), one(CHARGE), one(guessed), 0)
    return first._replace(**{name: one(value) for name, value in (WELL_BEHAVED | learnt).items()})


def read(belief, gauge, from_s, until_s, error=0.003):
    """`gauge` gives the reading at each time."""
    for time_s in range(from_s, until_s + 1, 1_000):
        belief = model.after_reading(belief, one(time_s), one(gauge(time_s)), one(error**2))
    return belief


def as_declared(time_s):
    return 1 - DRAIN * time_s


def half_empty():
    return read(sensor(), as_declared, 0, 50_000)


def charged(belief, start_s, counted=True):
    return model.after_charge(belief, one(start_s), one(start_s + 800), np.array([counted]))


def test_with_no_reading_the_level_is_dead_reckoning():
    assert charged(sensor(), 50_000).level == pytest.approx(1 - 0.508 + 0.4)


def test_readings_that_agree_change_nothing():
    belief = half_empty()
    assert (belief.level, belief.spread, model.figures(belief).drain) == (pytest.approx(0.5), pytest.approx(0), DRAIN)


def test_a_reading_lowers_the_level_only_by_more_than_its_error():
    assert read(sensor(), lambda _: 0.8, 0, 0).level == pytest.approx(0.8, abs=1e-4)
    assert read(sensor(), lambda _: 0.8, 0, 0, error=0.1).level == 1


def test_no_reading_raises_the_level_above_dead_reckoning():
    assert read(half_empty(), lambda t: as_declared(t) + 0.4, 51_000, 60_000).level == pytest.approx(0.4, abs=0.01)


def test_a_level_that_was_lowered_is_raised_again_when_the_gauge_recovers():
    dropped = read(half_empty(), lambda t: as_declared(t) - 0.3, 51_000, 52_000)
    assert dropped.level < 0.2 and read(dropped, as_declared, 53_000, 54_000).level == pytest.approx(0.46, abs=0.01)


def test_a_higher_drain_is_followed_at_once_and_its_mean_slowly():
    known = model.figures(read(half_empty(), lambda t: 0.5 - 2 * DRAIN * (t - 50_000), 51_000, 56_000))
    assert known.drain == pytest.approx(2 * DRAIN, rel=0.1) and DRAIN < known.mean_drain < 1.2 * DRAIN


def test_energy_from_elsewhere_leaves_a_drain_that_was_learnt():
    hungry = read(sensor(), lambda t: 1 - 1.5 * DRAIN * t, 0, 50_000)
    swapped = read(hungry, lambda t: 1 - 1.5 * DRAIN * (t - 51_000), 51_000, 55_000)
    assert model.figures(swapped).drain == pytest.approx(1.5 * DRAIN, rel=0.1)


def test_the_spread_widens_with_a_surprise_and_narrows_without():
    surprised = read(half_empty(), lambda t: as_declared(t) - 0.2, 51_000, 51_000)
    assert surprised.spread == pytest.approx(0.2, abs=0.02)
    assert read(surprised, lambda t: as_declared(t) - 0.2, 52_000, 75_000).spread < 0.95 * surprised.spread


@pytest.mark.parametrize(
    ("fall", "rise", "top", "drain", "coil", "full"),
    [(1.5, 1, 1, 1.5, 1, 1), (1, 0.6, 1, 1, 0.6, 1), (0.5, 0.5, 0.5, 1, 1, 1),
     (1.25, 1.25, 1, 1, 1, 0.8), (1, 1, 0.8, 1, 1, 0.8)],
    ids=["hungry", "weak coil", "gauge reads half", "aged", "charging stops early"],
)  # fmt: skip
def test_fall_and_rise_tell_the_drain_the_coil_and_the_gauge_apart(fall, rise, top, drain, coil, full):
    known = model.figures(sensor(mean_fall=fall * DRAIN, fall=fall * DRAIN, fall_var=0, rise=rise, top=top))
    assert [*known.mean_drain / DRAIN, *known.coil, *known.full] == pytest.approx([drain, coil, full])


def test_a_gauge_that_spans_only_the_top_is_read_on_its_own_scale():
    narrow = sensor(mean_fall=0.3 * DRAIN, fall=0.3 * DRAIN, rise=0.3)
    assert read(narrow, lambda _: 0.85, 0, 0).level == pytest.approx(0.5, abs=1e-3)


@pytest.mark.parametrize(
    ("learnt", "drain"),
    [
        ({}, 1),
        ({"least_rise": 1, "precise": 0}, 1),
        ({"least_rise": 1, "successes": 1}, 1),
        ({"least_rise": 1}, 0.4),
        ({"guessed": 1}, 0.4),
    ],
)
def test_a_lower_drain_counts_only_if_charges_have_proven_the_gauge_or_none_was_declared(learnt, drain):
    belief = sensor(mean_fall=0.4 * DRAIN, fall=0.4 * DRAIN, fall_var=0, **learnt)
    assert model.figures(belief).mean_drain == pytest.approx(drain * DRAIN)


def test_a_gauge_that_is_not_trusted_changes_neither_the_mean_drain_nor_the_coil_and_hardly_the_size():
    known = model.figures(sensor(mean_fall=2 * DRAIN, fall_var=0, rise=0.6, top=0.3, trusted=0, precise=0))
    assert [*known.mean_drain, *known.coil, *known.full] == pytest.approx([DRAIN, 1, 0.8])


def test_a_gauge_that_only_rises_never_brings_the_drain_to_nothing():
    assert model.figures(sensor(mean_fall=-DRAIN, fall=-DRAIN, fall_var=0)).drain == DRAIN


@pytest.mark.parametrize(("least_rise", "level"), [(0, 0.8), (1, 0.94)])
def test_a_quiet_night_is_credited_only_on_a_proven_gauge(least_rise, level):
    varying = sensor(spread=0.3, least_rise=least_rise, fall=0.3 * DRAIN, watched_s=model.MEMORY_S)
    assert read(varying, lambda t: 1 - 0.3 * DRAIN * t, 0, 20_000).level == pytest.approx(level, abs=0.01)


@pytest.mark.parametrize(("gain", "failures"), [(0.4, 0), (0.25, 0), (0, 1)])
def test_a_charge_has_failed_if_it_gave_next_to_nothing(gain, failures):
    belief = read(charged(half_empty(), 50_000), lambda t: as_declared(t) + gain, 53_000, 53_000)
    assert model.failures_in_a_row(belief) == failures and belief.level == pytest.approx(0.47 + gain, abs=0.01)


@pytest.mark.parametrize(("gain", "successes"), [(0.4, 3), (0, -2)])
def test_it_takes_four_charges_that_work_to_make_up_for_one_that_failed(gain, successes):
    belief = read(charged(half_empty(), 50_000), lambda t: as_declared(t) + gain, 53_000, 53_000)
    assert charged(belief, 60_000).successes == successes


def test_a_charge_that_is_not_counted_on_is_credited_once_a_reading_shows_it():
    belief = charged(half_empty(), 50_000, counted=False)
    assert belief.level < 0.5
    assert read(belief, lambda t: as_declared(t) + 0.4, 53_000, 53_000).level == pytest.approx(0.87, abs=0.01)


def test_a_sensor_that_has_only_just_run_empty_after_two_failures_is_not_written_off():
    belief = charged(half_empty()._replace(failures=one(2)), 50_000, counted=False)
    assert read(belief, lambda _: 0, 53_000, 54_000).level < 0.01


def test_a_sensor_that_stays_empty_whatever_is_done_is_served_by_dead_reckoning():
    belief = read(half_empty(), lambda _: 0, 51_000, 52_000)
    for start_s, level in [(53_000, 0), (57_000, pytest.approx(0.98, abs=0.02))]:
        belief = read(charged(belief, start_s), lambda _: 0, start_s + 3_000, start_s + 3_000)
        assert belief.level.round(2) == level


def test_a_drain_that_varies_widens_the_spread_though_no_energy_is_missing():
    assert read(half_empty(), lambda t: 0.5 - 0.2 * DRAIN * (t - 50_000), 51_000, 90_000).spread > 0.1


def test_a_gauge_is_less_certain_just_after_a_charge():
    belief = charged(half_empty(), 50_000)
    soon, later = (read(belief, lambda _: 0.85, at_s, at_s).gauge_var for at_s in (51_000, 53_000))
    assert soon > 100 * later


@pytest.mark.parametrize(("drop", "leaps"), [(0.1, 0), (0.3, 1)])
def test_a_large_drop_counts_as_a_leap(drop, leaps):
    assert read(half_empty(), lambda t: as_declared(t) - drop, 51_000, 51_000).leaps == leaps


def test_a_run_of_failures_is_dated_from_its_first():
    belief = half_empty()
    for start_s in (50_000, 54_000, 58_000):
        belief = read(charged(belief, start_s, counted=False), as_declared, start_s + 3_000, start_s + 3_000)
    assert (belief.failures, belief.failing_s) == (2, 50_800)


def seems_to_have_failed():
    return read(charged(half_empty(), 50_000), as_declared, 53_000, 53_000)


def test_a_rise_that_comes_late_is_counted_to_the_charge_and_takes_the_doubt_back():
    belief = read(seems_to_have_failed(), lambda t: as_declared(t) + 0.4, 56_000, 56_000)
    assert (model.failures_in_a_row(belief), belief.lag_s) == (0, 5_200) and belief.spread < 0.03
    assert belief.level == pytest.approx(0.84, abs=0.01) and belief.fall == pytest.approx(DRAIN, rel=0.05)


@pytest.mark.parametrize("drain", [DRAIN / 5, 0])
def test_a_gauge_that_only_falls_more_slowly_than_before_does_not_lag(drain):
    belief = read(seems_to_have_failed(), lambda t: 0.472 - drain * (t - 53_000), 63_000, 63_000)
    assert (model.failures_in_a_row(belief), belief.lag_s) == (1, 0)


def test_a_rise_after_more_than_six_hours_has_another_cause():
    belief = read(seems_to_have_failed(), lambda t: as_declared(t) + 0.4, 73_000, 73_000)
    assert (model.failures_in_a_row(belief), belief.lag_s) == (1, 0)


def test_so_has_a_rise_after_a_charge_that_has_shown_in_full():
    worked = read(charged(half_empty(), 50_000), lambda t: as_declared(t) + 0.4, 53_000, 53_000)
    assert read(worked, lambda _: 1, 54_000, 54_000).lag_s == 0


def test_a_lag_fades_with_each_charge_that_does_not_show_it_again():
    assert [charged(sensor(lag_s=lag_s), 50_000).lag_s for lag_s in (1_000, 200)] == [pytest.approx(970), 0]
