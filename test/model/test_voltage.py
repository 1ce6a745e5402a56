import pytest

import gcha_ros
from gcha_ros import InputError, Sensor
from gcha_ros.model.voltage import curve_of


@pytest.mark.parametrize(
    ("curve", "volts", "share"),
    [
        ("Li-ion", 3.8, 0.5),
        ("li-ion", 7.6, 0.5),
        ("LiPo 3S", 11.4, 0.5),
        ("li-ion", 4.25, 1),
        ("LiFePO4", 3.3, 0.7),
        ("NiMH x3", 3.0, 0),
        ("supercapacitor", 1.35, 0.25),
        (((4.0, 1), (3.0, 0)), 3.25, 0.25),
    ],
)
def test_volts_give_a_share(curve, volts, share):
    assert curve_of(curve).read(volts)[0] == pytest.approx(share)


def test_a_curve_is_trusted_less_where_it_is_flat():
    flat, steep = (curve_of("lifepo4").read(volts)[1] for volts in (3.28, 2.8))
    assert flat > 0.1 and steep < 0.005


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"voltage_curve": "lead"}, "li-ion, lifepo4"),
        ({"voltage_curve": [[3, 1], [4, 0]]}, "must rise"),
        ({"voltage_curve": [[3, 0], [4, 100]]}, "between 0 and 1"),
        ({"voltage_curve": [[3, 0]]}, "2 to 200 points"),
        ({"coil_share": 0}, "coil_share must be above 0"),
        ({"coil_share": 70}, "coil_share must be between"),
    ],
)
def test_a_bad_value_is_named(given, words):
    with pytest.raises(InputError, match=words):
        Sensor("a", 0, 0, **given)


def test_shares_and_curves_come_from_tables_and_settings_and_are_saved(tmp_path):
    (tmp_path / "s.csv").write_text("id,x,y,power_w,Coil share (%),voltage curve\na,1,2,0.1,70,NiMH x2\nb,3,4,0.1,,\n")
    scenario = gcha_ros.load(tmp_path / "s.csv", settings={"sensor_defaults.voltage_curve": "[[3, 0], [4.2, 1]]"})
    assert [(s.coil_share, s.voltage_curve) for s in scenario.sensors] == [(0.7, "NiMH x2"), (1, ((3, 0), (4.2, 1)))]
    for name in ("s.yaml", "s.json"):
        gcha_ros.save(scenario, tmp_path / name)
        assert gcha_ros.load(tmp_path / name) == scenario
