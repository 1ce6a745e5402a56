"""Mistakes in how a parameter file is laid out. ROS passes over most of them in silence."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator
from difflib import get_close_matches
from typing import Any

from gcha_ros.checking.finding import Finding, mistake, note
from gcha_ros.parameters.fleet_file import SECTION, flattened, sections
from gcha_ros.parameters.names import CHARGER, OF_ANY_NODE, OF_EACH_NODE, OF_SIMULATIONS

# How alike two names must be, for one to count as a slip of the other. In a section that other programs' nodes read
# too, it takes more.
_ALIKE, _VERY_ALIKE = 0.8, 0.9
_NUMBER = re.compile(r"[+-]?\d+(\.\d*)?")


def layout_findings(document: dict[str, Any]) -> Iterator[Finding]:
    for name, section in document.items():
        if not _has_parameters(section):
            yield mistake(f"nothing under {name} is read; it must be a node's name, with `{SECTION}:` below it")
    for pattern, section in sections(document):
        node, values = pattern.rstrip("/").rpartition("/")[2], dict(flattened(section))
        if node in ("*", "**") or node in OF_EACH_NODE:
            yield from _of_names(pattern, node, values)
            yield from _of_values(pattern, values)
        elif node not in OF_SIMULATIONS and (meant := _meant_node(node, values)):
            yield mistake(f"no node is called {node}, so the section {pattern} is not read; write /**/{meant}")
        if node == CHARGER and pattern.strip("/") == CHARGER and "name" not in values:
            yield mistake(f"the section {pattern} does not reach a robot in its namespace; write /**/{CHARGER}")


def _has_parameters(section: Any) -> bool:
    return isinstance(section, dict) and (SECTION in section or any(map(_has_parameters, section.values())))


def _meant_node(node: str, names: Collection[str]) -> str:
    """Nothing if it seems to be another program's."""
    if close := get_close_matches(node, OF_EACH_NODE, 1, _ALIKE):
        return close[0]
    own = set(names) - {"use_sim_time"}
    fitting = (its for its, known in OF_EACH_NODE.items() if own and own <= known)
    return next((its for its in fitting if node.startswith("gcha") or node.removesuffix("_node") in its), "")


def _of_names(pattern: str, node: str, names: Collection[str]) -> Iterator[Finding]:
    known = OF_EACH_NODE.get(node, OF_ANY_NODE)
    for name in (name for name in names if name not in known and not name.startswith("qos_overrides.")):
        where = f"the parameter {name} in {pattern}"
        if readers := [its for its, its_names in OF_EACH_NODE.items() if name in its_names]:
            yield mistake(f"{where} is not read by that node; move it to /**/{readers[0]}", may_be_meant=True)
        elif nested := sorted(each for each in known if each.rpartition(".")[2] == name.rpartition(".")[2]):
            yield mistake(f"{where} is not read; it must be {nested[0]}, so check its indentation", may_be_meant=True)
        elif close := get_close_matches(name, known, 1, _ALIKE if node in OF_EACH_NODE else _VERY_ALIKE):
            yield mistake(f"{where} is not read; did you mean {close[0]}?", may_be_meant=True)
        else:
            yield note(f"{where} is read by no node of gcha_ros")


def _of_values(pattern: str, values: dict[str, Any]) -> Iterator[Finding]:
    for name, value in values.items():
        if isinstance(value, list) and any(isinstance(item, list | dict) for item in value):
            yield mistake(f"ROS cannot read a list within a list, as in {name} of {pattern}; put it all in quotes")
        elif isinstance(value, list) and _mixes_kinds_of_number(value):
            yield mistake(f"ROS cannot read whole numbers beside others, as in {name} of {pattern}; write 0.0 for 0")


def _mixes_kinds_of_number(items: list[Any]) -> bool:
    numbers = [str(item) for item in items if _NUMBER.fullmatch(str(item))]
    return len({"." in number for number in numbers}) > 1
