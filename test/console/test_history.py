import resource
import shutil
import signal
import sqlite3
import subprocess
import sys
import time

import pytest
from fields import DATA
from programs import until

from gcha_ros.console.history import Entry, History, find, opened_to_read
from gcha_ros.console.snapshots import Moment, Snapshot, moments, packed
from gcha_ros.console.week import week

TRIP = Entry(300.0, "trip", "charger_1", "", "trip a-1 completed", 250.0, 420.0)
ENTRIES = [Entry(100.0, "charge", "charger_1", "s1", "", 60.0), Entry(200.0, "alert", "", "s2", "opened: s2 is low")]


def test_the_first_format_opens_whole(tmp_path):
    history = History(shutil.copyfile(DATA / "saved/history-1.sqlite", tmp_path / "h"), 1e6)
    assert history.find({}, 10) == ENTRIES[::-1] and '"s2"' in history.open_alerts() and not history.problem


def test_the_first_format_is_migrated_with_every_row_and_a_reader_leaves_it_as_it_is(tmp_path):
    path = shutil.copyfile(DATA / "saved/history-1.sqlite", tmp_path / "h")
    rows, content = sqlite3.connect(path).execute("SELECT * FROM events").fetchall(), path.read_bytes()
    with opened_to_read(path) as db:
        assert find(db, {}) == ENTRIES[::-1] and path.read_bytes() == content
    with History(path, 1e6).reading() as db:
        assert [row[:7] for row in db.execute("SELECT * FROM events")] == rows
        assert db.execute("PRAGMA user_version").fetchone() == (2,)


def test_the_second_format_opens_whole(tmp_path):
    history = History(shutil.copyfile(DATA / "saved/history-2.sqlite", tmp_path / "h"), 1e6)
    assert history.find({}, 10) == [
        Entry(400.0, "action", "", "s1", "charge_now: yes", who="ana"),
        TRIP,
        *ENTRIES[::-1],
    ]
    with history.reading() as db:
        assert moments(db, "s2", 0, 1e9) == [Moment(600.0, 0.25, 0.5, 0.2, 480.0)]
        assert week(db, 600)["lowest"] == {"share": 0.2, "sensor": "s2", "time_s": 600.0}


def test_readings_are_thinned_with_age_and_the_lowest_level_is_not(tmp_path):
    history, columns = (
        History(tmp_path / "h", 99),
        dict.fromkeys(("energy_j", "reading_j", "reading_age_s", "drain_w"), (5,)),
    )
    times_s = [*range(0, 86_400, 600), *range(20 * 86_400, 21 * 86_400, 600), *range(40 * 86_400, 41 * 86_400, 600)]
    history.save(
        [], None, [Snapshot(s, ["a"], packed(columns, [10]), (0.1 if s == 600 else 0.5, "a")) for s in times_s[:150]]
    )
    for start in (150, 300):
        history.save([], None, [Snapshot(s, ["a"], packed(columns, [10]), None) for s in times_s[start : start + 150]])
    with history.reading() as db:
        assert [len(moments(db, "a", day * 86_400, (day + 1) * 86_400)) for day in (0, 20, 40)] == [4, 24, 144]
        assert week(db, 86_400)["lowest"]["share"] == 0.1


def test_it_filters_keeps_an_entry_once_and_forgets_the_old(tmp_path, monkeypatch):
    history = History(tmp_path / "new/h", 1)
    history.save(ENTRIES * 2)
    assert history.find({"sensor": "s1"}, 9) == history.find({"until": 150}, 9) == ENTRIES[:1]
    assert history.find({"kind": "alert", "since": 150}, 9) == ENTRIES[1:] and not history.find(
        {"charger": "' OR 1 --"}, 9
    )
    monkeypatch.setattr(time, "time", lambda now_s=time.time(): now_s + 90_000)  # noqa: B008
    history.save([])
    assert history.find({}, 9) == []


def test_kill_9_does_not_damage_it(tmp_path):
    program = """
import itertools, pathlib, sys
from gcha_ros.console.history import Entry, History
history = History(pathlib.Path(sys.argv[1]), 9)
for k in itertools.count():
    history.save([Entry(k, "trip", text=str(n) * 99) for n in range(50)])
    print(k, flush=True)
"""
    with subprocess.Popen([sys.executable, "-c", program, tmp_path / "h"], stdout=subprocess.PIPE) as writer:
        until(lambda: int(writer.stdout.readline()) > 20)
        writer.kill()
    history = History(tmp_path / "h", 9)
    count = len(history.find({}, 10**7))
    assert count > 1_000 and count % 50 == 0 and history._db.execute("PRAGMA integrity_check").fetchone() == ("ok",)


def test_while_the_disk_is_full_entries_wait_and_none_is_lost(tmp_path):
    history, limits = History(tmp_path / "h", 9), resource.getrlimit(resource.RLIMIT_FSIZE)
    before = signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (1, limits[1]))
    try:
        history.save(ENTRIES)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, before)
    assert "disk" in history.problem
    history.save([])
    assert not history.problem and len(history.find({}, 9)) == 2


@pytest.mark.parametrize(
    ("change", "why"), [("PRAGMA user_version = 3", "upgrade"), ("PRAGMA application_id = 1", "another")]
)
def test_a_newer_or_foreign_file_is_left_alone(tmp_path, change, why):
    History(tmp_path / "h", 9).close()
    (db := sqlite3.connect(tmp_path / "h")).execute(change)
    db.close()
    content = (tmp_path / "h").read_bytes()
    assert why in History(tmp_path / "h", 9).problem and (tmp_path / "h").read_bytes() == content


def test_a_damaged_file_is_set_aside(tmp_path):
    (tmp_path / "h").write_text("words" * 999)
    (history := History(tmp_path / "h", 9)).save(ENTRIES)
    assert (
        "set aside" in history.notice and len(history.find({}, 9)) == 2 and len(list(tmp_path.glob("h.damaged-*"))) == 1
    )
