"""What must work where packages are missing, or where numba cannot do its work."""

import os
import re
import subprocess
import sys

import pytest
from fields import ROOT

from gcha_ros.launching.workspace import has_package

PLAN = """
import gcha_ros
from gcha_ros.cli.main import main
scenario = gcha_ros.load("example")
plan, theirs = gcha_ros.plan(scenario, effort=0.1), gcha_ros.plan(scenario, method="gcha", tsp="fast")
assert gcha_ros.verify(plan).ok and plan.fleet_size <= theirs.fleet_size
print(*plan.notices)
"""


def python(code, hidden=(), **environment):
    hide = f"import sys; sys.modules.update(dict.fromkeys({list(hidden)}))\n"
    done = subprocess.run(
        [sys.executable, "-c", hide + code], env=os.environ | environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_without_numba_a_verified_plan_comes_with_the_cure():
    assert "pip install numba" in python(PLAN, ["numba", "plotly", "charset_normalizer", "elkai"])


@pytest.mark.needs("numba")
def test_numba_may_be_switched_off():
    assert "NUMBA_DISABLE_JIT is set" in python(PLAN, NUMBA_DISABLE_JIT="1")


@pytest.mark.needs("numba")
def test_numba_compiles_beside_a_coverage_that_it_cannot_use_and_with_nowhere_to_cache(tmp_path):
    (tmp_path / "coverage.py").write_text("__version__ = '7.4.4'")
    # A function that has no file has no folder for its cache either.
    code = "from gcha_ros.planning import compiler as c; f = c.compiled(lambda x: x+1); print(f(1), len(f.signatures))"
    assert python(f"sys.path.insert(0, {str(tmp_path)!r}); {code}; import coverage") == "2 1\n"


@pytest.mark.skipif(not has_package("gcha_interfaces"), reason="it needs ROS")
def test_a_robot_needs_only_numpy_and_yaml():
    others = "aiohttp charset_normalizer defusedxml matplotlib networkx numba openpyxl paho PIL plotly pyproj"
    others += " scipy shapefile tqdm"
    modules = [f"gcha_ros.nodes.charger.{name}" for name in ("node", "nav2", "coil", "docking")]
    assert python(f"import gcha_ros.nodes.main, {', '.join(modules)}; print('loaded')", others.split()) == "loaded\n"


def test_colcon_is_told_of_no_requirement_that_would_stop_an_executable():
    ask = "import setuptools; setuptools.setup = lambda **given: print(given['install_requires']); import runpy; "
    run = f"runpy.run_path({str(ROOT / 'setup.py')!r})"
    assert python(ask + run) == "[]\n" and "numba" in python(f"import setuptools.build_meta; {ask}{run}")
    assert not re.search("numba|plotly|charset|pyshp", (ROOT / "package.xml").read_text())
