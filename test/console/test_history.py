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

from gcha_ros.console.history import Entry, History

ENTRIES = [Entry(100.0, "charge", "charger_1", "s1", "", 60.0), Entry(200.0, "alert", "", "s2", "opened: s2 is low")]


def test_the_first_format_opens_whole(tmp_path):
    history = History(shutil.copyfile(DATA / "saved/history-1.sqlite", tmp_path / "h"), 1e6)
    assert history.find({}, 10) == ENTRIES[::-1] and '"s2"' in history.open_alerts() and not history.problem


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
    ("change", "why"), [("PRAGMA user_version = 2", "upgrade"), ("PRAGMA application_id = 1", "another")]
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
