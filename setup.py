import sys
from glob import glob
from pathlib import Path
from xml.etree import ElementTree

from setuptools import find_packages, setup

HERE = Path(__file__).resolve().parent
SHARE = "share/gcha_ros"
# Under colcon rosdep gives the dependencies, and an executable would not start if it lacked one that is listed here.
UNDER_PIP = "setuptools.build_meta" in sys.modules
REQUIREMENTS = [
    "aiohttp>=3.8",
    "charset-normalizer>=2",
    "defusedxml>=0.7",
    "matplotlib>=3.5",
    "networkx>=2.4",
    "numba>=0.58",
    "numpy>=1.21",
    "openpyxl>=3.0",
    "paho-mqtt>=1.5",
    "Pillow>=9",
    "plotly>=5",
    "pyproj>=3.3",
    "pyshp>=2.3",
    "PyYAML>=5.4",
    "scipy>=1.8",
    "tqdm>=4.57",
]
NODES = (
    "planner_node",
    "mock_charger_node",
    "world_node",
    "charger_node",
    "vda5050_charger_node",
    "topology_node",
    "mqtt_gateway_node",
    "console_node",
)


def listed(name: str) -> list[str]:
    lines = (HERE / "requirements" / name).read_text().splitlines()
    return [line for line in lines if line and not line.startswith("#")]


setup(
    name="gcha_ros",
    version=ElementTree.parse(HERE / "package.xml").findtext("version"),
    description="How few charger robots keep a field of wireless sensors alive, and the ROS 2 nodes that run them",
    long_description=(HERE / "README.md").read_text(encoding="utf-8"),
    long_description_content_type="text/markdown",
    license="Apache-2.0",
    python_requires=">=3.10",
    packages=find_packages(include=["gcha_ros", "gcha_ros.*"]),
    package_data={"gcha_ros": ["py.typed", "examples/*.yaml", "report/page.*", "report/*.html", "console/page/*"]},
    data_files=[
        ("share/ament_index/resource_index/packages", ["resource/gcha_ros"]),
        (SHARE, ["package.xml", "CHANGELOG.rst"]),
        (f"{SHARE}/launch", glob("launch/*.launch.py")),
        (f"{SHARE}/config", glob("config/*.*")),
        (f"{SHARE}/config/systemd", glob("config/systemd/*")),
        # `gcha demo` builds these where there is no workspace.
        (f"{SHARE}/gcha_interfaces", ["gcha_interfaces/package.xml", "gcha_interfaces/CMakeLists.txt"]),
        (f"{SHARE}/gcha_interfaces/msg", glob("gcha_interfaces/msg/*.msg")),
        (f"{SHARE}/gcha_interfaces/srv", glob("gcha_interfaces/srv/*.srv")),
        (f"{SHARE}/gcha_interfaces/action", glob("gcha_interfaces/action/*.action")),
    ],
    install_requires=REQUIREMENTS if UNDER_PIP else [],
    extras_require={
        "lkh": ["elkai==2.0.1"],
        "ros": listed("kilted.txt"),
        "test": ["hypothesis", "pytest", "pytest-xdist>=3.8"],
        "dev": ["build", "import-linter>=2.6", "mypy==2.5.0", "playwright", "ruff==0.17.8", "types-PyYAML"],
    },
    entry_points={
        "console_scripts": [
            "gcha = gcha_ros.cli.main:main",
            *(f"{node} = gcha_ros.nodes.main:{node}" for node in NODES),
        ]
    },
    zip_safe=False,
)
