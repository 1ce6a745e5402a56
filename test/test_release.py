"""A program written against the release keeps working. Things may be added, and nothing taken away or changed."""

import json
import re
import runpy

import interface
import pytest
from fields import RELEASE, ROOT

from gcha_ros.launching.arguments import ARGUMENTS

RELEASED = json.loads((RELEASE / "interface.json").read_text())


@pytest.mark.parametrize("name", RELEASED["python"])
def test_every_call_that_worked_still_does(name):
    was, now = RELEASED["python"][name] or [], interface.python_api()[name] or []
    by_position = [each for each in was if each[1] != "KEYWORD_ONLY"]
    assert now[: len(by_position)] == by_position and all(each in now for each in was)
    assert all(default is not None or kind.startswith("VAR") for _, kind, default in (e for e in now if e not in was))


@pytest.mark.parametrize("protocol", ["Drive", "Coil"])
def test_a_users_own_driver_needs_no_new_method(protocol):
    now, was = (
        {key for key in api if key.startswith(protocol)} for api in (interface.python_api(), RELEASED["python"])
    )
    assert now == was


def test_every_flag_keeps_its_meaning():
    now = interface.flags()
    for flag, was in RELEASED["flags"].items():
        assert set(now[flag]["choices"]) >= set(was["choices"]) and now[flag] | {"choices": was["choices"]} == was, flag
    commands = {flag.split()[0] for flag in RELEASED["flags"]}
    assert not [f for f in now.keys() - RELEASED["flags"].keys() if now[f]["required"] and f.split()[0] in commands]


def test_messages_and_actions_are_frozen():
    assert interface.definitions(ROOT).items() >= RELEASED["definitions"].items()
    built = (ROOT / "gcha_interfaces/CMakeLists.txt").read_text()
    assert "GLOB" in built or all(name in built for name in interface.definitions(ROOT))


def test_every_launch_argument_keeps_its_default():
    assert interface.launch_arguments(ROOT, ARGUMENTS).items() >= RELEASED["launch"].items()


def test_every_executable_is_still_installed():
    assert set(re.findall(r"\w+_node", (ROOT / "setup.py").read_text())) >= RELEASED["nodes"].keys()


def test_the_released_example_runs(capsys):
    runpy.run_path(str(RELEASE / "examples/size_a_fleet.py"))
    assert "holds for ever: True\nsensors depleted after a breakdown: 0" in capsys.readouterr().out
