"""A fleet's parameter file, read as its planner and its topology node would read it."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from gcha_ros.dispatch.settings import Margins
from gcha_ros.errors import InputError
from gcha_ros.formats import values
from gcha_ros.formats.files import blaming
from gcha_ros.formats.load import Input, load_document
from gcha_ros.formats.tables.source import Hints
from gcha_ros.model.plan import Plan
from gcha_ros.model.scenario import Scenario
from gcha_ros.parameters.given import Parameters
from gcha_ros.parameters.names import PLANNER, TOPOLOGY, VDA5050
from gcha_ros.parameters.planner import read_options, read_settings
from gcha_ros.parameters.site import read_input, read_site
from gcha_ros.planning.options import PlanOptions

SECTION = "ros__parameters"
_HAS_A_SECTION = re.compile(rb"^[^#\r\n]*\bros__parameters[\"']?[ \t]*:", re.MULTILINE)
_HEAD_BYTES = 65_536


@dataclass(frozen=True)
class Opened:
    """What an input holds. Only a fleet's parameter file has `margins`, `options`, and `other_files` that it names."""

    content: Scenario | Plan
    margins: Margins | None = None
    options: PlanOptions = field(default_factory=PlanOptions)
    other_files: tuple[Path | None, ...] = ()

    @property
    def scenario(self) -> Scenario:
        return self.content.scenario if isinstance(self.content, Plan) else self.content

    def margins_with(self, margin: float | None) -> Margins | None:
        """A margin that is given replaces both of the file's."""
        return self.margins if margin is None else Margins.both(margin)

    def options_with(self, method: str | None = None, **told: Any) -> PlanOptions:
        """A method of None, or another option at its default, leaves the choice to the file."""
        changed = {key: value for key, value in told.items() if value != getattr(PlanOptions, key)}
        return replace(self.options, method=method or self.options.method, **changed)


class FileParameters(Parameters):
    """What a parameter file gives the node of this name, in this namespace or else in any.

    With `robot`, the namespace is any that ends with that name. Later sections override earlier ones.
    """

    def __init__(self, path: Path, node: str, namespace: str | None = None, robot: str = "") -> None:
        super().__init__([path.parent, Path()])
        self.warnings: list[str] = []
        self._values = {
            key: value
            for pattern, section in sections(values.mapping(load_document(path), "it"))
            if _reaches(pattern, node, namespace) and (not robot or _robot_of(pattern) in ("", robot))
            for key, value in flattened(section)
        }

    def _value(self, name: str, default: object, description: str) -> Any:
        value = self._values.get(name, default)
        if isinstance(default, bool) and isinstance(value, str):
            return values.flag(value, f"parameter {name}")
        return value

    def warn(self, text: str) -> None:
        self.warnings.append(text)


def vda5050_robots(path: Path) -> list[str]:
    """The names of the robots that have a section of their own, such as /**/charger_2/gcha_vda5050."""
    patterns = [pattern for pattern, _ in sections(values.mapping(load_document(path), "it"))]
    names = [_robot_of(pattern) for pattern in patterns if pattern.endswith(f"/{VDA5050}")]
    return list(dict.fromkeys(filter(None, names)))


def _robot_of(pattern: str) -> str:
    """The last part of the namespace in a section's name. Empty if any will do."""
    *_, name, _ = ["", "", *pattern.split("/")]
    return "" if name in ("*", "**") else name


def _reaches(pattern: str, node: str, namespace: str | None) -> bool:
    """In a section's name, `*` stands for one part of a node's full name, and `**` for any number."""
    parts = [part for part in pattern.split("/") if part]
    if namespace is None:
        return parts[-1:] in (["*"], ["**"], [node])
    expression = "".join({"*": r"/\w+", "**": r"(/\w+)*"}.get(part, "/" + re.escape(part)) for part in parts)
    return re.fullmatch(expression, f"{namespace.rstrip('/')}/{node}") is not None


def sections(data: dict[str, Any], pattern: str = "") -> Iterator[tuple[str, dict[str, Any]]]:
    for key, value in data.items():
        if key == SECTION:
            yield pattern, values.mapping(value or {}, f"{SECTION} of {pattern}")
        elif isinstance(value, dict):
            yield from sections(value, f"{pattern}/{key.lstrip('/')}")


def flattened(data: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in data.items():
        if isinstance(value, dict):
            yield from flattened(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def open_input(given: Input) -> Opened:
    """Any file that the commands take."""
    if not _is_fleet_file(given.path):
        return Opened(given.load())
    with blaming(given.path):
        planner, topology = (FileParameters(given.path, node) for node in (PLANNER, TOPOLOGY))
        sensors, site = read_input(topology, ""), read_site(planner)
        if not sensors.path.name:
            raise InputError("it is a fleet's parameter file, and names no sensors; give it `scenario: sensors.csv`")
        published = replace(sensors, hints=_with_hints(sensors.hints, given.hints)).scenario()
        scenario, margins, options = site.as_planned(published), read_settings(planner).margins, read_options(planner)
    scenario = replace(scenario, notices=tuple(dict.fromkeys((*scenario.notices, *planner.warnings))))
    return Opened(given.laid_over(scenario), margins, options, (sensors.path, sensors.config))


def _is_fleet_file(path: Path) -> bool:
    """A pipe can be read only once, and is never one."""
    try:
        if not path.is_file():
            return False
        with path.open("rb") as file:
            return bool(_HAS_A_SECTION.search(file.read(_HEAD_BYTES).replace(b"\0", b"")))
    except OSError:
        return False  # reading it in earnest will say why


def _with_hints(own: Hints, told: Hints) -> Hints:
    """The flags of a command override the file's."""
    return replace(own, **{key: value for key, value in vars(told).items() if value})
