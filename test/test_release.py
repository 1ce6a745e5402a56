"""A program written against the release keeps working. Things may be added, and nothing taken away or changed."""

import json
import re
import runpy

import interface
import pytest
from fields import RELEASE, RELEASES, ROOT

from gcha_ros.launching.arguments import ARGUMENTS


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name)
def released(request):
    return json.loads((request.param / "interface.json").read_text())


def test_every_call_that_worked_still_does(released):
    api = interface.python_api()
    for name, signature in released["python"].items():
        was, now = signature or [], api[name] or []
        by_position = [each for each in was if each[1] != "KEYWORD_ONLY"]
        assert now[: len(by_position)] == by_position and all(each in now for each in was), name
        added = [each for each in now if each not in was]
        assert all(default is not None or kind.startswith("VAR") for _, kind, default in added), name


@pytest.mark.parametrize("protocol", ["Drive", "Coil"])
def test_a_users_own_driver_needs_no_new_method(released, protocol):
    now, was = (
        {key for key in api if key.startswith(protocol)} for api in (interface.python_api(), released["python"])
    )
    assert now == was


def test_every_flag_keeps_its_meaning(released):
    now = interface.flags()
    for flag, was in released["flags"].items():
        assert set(now[flag]["choices"]) >= set(was["choices"]) and now[flag] | {"choices": was["choices"]} == was, flag
    commands = {flag.split()[0] for flag in released["flags"]}
    assert not [f for f in now.keys() - released["flags"].keys() if now[f]["required"] and f.split()[0] in commands]


def test_messages_and_actions_are_frozen(released):
    assert interface.definitions(ROOT).items() >= released["definitions"].items()
    built = (ROOT / "gcha_interfaces/CMakeLists.txt").read_text()
    assert "GLOB" in built or all(name in built for name in interface.definitions(ROOT))


def test_every_launch_argument_keeps_its_default(released):
    assert interface.launch_arguments(ROOT, ARGUMENTS).items() >= released["launch"].items()


def test_every_executable_is_still_installed(released):
    assert set(re.findall(r"\w+_node", (ROOT / "setup.py").read_text())) >= released["nodes"].keys()


def test_the_released_example_runs(capsys):
    runpy.run_path(str(RELEASE / "examples/size_a_fleet.py"))
    assert "holds for ever: True\nsensors depleted after a breakdown: 0" in capsys.readouterr().out
