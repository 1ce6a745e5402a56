"""What ROS's release tools and systemd read."""

import shutil
import subprocess

import pytest
from fields import ROOT

import gcha_ros


@pytest.mark.parametrize("folder", [ROOT, ROOT / "gcha_interfaces"], ids=["gcha_ros", "gcha_interfaces"])
def test_the_changelog_begins_with_the_version_in_package_xml(folder):
    package = pytest.importorskip("catkin_pkg.package").parse_package(str(folder))
    changelog = pytest.importorskip("catkin_pkg.changelog").get_changelog_from_path(str(folder), package.name)
    version, _, (entry,) = next(iter(changelog.foreach_version(reverse=True)))
    assert version == package.version and "To upgrade" in str(entry)


def test_python_and_the_command_give_that_version(gcha, capsys):
    assert f"<version>{gcha_ros.__version__}</version>" in (ROOT / "package.xml").read_text()
    with pytest.raises(SystemExit):
        gcha("--version")
    assert capsys.readouterr().out == f"gcha {gcha_ros.__version__}\n"


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="it needs systemd-analyze")
@pytest.mark.parametrize("unit", sorted(ROOT.glob("config/systemd/*")), ids=lambda path: path.name)
def test_systemd_accepts_the_example_units(unit):
    done = subprocess.run(["systemd-analyze", "verify", unit], capture_output=True, text=True)
    assert done.returncode == 0 and "gcha-" not in done.stderr
