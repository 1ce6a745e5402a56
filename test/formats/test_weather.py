"""Weather files, and the keys of cells in scenarios and tables."""

from dataclasses import replace
from datetime import datetime, timedelta

import gis_files
import openpyxl
import pytest
from weathers import made_up, outdoors

import gcha_ros
from gcha_ros import InputError
from gcha_ros.formats.tables.weather_file import read_weather
from gcha_ros.model.weather import Weather

YEAR = made_up(frosts=[(3, 5)])
HOURS = [
    (datetime(2001, 1, 1) + timedelta(hours=k), *each)
    for k, each in enumerate(zip(YEAR.ghi_w_m2, YEAR.temp_c, strict=True))
]
TABLE = ["time,ghi_w_m2,temp_c", *(f"{time},{sun},{air}" for time, sun, air in HOURS)]
FILES = {
    "table": TABLE,
    "tmy3": [
        '1,"A PLACE",NC,-5.0,36.1,-79.9,273',
        "Date (MM/DD/YYYY),Time (HH:MM),ETR (W/m^2),GHI (W/m^2),GHI source,Dry-bulb (C),Dry-bulb source",
        *(f"{t:%m/%d}/{1980 + t.month},{t.hour + 1:02}:00,0,{sun},1,{air},A" for t, sun, air in HOURS),
    ],
    "epw": [
        "LOCATION,A place,-,NLD,IWEC,1,52.3,4.7,1.0,-2.0",
        "DATA PERIODS,1,1,Data,Sunday, 1/ 1,12/31",
        *(f"{1980 + t.month},{t.month},{t.day},{t.hour + 1},60,?,{air},0,0,0,0,0,0,{sun},0" for t, sun, air in HOURS),
    ],
    "typical months": [
        TABLE[0],
        *(f"{2000 + 4 * (t.month % 3)}-{t:%m-%dT%H:%M}Z,{sun},{air}" for t, sun, air in HOURS),
    ],
    "days as numbers": [TABLE[0], *(f"{36_892 + k / 24:.5f},{sun},{air}" for k, (_, sun, air) in enumerate(HOURS))],
    "dates with dots": [TABLE[0], *(f"{t:%d.%m.%Y %H:%M},{sun},{air}" for t, sun, air in HOURS)],
    "a spreadsheet": [
        "Made up",
        "Temperature (°C);Time;GHI (W/m²)",
        *(f"{air:.1f};{t};{sun:.0f}".replace(".", ",") for t, sun, air in HOURS),
    ],
}


def read(tmp_path, lines):
    (tmp_path / "w.csv").write_text("\n".join(lines), "utf-8")
    notices = []
    return read_weather(str(tmp_path / "w.csv"), notices), " ".join(notices)


@pytest.mark.parametrize("kind", FILES)
def test_each_kind_of_file_gives_the_same_year_with_no_note(tmp_path, kind):
    assert read(tmp_path, FILES[kind]) == (YEAR, "")


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        (TABLE[:200] + TABLE[203:], "temp_c was filled in for 3"),
        (TABLE[:1] + TABLE[1::3], "time step is 180 minutes"),
        (TABLE[:1] + [row.replace(":00:00", f":{m}:00") for row in TABLE[1:] for m in ("00", "30")], "were averaged"),
        ([row + ",wind" for row in TABLE], "columns 'wind' are not used"),
        (TABLE[: 1 + 24 * 30], "30 days and is repeated"),
        (
            FILES["epw"][:9] + [FILES["epw"][9].replace("10.0", "99.9")] + FILES["epw"][10:],
            "temp_c was filled in for 1",
        ),
    ],
)
def test_what_was_mended_gets_a_note(tmp_path, lines, words):
    weather, notes = read(tmp_path, lines)
    assert words in notes and weather.longest_frost_h(0) == pytest.approx(48, abs=2)


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        ([], "empty"),
        (TABLE[:1], "no hours"),
        ([TABLE[0], ",W/m2,F", *TABLE[1:]], "line 2 looks like a row of units"),
        (TABLE[:9], "from one day"),
        (TABLE[:200] + TABLE[300:], "gap: ghi_w_m2 is missing for 100 hours from line 200"),
        (TABLE[:1] + TABLE[1::24], "24 h apart"),
        (["time,sun,temp_f", *TABLE[1:]], "no column ghi_w_m2 among 'time', 'sun', 'temp_f'"),
        (["time,ghi,temp_f", *TABLE[1:]], "no column temp_c"),
        ([*TABLE[:50], TABLE[3]], "line 51: its time is before"),
        ([*TABLE[:50], "noon,1,1"], "line 51: time must be"),
        ([*TABLE[:50], TABLE[50][:21]], "line 51: .* cut short"),
        ([*TABLE[:50], TABLE[50].replace("10.0", "283")], "temp_c is 283"),
    ],
)
def test_what_cannot_be_mended_is_named(tmp_path, lines, words):
    with pytest.raises(InputError, match=f"w.csv: .*{words}"):
        read(tmp_path, lines)


HOURS = [datetime(2001, 2, 3) + timedelta(hours=hour) for hour in range(72)]
THREE_DAYS = Weather((1100.0, 2.5) * 36, (-1.0,) * 72, 33 * 24)


@pytest.mark.parametrize(
    "form", ["%d/%m/%Y %H:%M", "%m/%d/%Y %H:%M", "%m/%d/%y %I:%M:%S %p", "%d-%m-%Y %H:%M", "%d.%m.%Y;%H:%M"]
)
def test_a_table_that_a_spreadsheet_has_saved_again(tmp_path, form):
    header = ["Date;Time;GHI;Temp" if ";" in form else "time;GHI;Temp", ";" * form.count(";") + ";W/m²;°C"]
    rows = [f"{time.strftime(form)};{'2,5' if k % 2 else '1.100'};-1" for k, time in enumerate(HOURS)]
    assert read(tmp_path, header + rows)[0] == THREE_DAYS


def test_one_day_does_not_show_whether_the_month_comes_first(tmp_path):
    with pytest.raises(InputError, match="the day or the month could come first"):
        read(tmp_path, ["time,ghi,temp", *(f"{time:%d/%m/%Y %H:%M},0,0" for time in HOURS[:24])])


@pytest.mark.parametrize("kind", ["xlsx", "ods"])
def test_a_table_in_a_workbook(tmp_path, kind):
    rows = [("time", "ghi", "temp"), *zip(HOURS, THREE_DAYS.ghi_w_m2, THREE_DAYS.temp_c, strict=True)]
    if kind == "xlsx":
        book = openpyxl.Workbook()
        for cells in rows:
            book.active.append(cells)
        book.save(tmp_path / "w.xlsx")
    else:
        dated = (
            gis_files.cell("3 Feb", f'office:value-type="date" office:date-value="{time.isoformat()}"')
            for time in HOURS
        )
        gis_files.ods(
            tmp_path / "w.ods",
            year=[
                gis_files.row(*rows[0]),
                *(gis_files.row(time, *its[1:]) for time, its in zip(dated, rows[1:], strict=True)),
            ],
        )
    assert read_weather(str(tmp_path / f"w.{kind}"), []) == THREE_DAYS


def test_a_table_may_begin_in_any_month(tmp_path):
    later = [row.replace("2001", "2002") for row in TABLE[1 : 1 + 24 * 31]]
    assert read(tmp_path, TABLE[:1] + TABLE[1 + 24 * 31 :] + later)[0] == YEAR.from_day("02-01")


@pytest.mark.parametrize("name", ["field.yaml", "field.json"])
def test_cells_and_weather_are_saved_whole(tmp_path, name):
    scenario = outdoors(made_up(3).from_day("01-02"), 0.1, charge_to=0.9, panel_w=1, panel_share=0.5)
    cells = [gcha_ros.Sensor("a", 0, 0, 1, cell="li-ion", taper_from=1), gcha_ros.Sensor("b", 0, 0, 1, cell="li-ion")]
    gcha_ros.save(scenario := replace(scenario, sensors=[*scenario.sensors, *cells]), tmp_path / name)
    assert gcha_ros.load(tmp_path / name) == scenario
    assert gcha_ros.load(tmp_path / name, settings={"sensor_defaults.capacity_j": 7_200}).sensors[2].max_charge_w == 1


def test_the_weather_is_found_beside_the_scenario(tmp_path):
    read(tmp_path, TABLE)
    (tmp_path / "field.yaml").write_text("weather: w.csv\nsensors: [{id: a, x: 0, y: 0}]")
    assert gcha_ros.load(tmp_path / "field.yaml").weather == YEAR


def test_each_key_may_be_a_column(tmp_path):
    (tmp_path / "t.csv").write_text(
        "id,x,y,max_charge_w,taper_from,Charge to (%),min_charge_c,cell,Panel (mW),panel_share\n"
        "a,0,0,2,0.7,90,-5,,500,0.6\nb,9,0,,,,,li-ion,,\n"
    )
    a, b = gcha_ros.load(tmp_path / "t.csv").sensors
    assert (a.max_charge_w, a.taper_from, a.charge_to, a.min_charge_c, a.panel_w, a.panel_share) == (
        2,
        0.7,
        0.9,
        -5,
        0.5,
        0.6,
    )
    assert (a.cell, b.cell, b.max_charge_w, b.panel_w) == (None, "li-ion", 1.5, 0)


def test_columns_that_only_sound_like_those_keys_are_left_alone(tmp_path):
    (tmp_path / "t.csv").write_text("id,x,y,cell,panel,Min charge (%),panel_no,charged_on\na,0,0,B4,3,20,7,Monday\n")
    assert gcha_ros.load(tmp_path / "t.csv").sensors == (gcha_ros.Sensor("a", 0, 0),)
